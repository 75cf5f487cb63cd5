// The loss at a default, in the two forms that a transform takes: cumulants, and a discrete rule.
#pragma once

#include <array>
#include <complex>
#include <vector>

#include "kernels/kernels.hpp"
#include "quantail/credit_portfolio.hpp"

namespace quantail::credit::transform {

using Complex = std::complex<double>;
using Cumulants = std::array<double, 4>;
using Series = std::array<double, kernels::kSeriesTerms>;

/// The first four, in multiples of `unit`.
Cumulants cumulants_of(const Loan& loan, double unit);

inline void add_to(Cumulants& sum, const Cumulants& more) {
  for (std::size_t j = 0; j < sum.size(); ++j) sum[j] += more[j];
}

/// E[Y X^j] for j from 0 to 3, where X - Y is independent of Y.
inline Cumulants mixed_moments(const Cumulants& y, const Cumulants& x) {
  const double second = x[1] + x[0] * x[0], third = x[2] + x[0] * (2 * x[1] + second);
  return {y[0], y[1] + y[0] * x[0], y[2] + 2 * y[1] * x[0] + y[0] * second,
          y[3] + 3 * y[2] * x[0] + 3 * y[1] * second + y[0] * third};
}

/// How far out the loss reaches: its own size if it is fixed, and more if it is skewed.
double size_of(const Cumulants& loss);

/// For a loss Y that is part of an obligor's loss X, and a chance p of default: the terms of
/// p E[Y exp(s X)] / (1 - p + p E exp(s X)), by powers of s and then of p. If Y is X, that is the
/// slope of the obligor's log transform.
Series series_of(const Cumulants& part, const Cumulants& whole);
Series series_of(const Cumulants& whole);

/// E exp(s X) and E[X exp(s X)] at s = -damping + i k spacing.
struct LossTransform {
  std::vector<Complex> values, slopes;
};

/// The points that a beta loss of this exposure needs, up to this frequency.
double nodes_needed(double exposure, double frequency);

LossTransform transform_of(const Loan& loan, double unit, double damping, double spacing,
                           std::size_t frequencies);

}  // namespace quantail::credit::transform
