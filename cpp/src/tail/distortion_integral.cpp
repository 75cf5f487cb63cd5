// The exact integral of a distortion over a weighted sample, and its error.
#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/sum.hpp"
#include "parallel/parallel_for.hpp"
#include "tail/estimators.hpp"

namespace quantail::tail {
namespace {

constexpr std::size_t kChunk = 1 << 16;

/// Splits at medians and then sorts the pieces, so that threads share the work and can be stopped.
void sort_from_top(std::vector<Point>& points, const Execution& execution) {
  const auto larger = [](const Point& a, const Point& b) { return a.loss > b.loss; };
  for (std::size_t pieces = 1;; pieces *= 2) {
    const bool last = points.size() / pieces <= kChunk;
    const auto edge = [&](std::size_t half) {
      return points.data() + points.size() * half / (2 * pieces);
    };
    parallel::parallel_for(pieces, execution, [&](std::size_t k) {
      if (last) {
        std::sort(edge(2 * k), edge(2 * k + 2), larger);
      } else {
        std::nth_element(edge(2 * k), edge(2 * k + 1), edge(2 * k + 2), larger);
      }
    });
    if (last) return;
  }
}

/// For each sorted point, the probability of it or a larger loss, and that figure's own error.
struct Ladder {
  std::vector<double> probability;
  std::vector<double> error;
  std::size_t anchor;  ///< the point that takes up any excess or lack of total weight
};

Ladder climb(const std::vector<Point>& points, double divisor, bool two_sided) {
  const std::size_t size = points.size();
  Ladder ladder{std::vector<double>(size, 1), std::vector<double>(size), size - 1};
  numeric::Sum mass;
  double root_squares = 0;
  const auto take = [&](const Point& point) {
    mass.add(point.weight);
    const double large = std::max(root_squares, point.weight);
    const double ratio = std::min(root_squares, point.weight) / large;
    root_squares = large * std::sqrt(1 + ratio * ratio);  // the squares themselves may underflow
    return mass.value() / divisor;
  };
  for (std::size_t i = 0; i + 1 < size; ++i) {
    const double probability = take(points[i]);
    if (probability >= (two_sided ? 0.5 : 1)) {
      ladder.anchor = i;
      break;
    }
    ladder.probability[i] = probability;
    ladder.error[i] = root_squares / divisor;
  }
  if (!two_sided) return ladder;
  mass = numeric::Sum();
  root_squares = 0;
  for (std::size_t i = size - 1; i > ladder.anchor; --i) {
    ladder.probability[i - 1] = std::max(0.5, 1 - take(points[i]));
    ladder.error[i - 1] = root_squares / divisor;
  }
  return ladder;
}

/// Replaces each probability by g of it, and each error by g's slope across that error. Taking the
/// slope over the width of the noise is what lets a jump in g have a standard error.
void distort(const Distortion& g, Ladder& ladder, const Execution& execution) {
  const std::size_t size = ladder.probability.size();
  std::vector<double> ends(2 * std::min(size, kChunk));
  for (std::size_t start = 0; start < size; start += kChunk) {
    if (execution.cancel && execution.cancel()) throw Cancelled();
    const std::size_t count = std::min(kChunk, size - start);
    double* u = ladder.probability.data() + start;
    double* slope = ladder.error.data() + start;
    for (std::size_t i = 0; i < count; ++i) {
      const double step = std::min({slope[i], u[i] / 2, (1 - u[i]) / 2});
      ends[2 * i] = u[i] - step;
      ends[2 * i + 1] = u[i] + step;
      slope[i] = ends[2 * i + 1] - ends[2 * i];
    }
    g.apply(u, count);
    g.apply(ends.data(), 2 * count);
    for (std::size_t i = 0; i < count; ++i) {
      const double rise = ends[2 * i + 1] - ends[2 * i];
      require(std::isfinite(u[i] + rise), "g returned ", u[i] + rise,
              "; a distortion must be a number from 0 to 1 on all of [0, 1].");
      if (slope[i] > 0) slope[i] = rise / slope[i];
    }
  }
}

}  // namespace

std::optional<Estimate> estimate_distortion(const Distortion& g, Window& window, const Frame& frame,
                                            bool two_sided, const Execution& execution) {
  const double needed = window.tail() * frame.divisor();
  std::vector<Point>& points = window.points();
  sort_from_top(points, execution);
  numeric::Sum kept;
  for (const Point& point : points) kept.add(point.weight);
  if (points.empty() || (window.forgot_losses() && kept.value() < needed)) return std::nullopt;
  Ladder ladder = climb(points, frame.divisor(), two_sided && window.tail() >= 1);
  distort(g, ladder, execution);
  const std::vector<double>& height = ladder.probability;
  const std::vector<double>& slope = ladder.error;

  // A point's influence on the integral is the area under g's slope from the anchor to its loss.
  Sums influence;
  double area = 0;
  influence.add(points[ladder.anchor], 0);
  for (std::size_t i = ladder.anchor; i > 0; --i) {
    area += (points[i - 1].loss - points[i].loss) * slope[i - 1];
    influence.add(points[i - 1], area);
  }
  area = 0;
  for (std::size_t i = ladder.anchor + 1; i < points.size(); ++i) {
    area -= (points[i - 1].loss - points[i].loss) * slope[i - 1];
    influence.add(points[i], area);
  }

  numeric::Sum value;
  Sums within_reach;
  double previous = 0;
  for (std::size_t i = 0; i < points.size() && previous < height.back(); ++i) {
    value.add(points[i].loss * (height[i] - previous));
    within_reach.add(points[i], 0);
    previous = height[i];
  }

  Mean mean = frame.mean(influence);
  if (frame.scheme != Scheme::sectioned) {
    mean.df = std::clamp(diagnose(within_reach.total).ess, 1.0, mean.df);
  }
  Estimate estimate = mean.around(value.value());
  estimate.tail = diagnose(within_reach.total);
  check_weights(estimate, within_reach.total, frame);
  if (within_reach.total.count == 1 && points[0].weight > needed * (1 + 1e-9)) {
    give_up_error_bar(estimate, Caveat::beyond_sample);
  } else if (kept.value() < std::min(needed, frame.divisor() / 2) * (1 - 1e-9)) {
    give_up_error_bar(estimate, Caveat::too_little_weight);
  }
  return estimate;
}

}  // namespace quantail::tail
