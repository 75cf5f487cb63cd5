#include "families/black_box/influence.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::black_box {
namespace {

double largest_size(const Vector& values) {
  double largest = 0;
  for (const double x : values) largest = std::max(largest, std::abs(x));
  return largest;
}

/// Replaces each tail probability u by g(u), for any measure but a probability.
void distort(const Measure& measure, Vector& u) {
  if (const auto* g = std::get_if<Distortion>(&measure)) return g->apply(u.data(), u.size());
  const auto* es = std::get_if<ES>(&measure);
  const double tail = tail_of(es != nullptr ? es->level : std::get<VaR>(measure).level);
  for (double& x : u) x = es != nullptr ? std::min(x / tail, 1.0) : static_cast<double>(x > tail);
}

}  // namespace

double depth_of(double tail) {
  return numeric::student_quantile(std::clamp(tail, 1e-300, 0.5), kInfinity);
}

double effective_size(const Vector& weights) {
  const double largest = largest_size(weights);
  if (largest == 0) return 0;
  double sum = 0, squares = 0;
  for (const double weight : weights) {
    sum += std::abs(weight / largest);
    squares += std::pow(weight / largest, 2);
  }
  return sum * sum / squares;
}

Vector tails_of(const RankedLosses& sample) {
  Vector tails(sample.size());
  double reached = 0;
  for (std::size_t rank = 0; rank < tails.size(); ++rank)
    tails[sample.point(rank)] = reached += sample.weight(sample.point(rank));
  return tails;
}

Vector influence_of(const RankedLosses& sample, const Measure& measure) {
  Vector influences(sample.size());
  if (const auto* event = std::get_if<TailProbability>(&measure)) {
    for (std::size_t i = 0; i < influences.size(); ++i)
      influences[i] = static_cast<double>(sample.loss(i) > event->threshold);
    return influences;
  }
  // g's slope is read over a tenth each way, or to the next points, so that its jumps have one.
  const Vector tails = tails_of(sample);
  const std::size_t gaps = sample.size() - 1;
  Vector ends(2 * gaps);
  for (std::size_t rank = 0; rank < gaps; ++rank) {
    const std::size_t point = sample.point(rank), next = sample.point(rank + 1);
    const double u = std::min(tails[point], 1.0);
    ends[2 * rank] = std::max(std::min(u / 1.1, u - sample.weight(point) / 2), 0.0);
    ends[2 * rank + 1] = std::min(std::max(u * 1.1, u + sample.weight(next) / 2), 1.0);
  }
  Vector heights = ends;
  distort(measure, heights);
  double sum = 0, at_median = 0;
  for (std::size_t rank = gaps; rank-- > 0;) {
    const std::size_t point = sample.point(rank);
    const double slope = (heights[2 * rank + 1] - heights[2 * rank]) /
                         std::max(ends[2 * rank + 1] - ends[2 * rank], 1e-300);
    influences[point] = sum += slope * (sample.loss(point) - sample.loss(sample.point(rank + 1)));
    if (tails[point] > 0.5) at_median = sum;
  }
  for (double& influence : influences) influence -= at_median;
  return influences;
}

double plain_deviation(const RankedLosses& sample, const Measure& measure) {
  const Vector influences = influence_of(sample, measure);
  const double unit = largest_size(influences);
  double mean = 0, square = 0;
  for (std::size_t i = 0; i < influences.size() && unit > 0; ++i) {
    mean += sample.weight(i) * (influences[i] / unit);
    square += sample.weight(i) * std::pow(influences[i] / unit, 2);
  }
  return unit * std::sqrt(std::max(square - mean * mean, 0.0));
}

double quantile_of(Vector values, double share) {
  const auto place =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

}  // namespace quantail::black_box
