#include <cmath>

#include "quantail/estimate.hpp"
#include "require.hpp"

namespace quantail {
namespace {

double to_digits(double x, int digits) {
  if (!(std::abs(x) > 1e-100 && std::abs(x) < 1e100)) return x;
  const double scale = std::pow(10, digits - 1 - std::floor(std::log10(std::abs(x))));
  return std::round(x * scale) / scale;
}

}  // namespace

std::string describe(Caveat caveat, const Estimate& estimate) {
  switch (caveat) {
    case Caveat::beyond_sample:
      return "lies beyond the largest loss that was seen, so the result may be far too low";
    case Caveat::too_little_weight:
      return "is not reached: all the weights together fall short of its tail probability";
    case Caveat::degenerate_weights:
      return message("rests on a few large weights (", estimate.tail.count, " points count as ",
                     to_digits(estimate.tail.ess, 3), "), so its standard error may be too small");
    case Caveat::few_tail_points:
      return message("rests on ", estimate.tail.count,
                     " scenarios in the tail, too few for its standard error to hold");
    case Caveat::diverges:
      return "is infinite, because the loss's tail is too heavy";
    case Caveat::infinite_variance:
      return "has an estimator of infinite variance here, so no standard error holds";
    case Caveat::heavy_tailed_error:
      return "has an estimator with no third moment here, so its confidence interval covers too "
             "seldom";
    case Caveat::tolerance_not_met:
      return message("did not reach rtol in ", estimate.n, " scenarios");
    case Caveat::unfinished_search:
      return "may be too low: the search ran out of budget while it was still finding new ways to "
             "a large loss";
    case Caveat::heavy_summands:
      return message(
          "adds up terms with a Pareto tail of shape ", to_digits(estimate.pareto_k, 2),
          ". They have no variance, so it may be too low and its standard error too small");
    case Caveat::stray_scenarios:
      return "has large losses where the sampler did not aim, which it meets too seldom for its "
             "standard error to hold";
    case Caveat::pilot_disagrees:
      return "may be too low: its pilot met far more large losses than the run allows for";
    case Caveat::too_much_weight:
      return "is cut off at 1, since the weights add up to much more";
    case Caveat::flat_tail:
      return "has the same loss in all of its tail's scenarios, although others are possible, so "
             "its standard error of 0 does not hold";
    case Caveat::may_diverge:
      return message(
          "may be infinite: the loss's tail falls about as x^-", to_digits(estimate.tail_index, 2),
          " as far as it was sampled. Neither the value nor its standard error then holds");
    case Caveat::no_guide:
      return "has no guide that predicts where the loss is large, so the run fell back to plain "
             "Monte Carlo";
    case Caveat::no_room_to_learn:
      return "has an n that leaves no room to fit a guide, so the run was plain Monte Carlo";
    case Caveat::too_few_rounds:
      return "may be too low: the rounds ended before every way to a large loss had been followed";
    case Caveat::remote_scenarios:
      return "may be too low: part of it comes from moves of the t factors that are too large to "
             "give a pricer, which were pulled in";
    case Caveat::narrow_band:
      return "may be far too low: a call found a large loss in a narrow band, as from a range "
             "digital, which the run has hardly sampled";
  }
  return "has an unknown caveat";
}

}  // namespace quantail
