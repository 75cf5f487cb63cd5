// American options in a tile of scenarios.
#pragma once

#include "kernels/options.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

/// One step of Horner's rule in u, whose coefficient is a polynomial in the place.
template <std::size_t Ways>
QUANTAIL_INLINE void add_patch_row(const double* terms, std::size_t count,
                                   const Real (&place)[Ways], const Real* u, Real (&total)[Ways]) {
  Real row[Ways]{};
  while (count > 0) {
    const double coefficient = terms[--count];
#pragma GCC unroll 8
    for (std::size_t k = 0; k < Ways; ++k) row[k] = row[k] * place[k] + coefficient;
  }
#pragma GCC unroll 8
  for (std::size_t k = 0; k < Ways; ++k) total[k] = total[k] * u[k] + row[k];
}

/// The premium at the log prices `x`, which it replaces. It is 0 where the put is exercised.
template <bool Moves>
QUANTAIL_INLINE void read_patch(const PremiumPatch& patch, const Real (&u)[kTileVectors],
                                Real (&x)[kTileVectors]) {
  constexpr std::size_t kWays = kLanes == 8 ? 8 : 4, kRows = Moves ? kPatchRows : 1;
  for (std::size_t start = 0; start < kTileVectors; start += kWays) {
    Real place[kWays], total[kWays]{};
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kWays; ++k) {
      const Real edge = Moves ? polynomial(patch.edge, u[start + k]) : splat(patch.edge[0]);
      const Real width = Moves ? polynomial(patch.width, u[start + k]) : splat(patch.width[0]);
      const Real height = max(x[start + k] - edge, Real{});
      place[k] = height / (height + width) - 0.5;
    }
    const double* term = patch.end;
    for (std::size_t j = kRows; j-- > 0;) {
      if (patch.lengths[j] == 0 && term == patch.end) continue;
      term -= patch.lengths[j];
      add_patch_row(term, patch.lengths[j], place, u + start, total);
    }
    // Far above the edge, the polynomial's own error would be all that is left.
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kWays; ++k)
      x[start + k] = select((place[k] > -0.5) & (place[k] < 0.45), total[k], Real{});
  }
}

template <bool Moves, class Volatility>
QUANTAIL_INLINE void add_americans(const Americans& held, const double* returns,
                                   const Real (&u)[kTileVectors], const Volatility& volatility,
                                   double* out) {
  Real price[kTileVectors], log_growth[kTileVectors], loss[kTileVectors]{};
  for (std::size_t k = 0; k < kTileVectors; ++k) {
    const Real x = Slot{k * kLanes, kLanes}.load(returns);
    const Real growth = max(1 + x, Real{});
    log_growth[k] =
        held.log_returns ? min(max(x, splat(-200)), splat(200)) : log(max(growth, splat(1e-300)));
    price[k] = held.spot * (held.log_returns ? exp_in_range(log_growth[k]) : growth);
  }
  for (std::size_t p = 0; p < held.count; ++p) {
    const American& option = held.options[p];
    if (p + 1 < held.count) {  // a large book's patches do not stay in the cache
      const PremiumPatch& next = held.options[p + 1].patch;
      for (const double* line = next.terms; line < next.end; line += 8) __builtin_prefetch(line);
    }
    Real minus_put[kTileVectors]{}, premium[kTileVectors];
    subtract_put(option.put, price, log_growth, volatility, minus_put);
    const double side = option.call ? -1 : 1;
    for (std::size_t k = 0; k < kTileVectors; ++k)
      premium[k] = side * (option.log_moneyness + log_growth[k]);
    read_patch<Moves>(option.patch, u, premium);
    // The payoff less the European value is minus the put, plus this much of the price, plus this.
    const double slope = option.call ? 1 - option.share : -1;
    const double level = option.call ? option.owed - option.strike : option.strike;
    for (std::size_t k = 0; k < kTileVectors; ++k) {
      const Real gain = minus_put[k] + slope * price[k] + level;
      const Real extra =
          max(max(premium[k] * (option.call ? price[k] : splat(option.strike)), gain), Real{});
      loss[k] += option.quantity * (minus_put[k] - select(magnitude(u[k]) < 0.5, extra, Real{}));
    }
  }
  for (std::size_t k = 0; k < kTileVectors; ++k) {
    const Slot slot{k * kLanes, kLanes};
    slot.store(out, slot.load(out) + loss[k]);
  }
}

[[gnu::flatten]] inline std::uint64_t american_tile(const Americans& held, const double* returns,
                                                    const double* factor, double* out) {
  Real u[kTileVectors]{};
  if (held.beta == 0) {
    add_americans<false>(held, returns, u, StillVolatility{}, out);
    return 0;
  }
  std::uint64_t inside = 0;
  for (std::size_t k = 0; k < kTileVectors; ++k) {
    const Real move = held.beta / (2 * kPatchReach) * Slot{k * kLanes, kLanes}.load(factor);
    u[k] = min(max(move, splat(-0.5)), splat(0.5));
    inside |= std::uint64_t{lanes_under(magnitude(u[k]), 0.5)} << k * kLanes;
  }
  add_americans<true>(held, returns, u, MovingVolatility(held.beta, factor), out);
  return ~inside;
}

}  // namespace quantail::kernels::QUANTAIL_ISA
