// Black-Scholes revaluation of a tile of scenarios, in short loops that the processor can overlap.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

inline constexpr std::size_t kTileVectors = kTile / kLanes;
using TileRow = Real[kTileVectors];

/// Replaces each r = 1 / (x + 5), with x >= 0, by P(Z > x) exp(x^2 / 2): a scaled erfc. Eight
/// vectors go through Horner's rule together, which hides its latency.
QUANTAIL_INLINE void scaled_tails(TileRow& r) {
  constexpr std::size_t kLast = sizeof kScaledTail / sizeof(double) - 1;
  constexpr std::size_t kWays = 8;
  for (std::size_t start = 0; start < kTileVectors; start += kWays) {
    Real x[kWays];
    Real sum[kWays];
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kWays; ++k) {
      x[k] = 10 * r[start + k] - 1;
      sum[k] = splat(kScaledTail[kLast]);
    }
#pragma GCC unroll 32
    for (std::size_t term = kLast; term-- > 0;) {
#pragma GCC unroll 8
      for (std::size_t k = 0; k < kWays; ++k) sum[k] = sum[k] * x[k] + kScaledTail[term];
    }
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kWays; ++k) r[start + k] *= sum[k];
  }
}

/// The price times the normal density at d1 equals the strike times that at d2, so one exponential
/// serves both tails. So does one division.
QUANTAIL_INLINE void subtract_put(const Put& put, const TileRow& price, const TileRow& log_growth,
                                  TileRow& loss) {
  TileRow d2, tail1, tail2, density;
  for (std::size_t k = 0; k < kTileVectors; ++k) {
    d2[k] = log_growth[k] * put.inverse_deviation + put.offset;
    const Real far1 = magnitude(d2[k] + put.deviation) + 5;
    const Real far2 = magnitude(d2[k]) + 5;
    const Real shared = 1 / (far1 * far2);
    tail1[k] = shared * far2;
    tail2[k] = shared * far1;
    density[k] = put.strike * exp_in_range(max(splat(-600), -0.5 * d2[k] * d2[k]));
  }
  scaled_tails(tail1);
  scaled_tails(tail2);
  for (std::size_t k = 0; k < kTileVectors; ++k) {
    const Real paid = density[k] * tail2[k];
    const Real given = density[k] * tail1[k];
    loss[k] -= put.quantity * (select(d2[k] < 0, put.strike - paid, paid) -
                               select(d2[k] < -put.deviation, price[k] - given, given));
  }
}

[[gnu::flatten]] inline void holding_tile(const Holding& given, const double* returns,
                                          double* out) {
  const Holding holding = given;  // a local copy cannot alias the output
  TileRow price, log_growth, loss;
  for (std::size_t k = 0; k < kTileVectors; ++k) {
    const Real x = Slot{k * kLanes, kLanes}.load(returns);
    log_growth[k] = min(max(x, splat(-200)), splat(200));
    const Real growth = holding.log_returns ? exp_in_range(log_growth[k]) : max(1 + x, Real{});
    if (!holding.log_returns) log_growth[k] = max(growth, splat(1e-300));
    price[k] = holding.spot * growth;
    loss[k] = holding.constant - holding.shares * holding.spot * (growth - 1);
  }
  if (!holding.log_returns && holding.put_count > 0) {
#pragma GCC unroll 8
    for (Real& growth : log_growth) growth = log(growth);
  }
  for (std::size_t p = 0; p < holding.put_count; ++p) {
    const Put& put = holding.puts[p];
    if (put.deviation > 0) {
      subtract_put(put, price, log_growth, loss);
      continue;
    }
    for (std::size_t k = 0; k < kTileVectors; ++k) {
      loss[k] -= put.quantity * max(put.strike - price[k], Real{});
    }
  }
  for_each_slot(kTile,
                [&](Slot slot) { slot.store(out, slot.load(out) + loss[slot.start / kLanes]); });
}

}  // namespace quantail::kernels::QUANTAIL_ISA
