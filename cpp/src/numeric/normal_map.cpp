#include "numeric/normal_map.hpp"

#include <algorithm>
#include <utility>

namespace quantail::numeric {

NormalMap::NormalMap(std::function<double(double)> function, double reach, double tolerance)
    : function_(std::move(function)) {
  constexpr std::size_t kMostCells = 1024;  // 32 kB, the size of an L1 cache
  for (std::size_t count = 64; count <= kMostCells; count *= 2) {
    const double step = 2 * reach / static_cast<double>(count);
    const auto at = [&](std::size_t k, double u) {
      return function_((static_cast<double>(k) + u) * step - reach);
    };
    cells_.resize(count + 1);  // rounding can reach the cell after the last
    double before = at(0, -1), start = at(0, 0), end = at(0, 1), error = 0;
    for (std::size_t k = 0; k <= count && error <= tolerance; ++k) {
      const double after = at(k, 2);
      const double square = (before + end) / 2 - start,
                   cube = (after - before) / 6 + (start - end) / 2;
      cells_[k] = {start, end - start - square - cube, square, cube};
      error = std::abs((9 * (start + end) - before - after) / 16 - at(k, 0.5));
      before = std::exchange(start, std::exchange(end, after));
    }
    if (error <= tolerance) {
      reach_ = reach;
      cells_per_unit_ = 1 / step;
      return;
    }
  }
}

}  // namespace quantail::numeric
