// A thin wrapper over the compiler's vector extensions: the only file that names an intrinsic.
// QUANTAIL_ISA is the namespace of the instruction set that is being compiled.
#pragma once

#include <cstddef>
#include <cstdint>

#ifdef __SSE2__
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define QUANTAIL_INLINE [[gnu::always_inline]] inline

namespace quantail::kernels::QUANTAIL_ISA {

#if defined(__AVX512F__) && defined(__AVX512DQ__)
#define QUANTAIL_LANES 8
#elif defined(__AVX2__)
#define QUANTAIL_LANES 4
#else
#define QUANTAIL_LANES 2
#endif

inline constexpr std::size_t kLanes = QUANTAIL_LANES;
inline constexpr double kInfinity = __builtin_inf();

using Real = double __attribute__((vector_size(8 * kLanes)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kLanes)));
using Mask = decltype(Real{} < Real{});

QUANTAIL_INLINE Real splat(double x) { return x - Real{}; }
QUANTAIL_INLINE Bits to_bits(Real x) { return (Bits)x; }
QUANTAIL_INLINE Real from_bits(Bits x) { return (Real)x; }

/// 0, 1, 2 and so on, as Real or Bits.
template <class Vector>
QUANTAIL_INLINE Vector lane_numbers() {
  Vector numbers{};
  for (unsigned lane = 0; lane < kLanes; ++lane) numbers[lane] = lane;
  return numbers;
}

QUANTAIL_INLINE Real select(Mask mask, Real yes, Real no) {
#if QUANTAIL_LANES == 2  // SSE2 has no 64-bit integer comparison, which ?: may need
  return from_bits((to_bits(yes) & (Bits)mask) | (to_bits(no) & ~(Bits)mask));
#else
  return mask ? yes : no;
#endif
}

/// Both return `b` where either is NaN. GCC would compare and blend when one is a constant.
#if QUANTAIL_LANES == 8
QUANTAIL_INLINE Real min(Real a, Real b) { return _mm512_maskz_min_pd(0xFF, a, b); }
QUANTAIL_INLINE Real max(Real a, Real b) { return _mm512_maskz_max_pd(0xFF, a, b); }
#elif QUANTAIL_LANES == 4
QUANTAIL_INLINE Real min(Real a, Real b) { return _mm256_min_pd(a, b); }
QUANTAIL_INLINE Real max(Real a, Real b) { return _mm256_max_pd(a, b); }
#elif defined(__SSE2__)
QUANTAIL_INLINE Real min(Real a, Real b) { return _mm_min_pd(a, b); }
QUANTAIL_INLINE Real max(Real a, Real b) { return _mm_max_pd(a, b); }
#else
QUANTAIL_INLINE Real min(Real a, Real b) { return select(a < b, a, b); }
QUANTAIL_INLINE Real max(Real a, Real b) { return select(a > b, a, b); }
#endif

/// Bit i is set if lane i of the mask is.
QUANTAIL_INLINE unsigned lanes_set(Mask mask) {
#if QUANTAIL_LANES == 8
  return _mm512_movepi64_mask((__m512i)mask);
#elif QUANTAIL_LANES == 4
  return static_cast<unsigned>(_mm256_movemask_pd((__m256d)mask));
#elif defined(__SSE2__)
  return static_cast<unsigned>(_mm_movemask_pd((__m128d)mask));
#else
  return static_cast<unsigned>((mask[0] & 1) | (mask[1] & 2));
#endif
}

/// Bit i is set if low <= x[i] <= high.
QUANTAIL_INLINE unsigned lanes_between(Real x, double low, double high) {
#if QUANTAIL_LANES == 8
  return _mm512_mask_cmp_pd_mask(_mm512_cmp_pd_mask(x, splat(low), _CMP_GE_OQ), x, splat(high),
                                 _CMP_LE_OQ);
#else
  return lanes_set((x >= low) & (x <= high));
#endif
}

/// Bit i is set if x[i] < bound.
QUANTAIL_INLINE unsigned lanes_under(Real x, double bound) {
#if QUANTAIL_LANES == 8
  return _mm512_cmp_pd_mask(x, splat(bound), _CMP_LT_OQ);
#else
  return lanes_set(x < bound);
#endif
}

