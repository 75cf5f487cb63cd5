// Expectations of polynomials, from raw moments.
#pragma once

#include <vector>

#include "bounds/recurrence.hpp"

namespace quantail::bounds {

/// Coefficients, from the constant term up.
using Polynomial = std::vector<Real>;

Polynomial times(const Polynomial& p, const Polynomial& q);

/// Polynomials here are in the standard variable t = (loss - mean) / unit.
class Moments {
 public:
  Moments() = default;
  /// `raw` starts at order 1.
  Moments(const std::vector<double>& raw, Real mean, Real unit);

  [[nodiscard]] double raw(int order) const { return raw_[static_cast<std::size_t>(order)]; }
  [[nodiscard]] Real expect(const Polynomial& p) const;
  /// How far one rounding of each raw moment could move `expect(p)`.
  [[nodiscard]] Real noise(const Polynomial& p) const;

 private:
  std::vector<double> raw_{1};
  std::vector<Real> standard_{1};
  Polynomial t_;  // in the loss
};

}  // namespace quantail::bounds
