#include "samplers/stopping.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "quantail/sampler.hpp"

namespace quantail::samplers {

double width_ratio(double value, double width, bool few_tail_points, double rtol) {
  if (std::isinf(value)) return 0;
  if (few_tail_points) return std::numeric_limits<double>::infinity();
  return width == 0 ? 0 : width / 2 / (rtol * std::abs(value));
}

double needed_growth(double ratio) {
  constexpr double kMargin = 1.1;  // the ratio is itself an estimate, and a further stage is dear
  return kMargin * ratio * ratio;
}

double stage_growth(double ratio, double most) {
  constexpr double kLeast = 1.5;  // testing more often would favour intervals that are too narrow
  return std::clamp(needed_growth(ratio), kLeast, most);
}

std::uint64_t next_stage(std::uint64_t done, double ratio, std::uint64_t first) {
  constexpr double kMostGrowth = 8;  // a small sample misjudges its own error
  const auto size = static_cast<double>(done);
  if (first >= kFirstStage)
    return static_cast<std::uint64_t>(stage_growth(ratio, kMostGrowth) * size);
  // A short first stage means dear scenarios, so the steps are smaller, and a long one stops well
  // short of a need that may be misjudged by a half. Multiples of that stage keep the tiles full.
  const double needed = needed_growth(ratio);
  const double growth = std::clamp(std::max(std::min(needed, 1.5), 0.6 * needed), 1.2, kMostGrowth);
  const double stages = growth * size / static_cast<double>(first);
  return std::max(static_cast<std::uint64_t>(std::llround(stages)) * first, done + first);
}

}  // namespace quantail::samplers
