#include "samplers/stopping.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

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

}  // namespace quantail::samplers
