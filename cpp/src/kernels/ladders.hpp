// Reading an underlying's P&L ladder at several radii along each of a tile's rays.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/single.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

QUANTAIL_INLINE Singles cubic_at(const LadderCubic& cubic, Places cell, Singles within) {
  const auto term = [&](std::size_t power) { return look_up(cubic[power], cell); };
  return term(0) + within * (term(1) + within * (term(2) + within * term(3)));
}

/// Several vectors go through each step together, which hides its latency.
template <bool Moving>
QUANTAIL_INLINE void add_rungs(const Ladder& given, float* moves, float* others, const float* radii,
                               std::size_t rungs, float* losses) {
  constexpr std::size_t kWays = kLanes == 8 ? 4 : 2;
  constexpr float kMiddle = kLadderCells / 2.F;
  const Ladder ladder = given;  // a local copy cannot alias the output
  for (std::size_t i = 0; i < rungs * kTile; i += kWays * kSingleLanes) {
    const float radius = radii[i / kTile];
    Singles envelope[kWays], within[kWays], across[kWays]{}, value[kWays]{};
    Places cell[kWays];
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kWays; ++k) {
      const Singles x = singles_at(moves, i % kTile + k * kSingleLanes) * radius;
      envelope[k] = magnitude(x) + 1;
      within[k] = x / envelope[k] * ladder.stretch + kMiddle;
      if constexpr (Moving) {
        const Singles y = clamped(singles_at(others, i % kTile + k * kSingleLanes) * radius,
                                  -ladder.reach, ladder.reach);
        const Singles root = sqrt(1 + y * y);
        across[k] = y / root * ladder.row_stretch;
        envelope[k] *= root * (root + y);  // which is 1 / (1 - w)
      }
    }
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kWays; ++k) {
      const Singles place = clamped(within[k], 0, 1.99999F * kMiddle);
      cell[k] = __builtin_convertvector(place, Places);
      within[k] = (place - 0.5F) - __builtin_convertvector(cell[k], Singles);
    }
    constexpr std::size_t kRows = Moving ? kLadderRows : 1;
#pragma GCC unroll 1
    for (std::size_t done = 0; done < kRows; ++done) {
#pragma GCC unroll 4
      for (std::size_t k = 0; k < kWays; ++k) {
        const Singles own = cubic_at(ladder.cubics[kRows - 1 - done], cell[k], within[k]);
        value[k] = done > 0 ? value[k] * across[k] + own : own;
      }
    }
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kWays; ++k)
      singles_at(losses, i + k * kSingleLanes) += value[k] * envelope[k];
  }
}

[[gnu::flatten]] inline void ladder_tile(const Ladder& ladder, const double* factors,
                                         const float* radii, std::size_t rungs, float* losses) {
  const auto to_units = [&](const LadderAxis& axis, float* out) {
    const double* row = factors + axis.factor * kTile;
    const double centre = axis.centre, inverse = axis.inverse_unit;
    for (std::size_t s = 0; s < kTile; ++s)
      out[s] = static_cast<float>((row[s] - centre) * inverse);
  };
  alignas(64) float moves[kTile], others[kTile];
  to_units(ladder.price, moves);
  if (ladder.reach > 0) {
    to_units(ladder.volatility, others);
    add_rungs<true>(ladder, moves, others, radii, rungs, losses);
  } else {
    add_rungs<false>(ladder, moves, nullptr, radii, rungs, losses);
  }
}

}  // namespace quantail::kernels::QUANTAIL_ISA
