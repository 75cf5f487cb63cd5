#pragma once

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace quantail::numeric {

struct Node {
  double place, weight;
};

/// The Gauss-Legendre rule on [-1, 1], from the top down.
inline std::vector<Node> gauss_legendre(std::size_t count) {
  const auto n = static_cast<double>(count);
  std::vector<Node> nodes;
  for (std::size_t k = 0; k < count; ++k) {
    double x = std::cos(std::acos(-1.0) * (static_cast<double>(k) + 0.75) / (n + 0.5));
    double slope = 0;
    for (int step = 0; step < 6; ++step) {  // Newton's, on Legendre's polynomial
      double value = x;
      double previous = 1;
      for (std::size_t degree = 2; degree <= count; ++degree) {
        const auto j = static_cast<double>(degree);
        previous = std::exchange(value, ((2 * j - 1) * x * value - (j - 1) * previous) / j);
      }
      slope = n * (previous - x * value) / (1 - x * x);
      x -= value / slope;
    }
    nodes.push_back({x, 2 / ((1 - x * x) * slope * slope)});
  }
  return nodes;
}

}  // namespace quantail::numeric
