// From a tile of standard variables X to its factors and its losses.
#pragma once

#include <vector>

#include "families/portfolios/guided/component.hpp"
#include "families/portfolios/marginals.hpp"
#include "quantail/guided_sampler.hpp"

namespace quantail::guided {

/// A model that has been checked.
class Model : public GuidedModel {
 public:
  explicit Model(GuidedModel given);

  /// Multiplies by the root in single precision from now on.
  void round_root();

  /// Null unless `mean + root X` is a copula, whose variables still have to become the factors.
  [[nodiscard]] const models::ThroughMarginals* marginals() const {
    return dynamic_cast<const models::ThroughMarginals*>(revaluation.get());
  }

  void fill_factors(const double* tile, double* factors) const;
  /// By the revaluation, which it must have.
  void losses_at(const double* factors, std::size_t count, Row& losses) const;
  /// Both steps, or the guide's values if there is no revaluation. `factors` is room for a tile of
  /// them, and is filled if `need_factors`.
  void revalue(const double* tile, std::size_t count, double* factors, bool need_factors,
               Row& losses) const;
  void guide_values(const double* tile, Row& out) const;

  /// Of one factor on each variable.
  [[nodiscard]] std::vector<double> loadings_of(std::size_t factor) const;
  /// The length of that factor's loadings.
  [[nodiscard]] double scale_of(std::size_t factor) const;
  /// Roughly the nanoseconds of one scenario's factors.
  [[nodiscard]] double factor_cost() const;

 private:
  std::size_t rank_;                // of left right
  std::vector<float> single_root_;  // empty for double precision
};

}  // namespace quantail::guided
