// The exact integral of a distortion over a weighted sample, and its error.
#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/sum.hpp"
#include "tail/estimators.hpp"
#include "tail/order.hpp"
#include "tail/weight_checks.hpp"

namespace quantail::tail {
namespace {

constexpr std::size_t kChunk = 1 << 13;  // probabilities in one call of g, which may be Python's

/// For each sorted point, the probability of it or a larger loss, and that figure's own error.
struct Ladder {
  std::vector<double> probability;
  std::vector<double> error;
  std::size_t anchor;  ///< the point that takes up any excess or lack of total weight
};

/// The weight of the points passed so far, and its standard error.
class RunningMass {
 public:
  explicit RunningMass(const SamplingDesign& design)
      : divisor_(design.divisor()),
        sectioned_(design.scheme == Scheme::sectioned),
        sections_(static_cast<double>(std::count_if(design.sizes.begin(), design.sizes.end(),
                                                    [](double size) { return size > 0; }))) {}

  void add(const Point& point) {
    mass_.add(point.weight);
    // Squares are kept as shares of the squared mass, since they may themselves underflow.
    const double share = point.weight / mass_.value();
    double& section = by_section_[point.section];
    const double cross = sectioned_ ? 2 * share * section / mass_.value() : 0;
    squares_ = squares_ * (1 - share) * (1 - share) + share * share + cross;
    section += point.weight;
    least_ = share;
  }

  [[nodiscard]] double probability() const { return mass_.value() / divisor_; }

  /// Never under the last point's own weight.
  [[nodiscard]] double error() const {
    const double variance = squares_ - (sectioned_ ? 1 / sections_ : 0);
    return probability() * std::sqrt(std::max(variance, least_ * least_));
  }

 private:
  double divisor_;
  bool sectioned_;
  double sections_;
  numeric::Sum mass_;
  BySection by_section_{};
  double squares_ = 0;
  double least_ = 0;
};

Ladder climb(const std::vector<Point>& points, const SamplingDesign& design, bool two_sided) {
  const std::size_t size = points.size();
  Ladder ladder{std::vector<double>(size, 1), std::vector<double>(size), size - 1};
  RunningMass above(design);
  for (std::size_t i = 0; i + 1 < size; ++i) {
    above.add(points[i]);
    if (above.probability() >= (two_sided ? 0.5 : 1)) {
      ladder.anchor = i;
      break;
    }
    ladder.probability[i] = above.probability();
    ladder.error[i] = above.error();
  }
  RunningMass below(design);
  for (std::size_t i = size - 1; two_sided && i > ladder.anchor; --i) {
    below.add(points[i]);
    ladder.probability[i - 1] = std::max(0.5, 1 - below.probability());
    ladder.error[i - 1] = below.error();
  }
  return ladder;
}

/// Replaces each probability by g of it, and each error by g's slope across two errors each way.
/// Taking the slope over the width of the noise is what lets a jump in g have a standard error.
/// Returns the effective number of gaps between points that the error is read from.
double distort(const Distortion& g, const std::vector<Point>& points, Ladder& ladder,
               const Execution& execution) {
  Sums gaps;
  const std::size_t size = ladder.probability.size();
  std::vector<double> ends(2 * std::min(size, kChunk));
  for (std::size_t start = 0; start < size; start += kChunk) {
    if (execution.cancel && execution.cancel()) throw Cancelled();
    const std::size_t count = std::min(kChunk, size - start);
    double* u = ladder.probability.data() + start;
    double* slope = ladder.error.data() + start;
    for (std::size_t i = 0; i < count; ++i) {
      const double step = std::min({2 * slope[i], u[i] / 2, (1 - u[i]) / 2});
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
      if (slope[i] > 0) {
        slope[i] = rise / slope[i];
        gaps.add(Point{0, rise * (points[start + i].loss - points[start + i + 1].loss), 0}, 0);
      }
    }
  }
  return diagnose(gaps.total).ess;
}

}  // namespace

std::optional<Estimate> estimate_distortion(const Distortion& g, Window& window,
                                            const SamplingDesign& design, bool two_sided,
                                            const Execution& execution) {
  const double needed = window.tail() * design.divisor();
  std::vector<Point>& points = window.points();
  sort_from_top(points, execution);
  numeric::Sum kept;
  for (const Point& point : points) kept.add(point.weight);
  if (points.empty() || (window.forgot_losses() && kept.value() < needed)) return std::nullopt;
  Ladder ladder = climb(points, design, two_sided && window.tail() >= 1);
  const double gaps = distort(g, points, ladder, execution);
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

  Mean mean = design.tail_mean(influence, within_reach.total);
  if (mean.sections && gaps >= 1) mean.df = 1 / (1 / mean.df + 1 / (2 * gaps));
  Estimate estimate = mean.around(value.value());
  estimate.tail = diagnose(within_reach.total);
  check_weights(estimate, within_reach.total, design);
  if (within_reach.total.count == 1 && points[0].weight > needed * (1 + 1e-9)) {
    give_up_error_bar(estimate, Caveat::beyond_sample);
  } else if (kept.value() < std::min(needed, design.divisor() / 2) * (1 - 1e-9)) {
    give_up_error_bar(estimate, Caveat::too_little_weight);
  }
  check_summands(estimate, influence, design);
  return estimate;
}

}  // namespace quantail::tail
