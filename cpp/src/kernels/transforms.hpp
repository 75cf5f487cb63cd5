// The Laplace transform of a loan book's loss, for a tile of points of its factors.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

struct Complex {
  Real re, im;

  QUANTAIL_INLINE Complex operator*(const Complex& other) const {
    return {re * other.re - im * other.im, re * other.im + im * other.re};
  }
};

/// exp(i angle), by Taylor's series on a quarter of the angle within one turn.
QUANTAIL_INLINE Complex rotation(Real angle) {
  constexpr double kTurn = 6.283185307179586;
  constexpr double kSine[] = {1,           -1 / 6.,        1 / 120.,        -1 / 5040.,
                              1 / 362880., -1 / 39916800., 1 / 6227020800., -1 / 1307674368000.};
  constexpr double kCosine[] = {1,
                                -1 / 2.,
                                1 / 24.,
                                -1 / 720.,
                                1 / 40320.,
                                -1 / 3628800.,
                                1 / 479001600.,
                                -1 / 87178291200.,
                                1 / 20922789888000.};
  const Real turns = angle * (1 / kTurn);
  const Real x = (turns - ((turns + kRounder) - kRounder)) * (kTurn / 4);
  const Complex quarter{polynomial(kCosine, x * x), x * polynomial(kSine, x * x)};
  const Complex half = quarter * quarter;
  return half * half;
}

[[gnu::flatten]] inline void chance_tile(const DefaultRisk* risks, std::size_t count,
                                         const double* indices, const double* shock,
                                         double* chances) {
  for (std::size_t c = 0; c < count; ++c) {
    const DefaultRisk risk = risks[c];
    for_each_slot(kTile, [&](Slot slot) {
      const Real index = slot.load(indices + risk.sector * kTile);
      slot.store(chances + c * kTile,
                 normal_tail(-risk.threshold * slot.load(shock) - risk.slope * index));
    });
  }
}

[[gnu::flatten]] inline void cumulant_tile(const double* series, std::size_t count,
                                           const double* chances, double* cumulants) {
  for_each_slot(kTile, [&](Slot slot) {
    Real sums[4]{};
    for (std::size_t c = 0; c < count; ++c) {
      const double* a = series + c * kSeriesTerms;
      const Real p = slot.load(chances + c * kTile);
      sums[0] += p * a[0];
      sums[1] += p * (a[1] + p * a[2]);
      sums[2] += p * (a[3] + p * (a[4] + p * a[5]));
      sums[3] += p * (a[6] + p * (a[7] + p * (a[8] + p * a[9])));
    }
    for (std::size_t j = 0; j < 4; ++j)
      slot.store(cumulants + j * kTile, slot.load(cumulants + j * kTile) + sums[j]);
  });
}

inline constexpr std::size_t kTransformWays = 4;  // vectors whose products overlap in time

/// The factor of the obligor whose steps start at `step`, which is moved past them.
QUANTAIL_INLINE void obligor_factor(const LargeObligors& large, const double* rises,
                                    const double* chances, std::size_t& step,
                                    Complex (&factor)[kTransformWays]) {
  for (Complex& lanes : factor) lanes = {splat(1), Real{}};
  do {
#pragma GCC unroll 4
    for (std::size_t v = 0; v < kTransformWays; ++v) {
      const Real p = Slot{v * kLanes, kLanes}.load(chances + step * kTile);
      factor[v].re += p * rises[2 * step];
      factor[v].im += p * rises[2 * step + 1];
    }
  } while (large.counts[step++] == 0);
}

/// By squaring.
QUANTAIL_INLINE Complex power_of(Complex base, std::uint32_t exponent) {
  Complex power{splat(1), Real{}};
  for (; exponent > 1; exponent /= 2) {
    if (exponent % 2 == 1) power = power * base;
    base = base * base;
  }
  return power * base;
}

/// Turns one member's factors into those of its pool.
QUANTAIL_INLINE void to_whole_pool(std::uint32_t members, Complex (&factor)[kTransformWays]) {
  if (members <= 1) return;
  for (Complex& lanes : factor) lanes = power_of(lanes, members);
}

