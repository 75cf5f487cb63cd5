// From regions to a mixture, by pilots of the true loss.
#pragma once

#include "quantail/simulate.hpp"
#include "samplers/lines/design_points.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::lines {

/// Writes the true losses of a block of points, whose scenarios start at `first`.
using Evaluate = std::function<void(const Points& points, std::uint64_t seed, std::uint64_t first,
                                    double* losses)>;

struct Tuned {
  ShiftMixture mixture;
  std::uint64_t evaluations = 0;  ///< with those of the survey
  bool may_miss_losses =
      false;  ///< regions may be missing that the share of the true distribution would not find
  samplers::RankedLosses pilot;  ///< the last
};

/// The stream that `ShiftMixture::draw` is given.
inline constexpr std::uint32_t kPointStream = 0;

/// Moves each region's aims and shares to where pilots find the tails. Each pilot takes a 24th of
/// the run, and there are at most five. There must be a region.
Tuned tune(Survey survey, const std::vector<Target>& targets, const Evaluate& evaluate,
           const Run& run, const Execution& execution);

}  // namespace quantail::lines
