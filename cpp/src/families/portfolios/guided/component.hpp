// One distribution of a mixture: X = centre + scale W, with W standard normal or standard t.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "quantail/execution.hpp"
#include "quantail/quadratic_form.hpp"

namespace quantail::guided {

using kernels::kTile;
using Row = std::array<double, kTile>;

/// A quadratic in W.
struct Quadratic {
  double constant = 0;
  std::vector<double> linear, quadratic;

  void evaluate(const double* tile, Row& out) const;
};

struct Component {
  std::vector<double> centre, scale, inverse_scale;
  double log_volume = 0;  ///< the sum of log scale
  double share = 0;

  // A tilt exp(theta V (Q - aim)) of the guide also has these.
  bool follows_guide = false;
  double theta = 0;
  double aim = 0;
  double log_transform = 0;
  double precision = 1;  ///< the mean of V

  // Strata are ranges of the score (Q - aim) / (1 + |X|^2 / df). It is 0 where the guide meets its
  // aim, and the tilt's likelihood ratio in X is a function of it.
  Quadratic numerator, denominator;
  std::vector<double> edges;          ///< rising; the strata number a power of two
  std::vector<double> probabilities;  ///< exact, of each stratum; empty without strata
  std::vector<double> effort;         ///< the share of the evaluations that each should get

  /// The stratum of each scenario of a tile of W.
  void classify(const double* tile, std::uint8_t* strata) const;
  void score(const double* tile, Row& out) const;
};

Component component_of(std::vector<double> centre, std::vector<double> scale);
/// The untilted distribution with its spread multiplied by `scale`.
Component spread_component(std::size_t size, double scale);
/// The tilt of a linear loss whose most likely large value is at `centre`.
Component shifted_component(std::vector<double> centre, double df);
Component tilted_component(const QuadraticForm& guide, double aim, double theta);

/// Cuts a tilt into `count` strata of about equal probability, when W has `sampled_df`.
void stratify(Component& tilt, const QuadraticForm& guide, double sampled_df, std::size_t count,
              kernels::Counter counter, const Execution& execution);

/// The logarithm of a standard t density at 0, less that of pi^(-size / 2).
long double log_t_constant(long double df, long double size);

/// Replaces each squared distance, in `size` dimensions, by the logarithm of the standard normal or
/// t density there over that at 0.
void to_log_densities(double df, std::size_t size, Row& squares);

/// Log densities of a tile of X, all less the same constant.
class Densities {
 public:
  Densities(std::size_t size, double df, double sampled_df);
  /// log(component's density / true density) for each component, one row each.
  void log_ratios(const std::vector<Component>& components, const double* tile, Row* out) const;

 private:
  void log_density(const Component& component, double df, const double* tile, Row& out) const;

  Component truth_;
  double df_;
  double sampled_df_;
  double log_constant_ = 0;
};

}  // namespace quantail::guided
