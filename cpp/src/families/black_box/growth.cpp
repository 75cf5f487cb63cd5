#include "families/black_box/growth.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numeric/student.hpp"
#include "require.hpp"
#include "samplers/lines/probe.hpp"

namespace quantail::black_box {
namespace {

constexpr std::size_t kProbes = 5;  // four rises, and so three readings of the index
constexpr double kStride = 0.9;     // in deviations; from a tail of 0.001 they end at 1e-11
constexpr double kDivergent = 1.1;  // the index times the distortion's exponent; 1, and its error

/// The tail that a mean is over, and the power of its distortion near 0.
std::optional<std::pair<double, double>> reach_and_exponent(const Measure& measure) {
  if (const auto* g = std::get_if<Distortion>(&measure)) return {{g->reach(), g->exponent()}};
  if (const auto* es = std::get_if<ES>(&measure)) return {{tail_of(es->level), 1}};
  return std::nullopt;
}

/// From the spacing of the deepest quantiles that the sample fixes. Infinite for no power tail.
double sampled_index(const RankedLosses& sample, double reach) {
  for (const double step : {1e-2, 1e-1}) {
    std::array<double, 5> losses{};
    for (std::size_t k = 0; k < losses.size(); ++k)
      losses[k] =
          sample.quantile(std::min(reach, 0.01) * std::pow(step, static_cast<double>(k) / 2));
    const double low = losses[0], middle = losses[2], high = losses[4];
    if (sample.effective_sample_size(sample.count_above(high)) < 10 || high <= middle ||
        middle <= low)
      continue;
    // Each spacing of a power tail is the last times the root of the growth. A jump widens just
    // one.
    const double growth = std::max((high - middle) / (middle - low), 1.0);
    for (std::size_t k = 2; k < losses.size(); ++k) {
      if (losses[k] - losses[k - 1] <= (losses[k - 1] - losses[k - 2]) * std::pow(growth, 1.0 / 6))
        return kInfinity;
    }
    return -std::log(step) / std::max(std::log(growth), 1e-9);
  }
  return kInfinity;
}

/// From the probe's rise to point k, beside its rise to the point before.
double probed_index(const GrowthProbe& probe, std::size_t k) {
  const Vector& losses = probe.losses;
  const double rise = losses[k] - losses[k - 1], before = losses[k - 1] - losses[k - 2];
  const double depth = probe.depth + kStride * static_cast<double>(k);
  if (!(rise > before && before > 0)) return kInfinity;
  return std::log(numeric::normal_tail(depth - kStride) / numeric::normal_tail(depth)) /
         std::log(rise / before);
}

}  // namespace

GrowthProbe::GrowthProbe(const Pilots& pilots, const std::vector<Measure>& measures)
    : points{0, pilots.points.columns} {
  double reach = 0;
  for (const Measure& measure : measures) {
    if (const auto own = reach_and_exponent(measure)) reach = std::max(reach, own->first);
  }
  if (reach == 0) return;
  const RankedLosses& sample = pilots.sample;
  const double edge = sample.quantile(std::min(reach, 0.01));
  const std::size_t count = std::max<std::size_t>(sample.count_above(edge), 1);
  Vector weights(sample.size());
  std::size_t heaviest = sample.point(0);
  for (std::size_t rank = 0; rank < count; ++rank) {
    const std::size_t point = sample.point(rank);
    weights[point] = sample.weight(point);
    if (weights[point] > weights[heaviest]) heaviest = point;
  }
  // A typical point of the tail is moved along the tail's mean, which leaves its idle coordinates.
  Vector direction = weights * pilots.points;
  depth = depth_of(std::min(reach, 0.01));
  if (!lines::normalise(direction) || depth + kStride * kProbes > lines::kDeepest) return;
  Vector point(pilots.points[heaviest], pilots.points[heaviest] + points.columns);
  for (std::size_t k = 0; k < kProbes; ++k) {
    points.append(point);
    for (std::size_t j = 0; j < point.size(); ++j) point[j] += kStride * direction[j];
  }
}

std::optional<double> divergent_index(const Measure& measure, const RankedLosses& sample,
                                      const std::optional<GrowthProbe>& probe) {
  const auto own = reach_and_exponent(measure);
  if (!own) return std::nullopt;
  const auto [reach, exponent] = *own;
  if (const double index = sampled_index(sample, reach); index * exponent < kDivergent)
    return index;
  if (!probe || probe->losses.size() < kProbes) return std::nullopt;
  // One steep rise may be a jump. The exponential of a t variable has an index that keeps falling.
  const double first = probed_index(*probe, 2), second = probed_index(*probe, 3),
               last = probed_index(*probe, 4);
  const bool heavy = last * exponent < kDivergent && second * exponent < 4;
  const bool falling = last < 0.75 * second && second < 0.9 * first && first < kInfinity;
  return heavy || (falling && last * exponent < 2) ? std::optional(last) : std::nullopt;
}

}  // namespace quantail::black_box
