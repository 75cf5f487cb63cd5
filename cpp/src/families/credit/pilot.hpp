// A trial run, and the components that it suggests.
#pragma once

#include <vector>

#include "families/credit/design_points.hpp"
#include "families/credit/mixture.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::credit {

class Pilot {
 public:
  Pilot(const Book& book, const FactorMixture& mixture, std::uint64_t seed, std::size_t size,
        const Execution& execution);

  [[nodiscard]] const samplers::RankedLosses& ranked() const { return ranked_; }

  /// The factors of the scenarios that weigh most at or above the loss. The mixture serves these
  /// worst.
  [[nodiscard]] std::vector<Direction> heaviest(double loss, std::size_t count) const;

  /// Shares the components by the tail that each explains, and adds narrower twins that fit their
  /// part of it. `excess` is whether the size of a loss beyond `loss` matters too.
  [[nodiscard]] std::vector<Component> refit(std::vector<Component> components, double loss,
                                             bool excess) const;

 private:
  [[nodiscard]] const double* z(std::size_t point) const { return &variables_[point * dimension_]; }
  /// For each point, the probability that each component drew it.
  [[nodiscard]] std::vector<double> responsibilities(
      const std::vector<Component>& components) const;
  [[nodiscard]] std::optional<Component> fit(Component component,
                                             const std::vector<double>& weights,
                                             double widening) const;

  std::size_t size_, dimension_;
  std::vector<double> variables_;
  samplers::RankedLosses ranked_;
};

}  // namespace quantail::credit
