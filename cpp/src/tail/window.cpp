#include "tail/window.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/sum.hpp"

namespace quantail::tail {

void Window::add(const Block& block) {
  std::array<std::uint16_t, kernels::kBlock> inside;
  std::size_t count = 0;
  above_.add(kernels::active().tally_above(block.losses, block.weights, block.size, low_, high_,
                                           inside.data(), &count),
             block.section);
  for (std::size_t k = 0; k < count; ++k) {
    points_.push_back({block.losses[inside[k]], block.weights[inside[k]], block.section});
  }
}

void Window::merge(const Window& other) {
  above_.merge(other.above_);
  points_.insert(points_.end(), other.points_.begin(), other.points_.end());
}

Window Window::empty_copy() const {
  Window copy(tail_, open_top_);
  copy.low_ = low_;
  copy.high_ = high_;
  return copy;
}

std::optional<double> Window::quantile(double mass) {
  if (points_.empty() || above_.total.w > mass) return std::nullopt;
  // Seek the first point, from the top, at which the running weight passes `mass`.
  numeric::Sum passed(above_.total.w);
  Point* first = points_.data();
  Point* last = first + points_.size();
  while (last - first > 1) {
    Point* middle = first + (last - first) / 2;
    std::nth_element(first, middle, last,
                     [](const Point& a, const Point& b) { return a.loss > b.loss; });
    numeric::Sum upper = passed;
    std::for_each(first, middle, [&](const Point& point) { upper.add(point.weight); });
    if (upper.value() > mass) {
      last = middle;
    } else {
      passed = upper;
      first = middle;
    }
  }
  const bool ran_out = first == &points_.back() && passed.value() + first->weight <= mass;
  if (ran_out && forgot_losses()) return std::nullopt;
  return first->loss;
}

Sums Window::beyond(double cut, bool inclusive) const {
  Sums sums = above_;
  sums.shift(high_ - cut);
  for (const Point& point : points_) {
    if (point.loss > cut || (inclusive && point.loss == cut)) sums.add(point, point.loss - cut);
  }
  return sums;
}

void Window::narrow(double divisor, double margin) {
  const double mass = tail_ * divisor;
  const std::optional<double> centre = quantile(mass);
  if (!centre || tail_ >= 1) return;
  const Tally top = beyond(*centre, true).total;
  if (top.w <= mass) return;  // the sample has not reached the quantile yet
  // The mass is a sum of about mass / typical weights. The second term of `below` allows for the
  // skew of a small count.
  const double typical = top.ww / top.w;
  const double spread = margin * std::sqrt(typical * mass);
  const double below = mass + spread + margin * margin * typical / 2;
  if (const auto low = quantile(below); low && beyond(*low, true).total.w > below) low_ = *low;
  if (const auto high = open_top_ ? std::nullopt : quantile(mass - spread)) {
    above_ = beyond(*high);
    high_ = *high;
  }
  const auto outside = [&](const Point& point) { return point.loss < low_ || point.loss > high_; };
  points_.erase(std::remove_if(points_.begin(), points_.end(), outside), points_.end());
}

}  // namespace quantail::tail
