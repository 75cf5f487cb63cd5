// The exact integral of a distortion over a weighted sample, and its error.
#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/rows.hpp"
#include "numeric/sum.hpp"
#include "parallel/parallel_for.hpp"
#include "tail/estimators.hpp"
#include "tail/ladder.hpp"
#include "tail/order.hpp"
#include "tail/weight_checks.hpp"

namespace quantail::tail {
namespace {

/// The integral in chunks of points, which threads share.
class Integral {
 public:
  Integral(const Distortion& g, const Points& points, const Ladder& ladder,
           const Execution& execution)
      : points_(&points),
        ladder_(&ladder),
        heights_(points.size()),
        slopes_(points.size()),
        parts_(ladder.chunks()) {
    const std::size_t count = parts_.size();
    parallel::parallel_for(count, execution, [&](std::size_t chunk) {
      ladder.climb(chunk, heights_.data(), slopes_.data());
      if (g.concurrent()) distort(g, chunk);
    });
    for (std::size_t chunk = 0; chunk < count && !g.concurrent(); ++chunk) {
      if (execution.cancel && execution.cancel()) throw Cancelled();
      distort(g, chunk);
    }
    std::vector<double> rises(count), falls(count);  // of the area between the anchor and a chunk
    for (std::size_t k = 1; k < count; ++k) {
      rises[count - k - 1] = rises[count - k] + parts_[count - k].rise;
      falls[k] = falls[k - 1] + parts_[k - 1].fall;
    }
    parallel::parallel_for(count, execution,
                           [&](std::size_t chunk) { add_up(chunk, rises[chunk], falls[chunk]); });
  }

  struct Part {
    double rise = 0, fall = 0;  ///< the area under g's slope before the anchor, and from it on
    Tally gaps{};               ///< between the points, that the error is read from
    Sums influence;
    Tally within_reach{};
    numeric::Sum value;
  };

  [[nodiscard]] Part total() const {
    Part sum;
    for (const Part& part : parts_) {
      add(sum.gaps, part.gaps);
      sum.influence.merge(part.influence);
      add(sum.within_reach, part.within_reach);
      sum.value.add(part.value.value());
    }
    return sum;
  }

 private:
  [[nodiscard]] double gap_after(std::size_t i) const {
    return i + 1 < points_->size() ? (*points_)[i].loss - (*points_)[i + 1].loss : 0;
  }

  /// Replaces each probability by g of it, and each error by g's slope across two errors each way.
  /// Taking the slope over the width of the noise is what lets a jump in g have a standard error.
  void distort(const Distortion& g, std::size_t chunk) {
    const std::size_t start = ladder_->start_of(chunk);
    const std::size_t count = ladder_->start_of(chunk + 1) - start;
    double* u = heights_.data() + start;
    double* slope = slopes_.data() + start;
    std::vector<double> ends(2 * count);
    for (std::size_t i = 0; i < count; ++i) {
      const double step = std::min({2 * slope[i], u[i] / 2, (1 - u[i]) / 2});
      ends[2 * i] = u[i] - step;
      ends[2 * i + 1] = u[i] + step;
      slope[i] = ends[2 * i + 1] - ends[2 * i];
    }
    g.apply(u, count);
    g.apply(ends.data(), 2 * count);
    Part part;
    for (std::size_t i = 0; i < count; ++i) {
      const double rise = ends[2 * i + 1] - ends[2 * i];
      require(std::isfinite(u[i] + rise), "g returned ", u[i] + rise,
              "; a distortion must be a number from 0 to 1 on all of [0, 1].");
      if (!(slope[i] > 0)) continue;
      slope[i] = rise / slope[i];
      add(part.gaps, tally_of({0, rise * gap_after(start + i), 0}, 0));
      (start + i < ladder_->anchor() ? part.rise : part.fall) += gap_after(start + i) * slope[i];
    }
    parts_[chunk] = part;
  }

  // A point's influence on the integral is the area under g's slope from the anchor to its loss.
  void add_up(std::size_t chunk, double rise, double fall) {
    const std::size_t first = ladder_->start_of(chunk), last = ladder_->start_of(chunk + 1);
    const std::size_t middle = std::clamp(ladder_->anchor(), first, last);
    const double* height = heights_.data();
    Part part = parts_[chunk];
    for (std::size_t i = middle; i-- > first;) {
      rise += gap_after(i) * slopes_.data()[i];
      part.influence.add((*points_)[i], rise);
    }
    for (std::size_t i = middle; i < last; ++i) {
      part.influence.add((*points_)[i], -fall);
      fall += gap_after(i) * slopes_.data()[i];
    }
    double previous = first > 0 ? height[first - 1] : 0;
    for (std::size_t i = first; i < last && previous < height[points_->size() - 1]; ++i) {
      part.value.add((*points_)[i].loss * (height[i] - previous));
      add(part.within_reach, tally_of((*points_)[i], 0));
      previous = height[i];
    }
    parts_[chunk] = part;
  }

  const Points* points_;
  const Ladder* ladder_;
  numeric::Scratch heights_, slopes_;
  std::vector<Part> parts_;
};

}  // namespace

std::optional<Estimate> estimate_distortion(const Distortion& g, Window& window,
                                            const SamplingDesign& design, bool two_sided,
                                            const Execution& execution) {
  const double needed = window.tail() * design.divisor();
  Points& points = window.points();
  if (points.empty()) return std::nullopt;
  sort_from_top(points, execution);
  const Ladder ladder(points, design, two_sided && window.tail() >= 1, execution);
  if (window.forgot_losses() && ladder.mass() < needed) return std::nullopt;
  const Integral::Part sum = Integral(g, points, ladder, execution).total();
  const double gaps = diagnose(sum.gaps).ess;

  Mean mean = design.tail_mean(sum.influence, sum.within_reach);
  if (mean.sections && gaps >= 1) mean.df = 1 / (1 / mean.df + 1 / (2 * gaps));
  Estimate estimate = mean.around(sum.value.value());
  estimate.tail = diagnose(sum.within_reach);
  check_weights(estimate, sum.within_reach, design);
  if (sum.within_reach.count == 1 && points[0].weight > needed * (1 + 1e-9)) {
    give_up_error_bar(estimate, Caveat::beyond_sample);
  } else if (ladder.mass() < std::min(needed, design.divisor() / 2) * (1 - 1e-9)) {
    give_up_error_bar(estimate, Caveat::too_little_weight);
  }
  check_summands(estimate, sum.influence, design);
  return estimate;
}

}  // namespace quantail::tail
