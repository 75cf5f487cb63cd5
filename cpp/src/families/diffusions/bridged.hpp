// Paths whose Brownian increments over a few segments of time come from a mixture of lines. Those
// increments alone carry the weight, and Brownian bridges fill in the steps.
#pragma once

#include "families/diffusions/chain.hpp"
#include "quantail/simulate.hpp"
#include "samplers/lines/mixture.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::paths {

struct Bridged {
  lines::ShiftMixture mixture;  ///< empty for plain Monte Carlo
  std::uint64_t evaluations = 0;
  bool may_miss_losses = false;
  samplers::RankedLosses pilot;  ///< the last

  void draw(const PathLoss& model, const Walk& walk, double* losses, double* log_ratios) const;
  [[nodiscard]] bool stratified() const { return !mixture.lines.empty(); }
};

/// For a `GBM` or a `Diffusion`.
Bridged plan_bridged(const PathLoss& model, const std::vector<Measure>& measures, const Run& run,
                     const Execution& execution);

}  // namespace quantail::paths
