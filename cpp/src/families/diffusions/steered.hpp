// Paths of a built-in model under drifts that follow the state, in a mixture.
#pragma once

#include <array>
#include <vector>

#include "families/diffusions/chain.hpp"
#include "families/diffusions/hazard.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::paths {

/// How far a drift moves each of the two normal draws, for each unit of its size.
using Direction = std::array<double, 2>;

/// One distribution of the mixture. Its size is the step's deviation, times the elasticity if
/// `elastic`.
struct Drift {
  std::vector<Direction> directions;  ///< for equal spans of time; none for the true distribution
  double aim;                         ///< a loss; a drift ends once the worst loss has passed it
  bool elastic = false;
  double tilt = 0;  ///< the exponent of log X that the deferred noise is tilted by
  double cut = 0;   ///< the share of its paths whose deferred noise is drawn beyond the aim
};

struct Steered {
  std::vector<Drift> drifts;
  std::vector<double> shares;
  HazardRule hazard;
  bool deferred = false;
  std::uint64_t evaluations = 0;
  samplers::RankedLosses pilot;  ///< the last

  void draw(const PathLoss& model, const Walk& walk, double* losses, double* log_ratios) const;
  [[nodiscard]] bool stratified() const { return drifts.size() > 1; }
};

Steered plan_elastic(const PathLoss& model, const std::vector<Measure>& measures,
                     const Elasticity& elasticity, const Run& run, const Execution& execution);

/// Exponential tilts of log X at the horizon.
Steered plan_tilted(const PathLoss& model, const std::vector<Measure>& measures, const Run& run,
                    const Execution& execution);

}  // namespace quantail::paths