QUANTAIL_INLINE Real sqrt(Real x) {
#if QUANTAIL_LANES == 8
  return _mm512_maskz_sqrt_pd(0xFF, x);
#elif QUANTAIL_LANES == 4
  return _mm256_sqrt_pd(x);
#elif defined(__SSE2__)
  return _mm_sqrt_pd(x);
#else
  return Real{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
#endif
}

/// Moves each lane's high 32 bits into its low ones, and leaves anything above them. A shuffle runs
/// on a port that the multiplications leave free.
QUANTAIL_INLINE Bits high_halves(Bits x) {
#if QUANTAIL_LANES == 4
  return (Bits)_mm256_shuffle_epi32((__m256i)x, 0xF5);
#else
  return x >> 32;
#endif
}

/// The 64-bit product of each lane's low 32 bits.
QUANTAIL_INLINE Bits multiply_low_halves(Bits a, Bits b) {
#if QUANTAIL_LANES == 8
  return (Bits)_mm512_maskz_mul_epu32(0xFF, (__m512i)a, (__m512i)b);
#elif QUANTAIL_LANES == 4
  return (Bits)_mm256_mul_epu32((__m256i)a, (__m256i)b);
#elif defined(__SSE2__)
  return (Bits)_mm_mul_epu32((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
  return (Bits)vmull_u32(vmovn_u64((uint64x2_t)a), vmovn_u64((uint64x2_t)b));
#else
  return (a & 0xFFFFFFFFU) * (b & 0xFFFFFFFFU);
#endif
}

/// The entries at each lane's low four bits.
QUANTAIL_INLINE Real look_up(const double (&table)[16], Bits index) {
#if QUANTAIL_LANES == 8
  return _mm512_permutex2var_pd(_mm512_loadu_pd(table), (__m512i)index, _mm512_loadu_pd(table + 8));
#else
  Real found{};
#pragma GCC unroll 4
  for (unsigned lane = 0; lane < kLanes; ++lane) found[lane] = table[index[lane] & 15];
  return found;
#endif
}

/// Twice as many lanes, in single precision.
using Singles = float __attribute__((vector_size(8 * kLanes), aligned(4), may_alias));
using Places = std::int32_t __attribute__((vector_size(8 * kLanes)));

QUANTAIL_INLINE Singles sqrt(Singles x) {
#if QUANTAIL_LANES == 8
  return _mm512_maskz_sqrt_ps(0xFFFF, x);
#elif QUANTAIL_LANES == 4
  return _mm256_sqrt_ps(x);
#else
  return Singles{__builtin_sqrtf(x[0]), __builtin_sqrtf(x[1]), __builtin_sqrtf(x[2]),
                 __builtin_sqrtf(x[3])};
#endif
}

#if QUANTAIL_LANES == 8
QUANTAIL_INLINE Singles min(Singles a, Singles b) { return _mm512_maskz_min_ps(0xFFFF, a, b); }
QUANTAIL_INLINE Singles max(Singles a, Singles b) { return _mm512_maskz_max_ps(0xFFFF, a, b); }
#elif QUANTAIL_LANES == 4
QUANTAIL_INLINE Singles min(Singles a, Singles b) { return _mm256_min_ps(a, b); }
QUANTAIL_INLINE Singles max(Singles a, Singles b) { return _mm256_max_ps(a, b); }
#else
QUANTAIL_INLINE Singles min(Singles a, Singles b) { return a < b ? a : b; }
QUANTAIL_INLINE Singles max(Singles a, Singles b) { return a > b ? a : b; }
#endif

/// The entries at these places, each of which is under 32.
QUANTAIL_INLINE Singles look_up(const float (&table)[32], Places index) {
#if QUANTAIL_LANES == 8
  return _mm512_permutex2var_ps(_mm512_loadu_ps(table), (__m512i)index,
                                _mm512_loadu_ps(table + 16));
#elif QUANTAIL_LANES == 4
  const auto sixteen = [&](const float* half) {
    return _mm256_blendv_ps(_mm256_permutevar8x32_ps(_mm256_loadu_ps(half), (__m256i)index),
                            _mm256_permutevar8x32_ps(_mm256_loadu_ps(half + 8), (__m256i)index),
                            _mm256_castsi256_ps(_mm256_slli_epi32((__m256i)index, 28)));
  };
  return _mm256_blendv_ps(sixteen(table), sixteen(table + 16),
                          _mm256_castsi256_ps(_mm256_slli_epi32((__m256i)index, 27)));
#else
  return Singles{table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
#endif
}

#if QUANTAIL_LANES == 8
/// a * b + c with one rounding, however the compiler is set.
QUANTAIL_INLINE Real multiply_add(Real a, Real b, Real c) { return _mm512_fmadd_pd(a, b, c); }

QUANTAIL_INLINE Real rough_inverse_root(Real x) { return _mm512_maskz_rsqrt14_pd(0xFF, x); }

/// x * 2^floor(power).
QUANTAIL_INLINE Real times_power_of_two(Real x, Real power) {
  return _mm512_maskz_scalef_pd(0xFF, x, power);
}
#endif

/// Combines the lanes in a tree, half with half.
template <class Combine>
QUANTAIL_INLINE double fold_lanes(Real x, const Combine& combine) {
#if QUANTAIL_LANES == 8
  x = combine(x, _mm512_maskz_shuffle_f64x2(0xFF, x, x, 0x4E));
  x = combine(x, _mm512_maskz_permutex_pd(0xFF, x, 0x4E));
#elif QUANTAIL_LANES == 4
  x = combine(x, _mm256_permute2f128_pd(x, x, 1));
#endif
  return combine(x, splat(x[1]))[0];
}

QUANTAIL_INLINE double sum_lanes(Real x) {
  return fold_lanes(x, [](Real a, Real b) { return a + b; });
}

QUANTAIL_INLINE double max_lane(Real x) {
  return fold_lanes(x, [](Real a, Real b) { return max(a, b); });
}

/// A vector's place in an array. Only the last one of an array has fewer than kLanes values.
struct Slot {
  std::size_t start, count;

  [[nodiscard]] QUANTAIL_INLINE Real load(const double* array, double padding = 0) const {
    Real x = splat(padding);
    if (count == kLanes) {
      __builtin_memcpy(&x, array + start, sizeof x);
    } else {
#if QUANTAIL_LANES == 8
      x = _mm512_mask_loadu_pd(x, static_cast<__mmask8>((1U << count) - 1), array + start);
#else
      for (std::size_t lane = 0; lane < count; ++lane) x[lane] = array[start + lane];
#endif
    }
    return x;
  }

  /// Asks for the place `ahead` values on, so that memory is read while this one is worked on. A
  /// prefetch cannot fault, and integer arithmetic keeps an address past the array defined.
  QUANTAIL_INLINE void prefetch(const double* array, std::size_t ahead) const {
    const auto address = reinterpret_cast<std::uintptr_t>(array + start) + sizeof(double) * ahead;
    __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);  // NOLINT(*-no-int-to-ptr)
  }

  QUANTAIL_INLINE void store(double* array, Real x) const {
    if (count == kLanes) {
      __builtin_memcpy(array + start, &x, sizeof x);
    } else {
#if QUANTAIL_LANES == 8
      _mm512_mask_storeu_pd(array + start, static_cast<__mmask8>((1U << count) - 1), x);
#else
      for (std::size_t lane = 0; lane < count; ++lane) array[start + lane] = x[lane];
#endif
    }
  }
};

/// Calls `body(slot)` over n values. Give the caller [[gnu::flatten]], so that `body` is inlined.
template <class Body>
QUANTAIL_INLINE void for_each_slot(std::size_t n, const Body& body) {
  std::size_t start = 0;
#pragma GCC unroll 2
  for (; start + kLanes <= n; start += kLanes) body(Slot{start, kLanes});
  if (start < n) body(Slot{start, n - start});
}

}  // namespace quantail::kernels::QUANTAIL_ISA
