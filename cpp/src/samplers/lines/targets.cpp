// The tails that measures need, as distances from the origin of a Gaussian vector.
#include <algorithm>
#include <cmath>

#include "numeric/student.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"
#include "samplers/lines/design_points.hpp"

namespace quantail::lines {

std::vector<Target> targets_of(const std::vector<Measure>& measures) {
  require(!measures.empty(), "the list of measures is empty; give at least one.");
  std::vector<Target> targets;
  for (const Measure& measure : measures) {
    const auto* event = std::get_if<TailProbability>(&measure);
    for (const double tail :
         samplers::tails_to_aim_at({measure}, kInfinity, [](double) { return 0.5; })) {
      targets.push_back({std::min(numeric::student_quantile(tail, kInfinity), kDeepest),
                         event != nullptr ? std::optional(event->threshold) : std::nullopt,
                         event != nullptr || std::holds_alternative<VaR>(measure)});
    }
  }
  return targets;
}

double Region::distance_to(const Target& target) const {
  const double distance = target.threshold ? distance_to(*target.threshold) : target.depth;
  constexpr double kUnmet = 6.5;  // a tail of 4e-11, for a threshold that the ray never passes
  return std::isinf(distance) ? kUnmet : std::max(distance, 1.0);
}

}  // namespace quantail::lines