[[gnu::flatten]] inline void transform_tile(const LargeObligors& large, const double* cumulants,
                                            const double* chances, double* transform) {
  constexpr double kLargestLog = 30;  // above any true transform, whose gains are within a period
  for (std::size_t start = 0; start < kTile; start += kTransformWays * kLanes) {
    for (std::size_t k = 0; k < large.frequencies; ++k) {
      const Complex s{splat(-large.damping), splat(large.spacing * static_cast<double>(k))};
      Complex product[kTransformWays];
#pragma GCC unroll 4
      for (std::size_t v = 0; v < kTransformWays; ++v) {
        const Slot slot{start + v * kLanes, kLanes};
        Complex log_transform{};
#pragma GCC unroll 4
        for (std::size_t j = 4; j > 0; --j) {
          log_transform.re += slot.load(cumulants + (j - 1) * kTile) * (1 / static_cast<double>(j));
          log_transform = log_transform * s;
        }
        // The floor keeps the products clear of subnormal numbers, which are slow.
        const Real size = exp_in_range(min(max(log_transform.re, splat(-300)), splat(kLargestLog)));
        const Complex turn = rotation(log_transform.im);
        product[v] = {size * turn.re, size * turn.im};
      }
      for (std::size_t step = 0; step < large.steps;) {
        Complex factor[kTransformWays];
        obligor_factor(large, large.rises + 2 * k * large.steps, chances + start, step, factor);
        to_whole_pool(large.counts[step - 1], factor);
#pragma GCC unroll 4
        for (std::size_t v = 0; v < kTransformWays; ++v) product[v] = product[v] * factor[v];
      }
      for (std::size_t v = 0; v < kTransformWays; ++v) {
        const Slot slot{start + v * kLanes, kLanes};
        slot.store(transform + 2 * k * kTile, product[v].re);
        slot.store(transform + (2 * k + 1) * kTile, product[v].im);
      }
    }
  }
}

[[gnu::flatten]] inline void transforms_of_others(const LargeObligors& large, const double* chances,
                                                  const double* transform, const double* weights,
                                                  double* sums) {
  for (std::size_t start = 0; start < kTile; start += kTransformWays * kLanes) {
    for (std::size_t k = 0; k < large.frequencies; ++k) {
      for (std::size_t step = 0; step < large.steps;) {
        std::size_t own = step;
        Complex others[kTransformWays];
        obligor_factor(large, large.rises + 2 * k * large.steps, chances + start, step, others);
#pragma GCC unroll 4
        for (std::size_t v = 0; v < kTransformWays; ++v) {
          const Slot slot{start + v * kLanes, kLanes};
          const auto [re, im] = others[v];
          const Real scale = slot.load(weights) / (re * re + im * im + 1e-300);
          others[v] = Complex{re * scale, -im * scale} *
                      Complex{slot.load(transform + 2 * k * kTile),
                              slot.load(transform + (2 * k + 1) * kTile)};
        }
        for (; own < step; ++own) {
          Complex sum{};
#pragma GCC unroll 4
          for (std::size_t v = 0; v < kTransformWays; ++v) {
            const Real p = Slot{start + v * kLanes, kLanes}.load(chances + own * kTile);
            sum = {sum.re + p * others[v].re, sum.im + p * others[v].im};
          }
          sums[2 * (k * large.steps + own)] += sum_lanes(sum.re);
          sums[2 * (k * large.steps + own) + 1] += sum_lanes(sum.im);
        }
      }
    }
  }
}

[[gnu::flatten]] inline void power_sums(const double* rows, std::size_t count, std::size_t powers,
                                        const double* weights, std::size_t stride, double* sums) {
  for (std::size_t r = 0; r < count; ++r) {
    Real totals[4]{};
    for_each_slot(kTile, [&](Slot slot) {
      const Real x = slot.load(rows + r * kTile);
      Real term = slot.load(weights);
#pragma GCC unroll 4
      for (Real& total : totals) total += term *= x;
    });
    for (std::size_t m = 0; m < powers; ++m) sums[r * stride + m] += sum_lanes(totals[m]);
  }
}

}  // namespace quantail::kernels::QUANTAIL_ISA
