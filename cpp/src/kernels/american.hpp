// American options in a tile of scenarios.
#pragma once

#include "kernels/options.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

[[gnu::flatten]] inline double kim_integral(const PremiumSteps& steps, const double* depths,
                                            double volatility, double x) {
  constexpr std::size_t kVectors = kPremiumSteps / kLanes;
  const double inverse = 1 / volatility;
  Real d[2 * kVectors], tails[2 * kVectors];  // d2 and d1 in turn
  for (std::size_t j = 0; j < kVectors; ++j) {
    const Slot slot{j * kLanes, kLanes};
    Real square{};
    for (std::size_t k = 0; k < kBoundaryTimes; ++k)
      square += depths[k] * depths[k] * slot.load(steps.mix[k]);
    const Real root = slot.load(steps.roots);
    const Real height = x - steps.top + sqrt(max(square, Real{})) + steps.carry * root * root;
    d[2 * j] = height * inverse * slot.load(steps.inverse_roots) - volatility / 2 * root;
    d[2 * j + 1] = d[2 * j] + volatility * root;
  }
  for (std::size_t j = 0; j < 2 * kVectors; ++j) tails[j] = 1 / (magnitude(d[j]) + 5);
  scaled_tails(tails);
  for (std::size_t j = 0; j < 2 * kVectors; ++j) {
    const Real tail = tails[j] * fall(0.5 * d[j] * d[j]);
    tails[j] = select(d[j] < 0, 1 - tail, tail);
  }
  const Real price = select(splat(x) < 600, exp(splat(x)), Real{});
  Real sum{};
  for (std::size_t j = 0; j < kVectors; ++j) {
    const Slot slot{j * kLanes, kLanes};
    sum += slot.load(steps.interest) * tails[2 * j] -
           slot.load(steps.dividends) * tails[2 * j + 1] * price;
  }
  return sum_lanes(sum);
}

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

/// The premium at the log prices `x`, which it replaces. It is 0 where the put is exercised. `next`
/// is the patch that will be read after this one.
template <bool Moves>
QUANTAIL_INLINE void read_patch(const PremiumPatch& patch, const PremiumPatch& next,
                                const Real (&u)[kTileVectors], Real (&x)[kTileVectors]) {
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
      // A large book's patches do not stay in the cache. Fetched all at once, they would stall it.
      for (const double* line = next.terms + 8 * j; line < next.end; line += 8 * kRows)
        __builtin_prefetch(line);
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

/// `beyond` has a bit for each scenario whose volatility no patch reaches.
template <bool Moves, class Volatility>
QUANTAIL_INLINE void add_americans(const Americans& held, const double* returns,
                                   const double* factor, const Real (&u)[kTileVectors],
                                   std::uint64_t beyond, const Volatility& volatility,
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
    Real minus_put[kTileVectors]{}, premium[kTileVectors];
    subtract_put(option.put, price, log_growth, volatility, minus_put);
    const double side = option.call ? -1 : 1;
    for (std::size_t k = 0; k < kTileVectors; ++k)
      premium[k] = side * (option.log_moneyness + log_growth[k]);
    const American& next = held.options[p + 1 < held.count ? p + 1 : p];
    read_patch<Moves>(option.patch, next.patch, u, premium);
    for (std::uint64_t left = beyond; left != 0; left &= left - 1) {
      const auto s = static_cast<std::size_t>(__builtin_ctzll(left));
      const double x = side * (option.log_moneyness + log_growth[s / kLanes][s % kLanes]);
      premium[s / kLanes][s % kLanes] = held.premium_beyond(option.owner, x, held.beta * factor[s]);
    }
    // The payoff less the European value is minus the put, plus this much of the price, plus this.
    const double slope = option.call ? 1 - option.share : -1;
    const double level = option.call ? option.owed - option.strike : option.strike;
    for (std::size_t k = 0; k < kTileVectors; ++k) {
      const Real gain = minus_put[k] + slope * price[k] + level;
      const Real extra =
          max(max(premium[k] * (option.call ? price[k] : splat(option.strike)), gain), Real{});
      loss[k] += option.quantity * (minus_put[k] - extra);
    }
  }
  for (std::size_t k = 0; k < kTileVectors; ++k) {
    const Slot slot{k * kLanes, kLanes};
    slot.store(out, slot.load(out) + loss[k]);
  }
}

[[gnu::flatten]] inline void american_tile(const Americans& held, const double* returns,
                                           const double* factor, double* out) {
  Real u[kTileVectors]{};
  if (held.beta == 0)
    return add_americans<false>(held, returns, factor, u, 0, StillVolatility{}, out);
  std::uint64_t inside = 0;
  for (std::size_t k = 0; k < kTileVectors; ++k) {
    const Real move = held.beta / (2 * kPatchReach) * Slot{k * kLanes, kLanes}.load(factor);
    u[k] = min(max(move, splat(-0.5)), splat(0.5));
    inside |= std::uint64_t{lanes_under(magnitude(u[k]), 0.5)} << k * kLanes;
  }
  add_americans<true>(held, returns, factor, u, ~inside, MovingVolatility(held.beta, factor), out);
}

}  // namespace quantail::kernels::QUANTAIL_ISA
