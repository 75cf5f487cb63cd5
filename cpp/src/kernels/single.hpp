// Elementary functions in single precision. Those of one number have no branch, so that a loop over
// them is vectorised.
#pragma once

#include <cstdint>

#include "kernels/vector.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

inline constexpr float kSingleLog2 = 0.693147181F;

inline constexpr std::size_t kSingleLanes = 2 * kLanes;

QUANTAIL_INLINE Singles& singles_at(float* row, std::size_t start) {
  return *reinterpret_cast<Singles*>(row + start);
}
QUANTAIL_INLINE Singles singles_at(const float* row, std::size_t start) {
  return *reinterpret_cast<const Singles*>(row + start);
}

QUANTAIL_INLINE Singles magnitude(Singles x) { return (Singles)((Places)x & 0x7FFFFFFF); }

/// NaN gives `low`.
QUANTAIL_INLINE Singles clamped(Singles x, float low, float high) {
  return min(max(x, low - Singles{}), high - Singles{});
}

inline constexpr std::int32_t kLeastMantissa = 0x3F3504F3;  // the bits of sqrt(1/2)

/// The series of atanh, on a mantissa from sqrt(1/2) to sqrt(2).
template <class Number>
QUANTAIL_INLINE Number log_of_parts(Number exponent, Number mantissa) {
  const Number s = (mantissa - 1) / (mantissa + 1);
  const Number q = s * s;
  return exponent * kSingleLog2 +
         s * (2 + q * (2.F / 3 + q * (2.F / 5 + q * (2.F / 7 + q * (2.F / 9)))));
}

/// Both are for positive normal numbers.
QUANTAIL_INLINE float single_log(float x) {
  const std::int32_t moved = __builtin_bit_cast(std::int32_t, x) - kLeastMantissa;
  return log_of_parts(static_cast<float>(moved >> 23),
                      __builtin_bit_cast(float, (moved & 0x7FFFFF) + kLeastMantissa));
}
QUANTAIL_INLINE Singles single_log(Singles x) {
  const Places moved = (Places)x - kLeastMantissa;
  return log_of_parts(__builtin_convertvector(moved >> 23, Singles),
                      (Singles)((moved & 0x7FFFFF) + kLeastMantissa));
}

/// exp(x) - 1, for x within 80 of 0. Taylor's series, on the rest after whole doublings.
QUANTAIL_INLINE float single_expm1(float x) {
  constexpr float kRound = 0x1.8p23F;  // adding it rounds to a whole number, in the sum's low bits
  const float rounded = x * (1 / kSingleLog2) + kRound;
  const float r = x - (rounded - kRound) * kSingleLog2;
  const float rise =
      r * (1 + r * (1.F / 2 +
                    r * (1.F / 6 +
                         r * (1.F / 24 + r * (1.F / 120 + r * (1.F / 720 + r * (1.F / 5040)))))));
  const auto power =
      __builtin_bit_cast(float, (__builtin_bit_cast(std::uint32_t, rounded) + 127) << 23);
  return power * rise + (power - 1);
}

}  // namespace quantail::kernels::QUANTAIL_ISA
