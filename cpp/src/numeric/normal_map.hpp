#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <vector>

namespace quantail::numeric {

/// A smooth function of a standard normal variable, from a table of cubics out to `reach`. The
/// cells are halved until each one's middle is within `tolerance`. Beyond the reach, and everywhere
/// if no table of a modest size will do, the function itself is called.
class NormalMap {
 public:
  NormalMap() = default;
  NormalMap(std::function<double(double)> function, double reach, double tolerance);

  [[nodiscard]] bool tabulated() const { return reach_ > 0; }

  double operator()(double z) const {
    if (!(std::abs(z) < reach_)) return function_(z);
    const double place = (z + reach_) * cells_per_unit_;
    const auto cell = static_cast<int>(place);
    const double u = place - cell;
    const std::array<double, 4>& c = cells_[static_cast<std::size_t>(cell)];
    return (c[0] + u * c[1]) + u * u * (c[2] + u * c[3]);
  }

 private:
  std::function<double(double)> function_;
  double reach_ = 0, cells_per_unit_ = 0;
  std::vector<std::array<double, 4>> cells_;
};

}  // namespace quantail::numeric
