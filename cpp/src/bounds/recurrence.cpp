#include "bounds/recurrence.hpp"

#include <cmath>
#include <limits>

namespace quantail::bounds {
namespace {

using Vector = std::array<Real, kMaxNodes>;

/// Eigenvalues of a symmetric tridiagonal matrix, by QL steps with Wilkinson's shift. off[k] joins
/// rows k and k + 1. QL keeps the small ones accurate when the last diagonal entry is huge.
Vector eigenvalues(Vector diagonal, Vector off, std::size_t size) {
  const auto negligible = [&](std::size_t k) {
    return std::abs(off[k]) <= std::numeric_limits<Real>::epsilon() *
                                   (std::abs(diagonal[k]) + std::abs(diagonal[k + 1]));
  };
  for (std::size_t top = 0; top < size; ++top) {
    for (int sweep = 0; sweep < 64; ++sweep) {
      std::size_t bottom = top;
      while (bottom + 1 < size && !negligible(bottom)) ++bottom;
      if (bottom == top) break;
      const Real half_gap = (diagonal[top + 1] - diagonal[top]) / (2 * off[top]);
      const Real shift =
          diagonal[top] -
          off[top] / (half_gap + std::copysign(std::sqrt(half_gap * half_gap + 1), half_gap));
      // Chase the bulge from the bottom to the top with plane rotations.
      Real lead = diagonal[bottom] - shift;
      Real sine = 1;
      Real cosine = 1;
      Real moved = 0;
      for (std::size_t k = bottom; k-- > top;) {
        const Real bulge = sine * off[k];
        const Real kept = cosine * off[k];
        const Real length = std::sqrt(bulge * bulge + lead * lead);
        off[k + 1] = length;
        sine = length > 0 ? bulge / length : 0;
        cosine = length > 0 ? lead / length : 1;
        const Real lower = diagonal[k + 1] - moved;
        const Real mixed = (diagonal[k] - lower) * sine + 2 * cosine * kept;
        moved = sine * mixed;
        diagonal[k + 1] = lower + moved;
        lead = cosine * mixed - kept;
      }
      diagonal[top] -= moved;
      off[top] = lead;
      off[bottom] = 0;
    }
  }
  return diagonal;
}

Vector off_diagonal(const Recurrence& recurrence) {
  Vector off{};
  for (std::size_t k = 0; k < recurrence.degree; ++k) off[k] = recurrence.root[k + 1];
  return off;
}

struct Values {
  Real last, before, sum_of_squares;
};

Values evaluate(const Recurrence& r, std::size_t degree, Real x) {
  Values p{1 / r.root[0], 0, 1 / (r.root[0] * r.root[0])};
  for (std::size_t k = 0; k < degree; ++k) {
    const Real next = ((x - r.centre[k]) * p.last - r.root[k] * p.before) / r.root[k + 1];
    p = {next, p.last, p.sum_of_squares + next * next};
  }
  return p;
}

Real mass_at(const Recurrence& recurrence, std::size_t degree, Real x) {
  const Real sum = evaluate(recurrence, degree, x).sum_of_squares;
  return std::isfinite(sum) ? 1 / sum : 0;
}

}  // namespace

Real Recurrence::largest_mass(Real x) const { return mass_at(*this, degree, x); }

Rule Recurrence::gauss() const {
  const Vector nodes = eigenvalues(centre, off_diagonal(*this), degree);
  Rule rule;
  for (std::size_t k = 0; k < degree; ++k) rule.add(nodes[k], mass_at(*this, degree - 1, nodes[k]));
  return rule;
}

// Golub's (1973) choice of the last diagonal entry makes x an eigenvalue of the Jacobi matrix. It
// is infinite when x is a Gauss node: one node has then left for infinity, with no mass.
Rule Recurrence::radau(Real x) const {
  constexpr Real kFar = 1e30L;  // stands for a node at infinity, and its powers still fit
  const Values p = evaluate(*this, degree, x);
  const Real last = x - root[degree] * p.before / p.last;
  Vector diagonal = centre;
  diagonal[degree] =
      std::abs(last) < kFar ? last : std::copysign(kFar, std::isnan(last) ? x : last);
  const Vector nodes = eigenvalues(diagonal, off_diagonal(*this), degree + 1);
  const Real target = std::fmax(-kFar, std::fmin(x, kFar));
  std::size_t nearest = 0;
  for (std::size_t k = 1; k <= degree; ++k) {
    if (std::abs(nodes[k] - target) < std::abs(nodes[nearest] - target)) nearest = k;
  }
  Rule rule;
  rule.add(x, largest_mass(x));
  for (std::size_t k = 0; k <= degree; ++k) {
    if (k != nearest) rule.add(nodes[k], largest_mass(nodes[k]));
  }
  return rule;
}

}  // namespace quantail::bounds
