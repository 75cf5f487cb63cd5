// Elementary functions in single precision, with no branch, so that a loop over them is vectorised.
#pragma once

#include <cstdint>

#include "kernels/vector.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

inline constexpr float kSingleLog2 = 0.693147181F;

/// For positive normal numbers. The series of atanh, on a mantissa from sqrt(1/2) to sqrt(2).
QUANTAIL_INLINE float single_log(float x) {
  constexpr std::int32_t kLeast = 0x3F3504F3;  // the bits of sqrt(1/2)
  const std::int32_t moved = __builtin_bit_cast(std::int32_t, x) - kLeast;
  const auto mantissa = __builtin_bit_cast(float, (moved & 0x7FFFFF) + kLeast);
  const float s = (mantissa - 1) / (mantissa + 1);
  const float q = s * s;
  return static_cast<float>(moved >> 23) * kSingleLog2 +
         s * (2 + q * (2.F / 3 + q * (2.F / 5 + q * (2.F / 7 + q * (2.F / 9)))));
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
