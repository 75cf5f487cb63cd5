#pragma once

#include <cmath>
#include <complex>
#include <cstddef>

namespace quantail::numeric {

/// The sum of coefficients[n] z^n by Horner's rule, for falling coefficients and |z| <= 1. Terms
/// from |z|^n < exp(-40) on are lost in rounding, and are left out.
inline std::complex<double> power_series(const double* coefficients, std::size_t count,
                                         std::complex<double> z) {
  const double needed = 1 + 80 / std::fmax(-std::log(std::norm(z)), 1e-30);
  double re = 0;
  double im = 0;
  for (auto n = static_cast<std::size_t>(std::fmin(needed, static_cast<double>(count))); n-- > 0;) {
    const double next = re * z.real() - im * z.imag() + coefficients[n];
    im = re * z.imag() + im * z.real();
    re = next;
  }
  return {re, im};
}

}  // namespace quantail::numeric
