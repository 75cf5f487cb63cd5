#include "quantail/frequency_band.hpp"

#include <algorithm>

#include "require.hpp"

namespace quantail {
namespace {

constexpr double kLargestFactor = 1e6;  // beyond it, a shifted level has few digits left

/// The tail probability under the extreme distribution: the greatest for a `slope` above 1, and the
/// least for one under 1. The slopes k and 1 / k give functions that are each other's inverse.
double stretched(double tail, double slope) {
  const double near = slope * tail, far = 1 - (1 - tail) / slope;
  return slope > 1 ? std::min(near, far) : std::max(near, far);
}

Measure under_extreme(const Measure& measure, double slope) {
  if (const auto* var = std::get_if<VaR>(&measure))
    return VaR{1 - stretched(tail_of(var->level), 1 / slope)};
  if (std::holds_alternative<TailProbability>(measure)) return measure;
  const auto* es = std::get_if<ES>(&measure);
  // While the stretch is linear over the whole tail, an ES stays an ES.
  if (es != nullptr && tail_of(es->level) <= slope / (slope + 1))
    return ES{1 - tail_of(es->level) / slope};
  const Distortion g =
      es != nullptr ? Distortion::power_tail(es->level, 1) : std::get<Distortion>(measure);
  const auto composed = [g, slope](double* u, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) u[i] = stretched(u[i], slope);
    g.apply(u, count);
  };
  return Distortion(composed, g.concurrent());
}

}  // namespace

FrequencyBand::FrequencyBand(double factor) : factor_(factor) {
  require(factor >= 1 && factor <= kLargestFactor, "factor is ", factor,
          "; give 1 to 1e6, such as 2 for events that may be twice as frequent, or half.");
}

double FrequencyBand::least(double probability) const {
  return stretched(probability, 1 / factor_);
}

double FrequencyBand::greatest(double probability) const { return stretched(probability, factor_); }

Measure FrequencyBand::lower(const Measure& measure) const {
  return factor_ == 1 ? measure : under_extreme(measure, 1 / factor_);
}

Measure FrequencyBand::upper(const Measure& measure) const {
  return factor_ == 1 ? measure : under_extreme(measure, factor_);
}

Interval FrequencyBand::bounds(const Sampler& sampler, const Measure& measure, const Run& run,
                               const Execution& execution) const {
  const auto ends = simulate(sampler, {lower(measure), upper(measure)}, run, execution);
  if (!std::holds_alternative<TailProbability>(measure)) return {ends[0].value, ends[1].value};
  return {least(ends[0].value), greatest(ends[1].value)};
}

}  // namespace quantail
