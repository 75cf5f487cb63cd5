// Orthogonal polynomials of a measure, and the quadrature rules that they give.
#pragma once

#include <array>
#include <cstddef>

#include "quantail/moment_bounds.hpp"

namespace quantail::bounds {

/// Moments are ill-conditioned, so the work on them takes the widest type that the machine has.
using Real = long double;

inline constexpr std::size_t kMaxNodes = kMaxMoments / 2 + 1;

/// A discrete measure.
struct Rule {
  std::array<Real, kMaxNodes + 1> nodes{};
  std::array<Real, kMaxNodes + 1> weights{};
  std::size_t size = 0;

  void add(Real node, Real weight) {
    nodes[size] = node;
    weights[size++] = weight;
  }
};

/// The orthonormal polynomials up to `degree`:
/// root[k + 1] p[k + 1](t) = (t - centre[k]) p[k](t) - root[k] p[k - 1](t), with p[0] = 1 /
/// root[0].
struct Recurrence {
  std::array<Real, kMaxNodes> centre{};
  std::array<Real, kMaxNodes> root{};
  std::size_t degree = 0;

  /// The most mass that a measure with these moments can put at x (the Christoffel function).
  [[nodiscard]] Real largest_mass(Real x) const;
  /// The rule of `degree` nodes. It needs no root[degree].
  [[nodiscard]] Rule gauss() const;
  /// The rule of `degree + 1` nodes, the first of which is x.
  [[nodiscard]] Rule radau(Real x) const;
};

}  // namespace quantail::bounds
