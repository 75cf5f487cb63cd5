#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace quantail::numeric {

/// Chebyshev's first polynomials, and the nodes at which the next one is 0.
template <std::size_t Terms>
struct Chebyshev {
  using Square = std::array<std::array<double, Terms>, Terms>;
  Square at_nodes{};  ///< T_k at node j is [k][j]
  Square powers{};    ///< T_k(2t) in powers of t

  Chebyshev() {
    for (std::size_t k = 0; k < Terms; ++k) {
      for (std::size_t j = 0; j < Terms; ++j) {
        const auto turns = static_cast<long double>(k * (2 * j + 1)) / (2 * Terms);
        at_nodes[k][j] = static_cast<double>(std::cos(std::acos(-1.0L) * turns));
      }
    }
    powers[0][0] = 1;
    powers[1][1] = 2;
    for (std::size_t k = 2; k < Terms; ++k) {
      for (std::size_t j = 0; j < Terms; ++j)
        powers[k][j] = (j > 0 ? 4 * powers[k - 1][j - 1] : 0) - powers[k - 2][j];
    }
  }

  static const Chebyshev& basis() {
    static const Chebyshev basis;
    return basis;
  }
};

}  // namespace quantail::numeric
