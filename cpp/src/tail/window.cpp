#include "tail/window.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "parallel/parallel_for.hpp"
#include "tail/order.hpp"

namespace quantail::tail {
namespace {

constexpr std::size_t kManyPoints = 1 << 16;  // worth sharing among threads

}  // namespace

void Window::add(const Block& block) {
  splits_.clear();
  const kernels::Table& table = kernels::active();
  if (high_ < kInfinity) {
    above_.add(table.tally_above(block.losses, block.weights, block.size, high_), block.section);
  }
  std::array<std::uint16_t, kernels::kBlock> inside;
  const std::size_t count =
      table.find_between(block.losses, block.size, low_, high_, inside.data());
  if (points_.empty()) points_.reserve(count);
  for (std::size_t k = 0; k < count; ++k) {
    const double weight = block.weights[inside[k]];
    if (!(weight > 0)) continue;
    Point& point = points_.emplace_back();  // filled in place, since a copy would stall
    point.loss = block.losses[inside[k]];
    point.weight = weight;
    point.section = block.section;
  }
}

void Window::merge(const Window& other) {
  splits_.clear();
  above_.merge(other.above_);
  points_.insert(points_.end(), other.points_.begin(), other.points_.end());
  if (other.low_ == low_) return;
  low_ = std::max(low_, other.low_);
  drop_outside();
}

void Window::take_points(const std::vector<Window*>& others, const Execution& execution) {
  std::vector<std::size_t> ends{points_.size()};
  ends.reserve(others.size() + 1);
  for (const Window* other : others) ends.push_back(ends.back() + other->size());
  const bool few = ends.back() - ends.front() < kManyPoints;
  splits_.clear();
  // Growth copies on one thread, while room that stays untouched costs nothing.
  if (ends.back() > points_.capacity())
    points_.reserve(std::max(2 * ends.back(), std::min(16 * ends.back(), 32 * kManyPoints)));
  points_.resize(ends.back());
  parallel::parallel_for(others.size(), few ? Execution{1, {}} : execution, [&](std::size_t k) {
    const Points taken = std::exchange(others[k]->points_, {});
    std::copy(taken.begin(), taken.end(), points_.data() + ends[k]);
  });
}

Window Window::empty_copy() const {
  Window copy(tail_, open_top_);
  copy.low_ = low_;
  copy.high_ = high_;
  return copy;
}

std::optional<double> Window::quantile(double mass) {
  if (points_.empty() || above_.total.w > mass) return std::nullopt;
  // Seek the first point, from the top, at which the running weight passes `mass`. Earlier
  // searches have left the points partitioned at the splits.
  if (splits_.empty()) {
    splits_.reserve(64);  // enough for the five searches of an interval
    splits_.push_back({0, numeric::Sum(above_.total.w)});
  }
  auto split = std::partition_point(splits_.begin() + 1, splits_.end(),
                                    [&](const Split& s) { return s.before.value() <= mass; }) -
               1;
  std::size_t last = split + 1 == splits_.end() ? points_.size() : (split + 1)->position;
  while (last - split->position > 1) {
    Point* first = points_.data() + split->position;
    Point* nth = divide(first, points_.data() + last);
    Split middle{static_cast<std::size_t>(nth - points_.data()), split->before};
    std::for_each(first, nth, [&](const Point& point) { middle.before.add(point.weight); });
    split = splits_.insert(split + 1, middle);
    if (middle.before.value() > mass) {
      last = middle.position;
      --split;
    }
  }
  const Point& found = points_[split->position];
  const bool ran_out = last == points_.size() && split->before.value() + found.weight <= mass;
  if (ran_out && forgot_losses()) return std::nullopt;
  return found.loss;
}

Window::Cut Window::cut_at(double loss) const {
  Cut cut{loss, above_, {}};
  cut.above.shift(high_ - loss);
  Tally above = cut.above.total;  // apart from the sections' sums, it can stay in registers
  for (const Point& point : points_) {
    if (point.loss > loss) {
      const Tally one = tally_of(point, point.loss - loss);
      tail::add(above, one);
      cut.above.add_to_section(one, point.section);
    } else if (point.loss == loss) {
      tail::add(cut.from, tally_of(point, 0));
    }
  }
  cut.above.total = above;
  tail::add(cut.from, above);
  return cut;
}

Points& Window::points() {
  splits_.clear();
  return points_;
}

void Window::narrow(double divisor, double margin) {
  // An open top keeps its whole tail. Once that is long, the margin under it is slight.
  if (open_top_ && forgot_losses() && points_.size() > kManyPoints) return;
  const double mass = tail_ * divisor;
  const std::optional<double> centre = quantile(mass);
  if (!centre || tail_ >= 1) return;
  const Tally top = cut_at(*centre).from;
  if (top.w <= mass) return;  // the sample has not reached the quantile yet
  // The mass is a sum of about mass / typical weights. The second term of `below` allows for the
  // skew of a small count.
  const double typical = top.ww / top.w;
  const double spread = margin * std::sqrt(typical * mass);
  const double below = mass + spread + margin * margin * typical / 2;
  numeric::Sum all(above_.total.w);
  for (const Point& point : points_) all.add(point.weight);
  if (all.value() > below) low_ = quantile(below).value_or(low_);
  if (const auto high = open_top_ ? std::nullopt : quantile(mass - spread)) {
    above_ = cut_at(*high).above;
    high_ = *high;
  }
  drop_outside();
}

// Further scenarios only raise a quantile. An interval reaches at most 2 sqrt(2 mass * the largest
// weight above) past it, which the two further terms cover.
void Window::forget(double divisor) {
  const double mass = tail_ * divisor;
  const std::optional<double> centre = quantile(mass);
  if (!centre) return;
  const double kept = 3 * mass + 2 * cut_at(*centre).from.largest;
  numeric::Sum all;
  for (const Point& point : points_) all.add(point.weight);
  if (all.value() > kept) low_ = quantile(kept).value_or(low_);
  drop_outside();
}

void Window::drop_outside() {
  splits_.clear();
  const auto outside = [&](const Point& point) { return point.loss < low_ || point.loss > high_; };
  points_.erase(std::remove_if(points_.begin(), points_.end(), outside), points_.end());
}

}  // namespace quantail::tail
