#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace quantail::numeric {

/// Chebyshev's first polynomials, and the nodes at which the next one is 0.
template <std::size_t Terms>
struct Chebyshev {
  using Values = std::array<double, Terms>;
  using Square = std::array<Values, Terms>;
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

  /// From values at the nodes to the coefficients of the polynomials.
  static Values expand(const Values& values) {
    const Square& at = basis().at_nodes;
    Values terms{};
    for (std::size_t j = 0; j < Terms; ++j) {
      for (std::size_t k = 0; k < Terms; ++k) terms[k] += at[k][j] * values[j];
    }
    for (std::size_t k = 0; k < Terms; ++k) terms[k] *= (k == 0 ? 1.0 : 2.0) / Terms;
    return terms;
  }

  /// From those coefficients to the coefficients of the powers of half the variable.
  static Values to_powers(const Values& terms) {
    const Square& each = basis().powers;
    Values sums{};
    for (std::size_t k = 0; k < Terms; ++k) {
      for (std::size_t j = 0; j < Terms && terms[k] != 0; ++j) sums[j] += terms[k] * each[k][j];
    }
    return sums;
  }

  static const Chebyshev& basis() {
    static const Chebyshev basis;
    return basis;
  }
};

}  // namespace quantail::numeric
