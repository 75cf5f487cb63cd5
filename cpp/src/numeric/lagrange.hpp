#pragma once

#include <array>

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

}  // namespace quantail::numeric
