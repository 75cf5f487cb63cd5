#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace quantail::numeric {

/// At u, the weights in the cubic through values at -1, 0, 1 and 2.
inline std::array<double, 4> cubic_weights(double u) {
  const double inner = u * (u - 1) * (1.0 / 6), outer = (u + 1) * (u - 2) / 2;
  return {-inner * (u - 2), outer * (u - 1), -outer * u, inner * (u + 1)};
}

/// That cubic, through y(0) ... y(3).
template <class Values>
double cubic_at(double u, const Values& y) {
  const auto [a, b, c, d] = cubic_weights(u);
  return a * y(0) + b * y(1) + c * y(2) + d * y(3);
}

/// Through the four nearest of these values, which stand at 0, 1, 2 and so on.
inline double cubic_among(const std::vector<double>& values, double place) {
  const auto last = static_cast<double>(values.size() - 4);
  const auto first = static_cast<std::size_t>(std::clamp(place - 1, 0.0, last));
  return cubic_at(place - static_cast<double>(first + 1),
                  [&](std::size_t k) { return values[first + k]; });
}

}  // namespace quantail::numeric
