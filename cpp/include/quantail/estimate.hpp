#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

namespace quantail {

/// How evenly a set of scenarios shares its weight.
struct WeightDiagnostics {
  std::uint64_t count = 0;  ///< scenarios of positive weight
  double ess = 0;           ///< effective sample size, (sum of w)^2 / (sum of w^2)
  double max_weight = 0;    ///< the largest weight's share of the sum
};

/// A reason to distrust an estimate or its error bar.
enum class Caveat : std::uint8_t {
  beyond_sample,       ///< the measure lies past the largest loss in the sample
  too_little_weight,   ///< all the weights together fall short of the tail asked for
  degenerate_weights,  ///< a few weights carry the tail
  few_tail_points,     ///< a simulation put too few scenarios in the tail for its error bar
  diverges,            ///< the measure is infinite for this model
  infinite_variance,   ///< the estimator has no variance, so the standard error is infinite
  heavy_tailed_error,  ///< it has no third moment, so the interval covers too seldom
  tolerance_not_met,   ///< the budget ran out first
  unfinished_search,   ///< there may be ways to a large loss that the sampler never draws
  heavy_summands,    ///< the terms of the estimate have a Pareto tail, too heavy for its error bar
  stray_scenarios,   ///< a few scenarios that the sampler did not aim at carry the error
  pilot_disagrees,   ///< the pilot saw far more of the tail than the run did
  too_much_weight,   ///< the weights give a probability that is well above 1
  flat_tail,         ///< no scenario passed the VaR, although the model can lose more
  may_diverge,       ///< a black box's losses have a tail so heavy that the measure may be infinite
  no_guide,          ///< nothing predicted a black box's large losses, so its run was plain
  no_room_to_learn,  ///< its calls were too few for a pilot, so its run was plain
  too_few_rounds,    ///< its rounds ended while there were ways to a large loss still to follow
  remote_scenarios,  ///< its t factors' rarest scenarios were pulled in, and they matter
  narrow_band,       ///< a call found a large loss in a band that its run has hardly sampled
};

struct Estimate {
  double value = 0;
  double standard_error = 0;
  /// The 95% interval. It need not be symmetric, and an end that the sample cannot fix is infinite.
  double lower = 0;
  double upper = 0;
  std::uint64_t n = 0;      ///< scenarios or observations used
  WeightDiagnostics whole;  ///< of every scenario
  WeightDiagnostics tail;   ///< of those that the measure uses
  std::vector<Caveat> caveats;
  /// For a simulation, each section's signed part of the standard error; their squares add up to
  /// its square. Two runs on the same scenarios can be compared through the differences of these.
  std::vector<double> section_errors;
  /// For a simulation, the shape k of the Pareto tail of the terms that the estimate adds up. They
  /// have moments of orders under 1 / k. NaN if they are too few to tell.
  double pareto_k = std::numeric_limits<double>::quiet_NaN();
  /// With `Caveat::may_diverge`, P(L > x) seems to fall as x^-index. Otherwise NaN.
  double tail_index = std::numeric_limits<double>::quiet_NaN();
};

/// What the caveat says of the estimate, in words that follow the name of its measure.
std::string describe(Caveat caveat, const Estimate& estimate);

}  // namespace quantail
