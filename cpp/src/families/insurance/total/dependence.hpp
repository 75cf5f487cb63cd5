// A copula as a function of independent standard normal variables and a common shock.
#pragma once

#include <cstddef>
#include <vector>

#include "families/insurance/rare/scheme.hpp"
#include "kernels/kernels.hpp"
#include "numeric/normal_map.hpp"
#include "quantail/lines.hpp"

namespace quantail::total {

/// The latent variables of up to `kernels::kTile` scenarios.
struct Latent {
  std::vector<double> normals;  ///< a row of kTile for each
  std::vector<double> log_shocks = std::vector<double>(kernels::kTile);
};

/// An elliptical copula's shock is its chi-square variable over 2. An Archimedean one's is the
/// frailty V of Marshall and Olkin (1988): a line is a function of E / V, for an exponential E.
class Dependence {
 public:
  Dependence(const Copula& copula, std::size_t lines);

  [[nodiscard]] std::size_t normals() const { return normals_; }
  /// The shape of a shock that has a gamma distribution; otherwise 0.
  [[nodiscard]] double shock_shape() const { return shape_; }
  /// The deepest hazard on which a line can be conditioned.
  [[nodiscard]] double depth() const;

  /// Draws the shocks. Where an order fixes a line's hazard, it conditions the normals too.
  void condition(kernels::Counter counter, const rare::Order* orders, std::size_t count,
                 Latent& latent) const;
  /// Writes a row of kTile hazards for each line.
  void hazards(const Latent& latent, double* out) const;

  /// From the slopes of a function of the lines' own normal variables, those in the latent ones.
  [[nodiscard]] std::vector<double> latent_slopes(const std::vector<double>& slopes) const;

 private:
  [[nodiscard]] bool elliptical() const { return family_ == Copula::Family::elliptical; }
  void take_root(const Copula& copula);
  void fix_elliptical(const rare::Order& order, std::size_t s, Latent& latent) const;
  void fix_archimedean(kernels::Counter counter, const rare::Order& order, std::size_t s,
                       Latent& latent) const;
  void elliptical_hazards(const Latent& latent, double* out) const;

  Copula::Family family_;
  std::size_t lines_, normals_;
  double theta_, df_, shape_ = 0;
  std::vector<double> root_;
  numeric::NormalMap hazard_;    // of asinh(x) for a t variable x, or of log(E / V)
  numeric::NormalMap quantile_;  // asinh(x), of the logarithm of a t variable's hazard
};

}  // namespace quantail::total
