#include "tail/order.hpp"

#include <algorithm>
#include <utility>

#include "parallel/parallel_for.hpp"

namespace quantail::tail {
namespace {

using Range = std::pair<Point*, Point*>;

constexpr auto kLarger = [](const Point& a, const Point& b) { return a.loss > b.loss; };

void sort_range(Range whole) {
  for (std::vector<Range> left{whole}; !left.empty();) {
    auto [first, last] = left.back();
    left.pop_back();
    while (last - first > 12) {
      Point* middle = divide(first, last);
      left.emplace_back(middle, std::exchange(last, middle));
    }
    std::sort(first, last, kLarger);
  }
}

}  // namespace

Point* divide(Point* first, Point* last) {
  const std::ptrdiff_t size = last - first;
  const double a = first[size / 4].loss;
  const double b = first[size / 2].loss;
  const double pivot = std::clamp(first[3 * size / 4].loss, std::min(a, b), std::max(a, b));
  Point* rest = first;
  for (Point* point = first; point != last; ++point) {  // a branch would be mispredicted
    const bool larger = point->loss > pivot;
    std::swap(*point, *rest);
    rest += static_cast<int>(larger);
  }
  if (std::min(rest - first, last - rest) > size / 32) return rest;
  // Ties or a poor pivot, which must not make the work quadratic.
  std::nth_element(first, first + size / 2, last, kLarger);
  return first + size / 2;
}

// In rounds, so that threads share the work and can be stopped.
void sort_from_top(Points& points, const Execution& execution) {
  constexpr std::ptrdiff_t kAtOnce = 1 << 15;  // points that one thread sorts within its cache
  std::vector<Range> ranges{{points.data(), points.data() + points.size()}};
  while (!ranges.empty()) {
    std::vector<Point*> middles(ranges.size());
    parallel::parallel_for(ranges.size(), execution, [&](std::size_t k) {
      if (ranges[k].second - ranges[k].first > kAtOnce) {
        middles[k] = divide(ranges[k].first, ranges[k].second);
      } else {
        sort_range(ranges[k]);
      }
    });
    std::vector<Range> halves;
    for (std::size_t k = 0; k < ranges.size(); ++k) {
      if (middles[k] == nullptr) continue;
      halves.emplace_back(ranges[k].first, middles[k]);
      halves.emplace_back(middles[k], ranges[k].second);
    }
    ranges = std::move(halves);
  }
}

}  // namespace quantail::tail
