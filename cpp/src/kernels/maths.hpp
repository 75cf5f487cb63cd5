// Elementary functions of a vector, good to a few units in the last place on the stated domains.
#pragma once

#include "kernels/coefficients.hpp"
#include "kernels/vector.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

// log 2 in two parts; a whole number up to 2^20 times the first is exact.
inline constexpr double kLog2High = 0x1.62e42feep-1;
inline constexpr double kLog2Low = 0x1.a39ef35793c76p-33;  // the rest of log 2 (Cody and Waite)
// Adding this rounds to a whole number, which is then in the low bits of the sum.
inline constexpr double kRounder = 0x1.8p52;

/// Horner's rule on the even and odd terms apart, which halves the chain of dependent operations.
template <std::size_t Terms>
QUANTAIL_INLINE Real polynomial(const double (&coefficients)[Terms], Real x) {
  const Real square = x * x;
  Real chain[2];
  chain[(Terms - 1) % 2] = splat(coefficients[Terms - 1]);
  chain[Terms % 2] = splat(coefficients[Terms - 2]);
#pragma GCC unroll 32
  for (std::size_t k = Terms - 2; k > 0; --k) {
    chain[(k - 1) % 2] = chain[(k - 1) % 2] * square + coefficients[k - 1];
  }
  return chain[1] * x + chain[0];
}

/// For 0 <= x < 2^51.
QUANTAIL_INLINE Real floor(Real x) {
  const Real nearest = (x + kRounder) - kRounder;
  return select(nearest > x, nearest - 1, nearest);
}

/// For -708 <= x <= 709, where the result is a normal number.
QUANTAIL_INLINE Real exp_in_range(Real x) {
#if QUANTAIL_LANES == 8  // a table in two registers allows a shorter polynomial
  const Real rounded = x * 1.4426950408889634 + kRounder / 16;
  const Real twos = rounded - kRounder / 16;
  const Real rest = (x - twos * kLog2High) - twos * kLog2Low;
  const Real root = look_up(kRootsOfTwo, to_bits(rounded));
  return times_power_of_two(root * rest * polynomial(kExpNearZero, rest) + root, twos);
#else
  const Real rounded = x * 1.4426950408889634 + kRounder;
  const Real twos = rounded - kRounder;
  const Real rest = (x - twos * kLog2High) - twos * kLog2Low;
  return (polynomial(kExp, rest) * rest + 1) * from_bits((to_bits(rounded) + 1023) << 52);
#endif
}

/// The argument is clamped to that range. NaN stays NaN.
QUANTAIL_INLINE Real exp(Real x) { return exp_in_range(min(splat(709), max(splat(-708), x))); }

/// exp(x) - 1.
QUANTAIL_INLINE Real expm1(Real x) {
  return select((x > -0.3466) & (x < 0.3466), x * polynomial(kExp, x), exp(x) - 1);
}

/// For positive normal numbers.
QUANTAIL_INLINE Real log(Real x) {
  // x = 2^twos * mantissa, with the mantissa from kLeast to twice that.
  constexpr std::uint64_t kLeast = kLanes == 8 ? 0x3FE7800000000000 : 0x3FE6A09E667F3BCD;
  constexpr std::uint64_t kOne = 0x3FF0000000000000;  // the bits of 1.0
  constexpr std::uint64_t kFraction = (std::uint64_t{1} << 52) - 1;
  const Bits moved = to_bits(x) + (kOne - kLeast);
  const Real twos = from_bits((moved >> 52) | to_bits(splat(0x1p52))) - (0x1p52 + 1023);
  const Real mantissa = from_bits((moved & kFraction) + kLeast);
#if QUANTAIL_LANES == 8  // the divider is too slow for eight lanes, so a table stands in for it
  const Real r = multiply_add(mantissa, look_up(kCellInverses, moved >> 48), splat(-1));
  return (twos * (kLog2High + kLog2Low) + look_up(kCellLogs, moved >> 48)) +
         (r * r * polynomial(kLogNearOne, r) + r);
#else
  const Real s = (mantissa - 1) / (mantissa + 1);
  const Real square = s * s;
  return twos * (kLog2High + kLog2Low) + s * (square * polynomial(kLog, square) + 2);
#endif
}

/// The square root of positive normal numbers.
QUANTAIL_INLINE Real positive_root(Real x) {
#if QUANTAIL_LANES == 8  // from 14 bits, by the series of (1 - e)^(-1/2)
  const Real inverse = rough_inverse_root(x);
  const Real root = x * inverse;
  const Real e = 1 - root * inverse;
  return root + root * e * (0.5 + e * (0.375 + e * 0.3125));
#else
  return sqrt(x);
#endif
}

/// The standard normal quantile, for 2^-53 <= p <= 1 - 2^-53. It is a smooth function of
/// w = -log(4p(1 - p)), and 99.9% of uniform arguments need only the first polynomial.
QUANTAIL_INLINE Real normal_quantile(Real p) {
  const Real w = -log(4 * p * (1 - p));
  Real ratio = polynomial(kQuantileBody, w - 3.125);
  if (lanes_set(w > 6.25) != 0) {
    const Real root = sqrt(max(w, Real{}));
    const Real tail = select(root < 4, polynomial(kQuantileTail, root - 3.25),
                             polynomial(kQuantileFarTail, root - 5));
    ratio = select(w > 6.25, tail, ratio);
  }
  return ratio * (2 * p - 1);
}

/// exp(-h), which is 0 from h = 700 on.
QUANTAIL_INLINE Real fall(Real h) { return select(h < 700, exp(-h), Real{}); }

QUANTAIL_INLINE Real magnitude(Real x) { return from_bits(to_bits(x) & ~to_bits(splat(-0.0))); }

/// P(Z > x) exp(x^2 / 2), for x >= 0.
QUANTAIL_INLINE Real scaled_tail(Real x) {
  const Real r = 1 / (x + 5);
  return r * polynomial(kScaledTail, 10 * r - 1);
}

/// P(Z > z).
QUANTAIL_INLINE Real normal_tail(Real z) {
  const Real tail = fall(0.5 * z * z) * scaled_tail(magnitude(z));
  return select(z < 0, 1 - tail, tail);
}

template <class Function>
QUANTAIL_INLINE void in_place(double* x, std::size_t n, const Function& function) {
  for_each_slot(n, [&](Slot slot) { slot.store(x, function(slot.load(x, 0.5))); });
}

template <Real (*Function)(Real)>
[[gnu::flatten]] void apply(const double* x, std::size_t n, double* out) {
  for_each_slot(n, [&](Slot slot) { slot.store(out, Function(slot.load(x, 0.5))); });
}

}  // namespace quantail::kernels::QUANTAIL_ISA
