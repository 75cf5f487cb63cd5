// Black-Scholes revaluation of a tile of scenarios, in short loops that the processor can overlap.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

inline constexpr std::size_t kTileVectors = kTile / kLanes;

/// Replaces each r = 1 / (x + 5), with x >= 0, by P(Z > x) exp(x^2 / 2): a scaled erfc. Up to eight
/// vectors go through Horner's rule together, which hides its latency.
template <std::size_t Vectors>
QUANTAIL_INLINE void scaled_tails(Real (&r)[Vectors]) {
  constexpr std::size_t kLast = sizeof kScaledTail / sizeof(double) - 1;
  constexpr std::size_t kWays = Vectors < 8 ? Vectors : 8;
  for (std::size_t start = 0; start < Vectors; start += kWays) {
    Real x[kWays];
    Real sum[kWays];
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kWays; ++k) {
      x[k] = 10 * r[start + k] - 1;
      sum[k] = splat(kScaledTail[kLast]);
    }
#pragma GCC unroll 32
    for (std::size_t term = kLast; term > 0; --term) {
#pragma GCC unroll 8
      for (std::size_t k = 0; k < kWays; ++k) sum[k] = sum[k] * x[k] + kScaledTail[term - 1];
    }
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kWays; ++k) r[start + k] *= sum[k];
  }
}

struct StillVolatility {
  template <class Puts>
  [[nodiscard]] QUANTAIL_INLINE static auto deviation(const Puts& put, std::size_t /*k*/) {
    return put.deviation;
  }
  template <class Puts>
  [[nodiscard]] QUANTAIL_INLINE static Real d2(const Puts& put, Real log_growth,
                                               std::size_t /*k*/) {
    return log_growth * put.inverse_deviation + put.offset;
  }
};

/// Each scenario scales the volatilities by exp(beta * its factor).
struct MovingVolatility {
  Real scale[kTileVectors], inverse[kTileVectors];

  QUANTAIL_INLINE MovingVolatility(double beta, const double* factor) {
    constexpr double kFurthest = 40;  // by then, every value has reached its limit
    for (std::size_t k = 0; k < kTileVectors; ++k) {
      const Real y = beta * Slot{k * kLanes, kLanes}.load(factor);
      scale[k] = exp_in_range(min(max(y, splat(-kFurthest)), splat(kFurthest)));
      inverse[k] = 1 / scale[k];
    }
  }
  [[nodiscard]] QUANTAIL_INLINE Real deviation(const Put& put, std::size_t k) const {
    return put.deviation * scale[k];
  }
  [[nodiscard]] QUANTAIL_INLINE Real d2(const Put& put, Real log_growth, std::size_t k) const {
    const double half = put.deviation / 2;
    return (log_growth * put.inverse_deviation + (put.offset + half)) * inverse[k] -
           half * scale[k];
  }
};

/// The price times the normal density at d1 equals the strike times that at d2, so one exponential
/// serves both tails. So does one division.
template <std::size_t Vectors, class Volatility, class Puts>
QUANTAIL_INLINE void subtract_put(const Puts& put, const Real (&price)[Vectors],
                                  const Real (&log_growth)[Vectors], const Volatility& volatility,
                                  Real (&loss)[Vectors]) {
  Real d2[Vectors], density[Vectors], tails[2 * Vectors];
  for (std::size_t k = 0; k < Vectors; ++k) {
    d2[k] = volatility.d2(put, log_growth[k], k);
    const Real far1 = magnitude(d2[k] + volatility.deviation(put, k)) + 5;
    const Real far2 = magnitude(d2[k]) + 5;
    const Real shared = 1 / (far1 * far2);
    tails[2 * k] = shared * far2;
    tails[2 * k + 1] = shared * far1;
    density[k] = put.strike * exp_in_range(max(splat(-600), -0.5 * d2[k] * d2[k]));
  }
  scaled_tails(tails);
  for (std::size_t k = 0; k < Vectors; ++k) {
    const Real given = density[k] * tails[2 * k];
    const Real paid = density[k] * tails[2 * k + 1];
    loss[k] -=
        put.quantity * (select(d2[k] < 0, put.strike - paid, paid) -
                        select(d2[k] < -volatility.deviation(put, k), price[k] - given, given));
  }
}

/// A holding's price after a return, and its loss but for the puts.
struct Moved {
  Real price, loss;
  Real log_growth;  ///< for a simple return, the growth, whose logarithm has yet to be taken

  QUANTAIL_INLINE Moved(const Holding& holding, Real x)
      : log_growth(min(max(x, splat(-200)), splat(200))) {
    const Real growth = holding.log_returns ? exp_in_range(log_growth) : max(1 + x, Real{});
    if (!holding.log_returns) log_growth = max(growth, splat(1e-300));
    price = holding.spot * growth;
    loss = holding.constant - holding.shares * holding.spot * (growth - 1);
  }
};

template <std::size_t Vectors, class Volatility = StillVolatility>
QUANTAIL_INLINE void add_losses(const Holding& given, const double* returns, double* out,
                                const Volatility& volatility = {}) {
  const Holding holding = given;  // a local copy cannot alias the output
  Real price[Vectors], log_growth[Vectors], loss[Vectors];
  for (std::size_t k = 0; k < Vectors; ++k) {
    const Moved moved(holding, Slot{k * kLanes, kLanes}.load(returns));
    price[k] = moved.price;
    log_growth[k] = moved.log_growth;
    loss[k] = moved.loss;
  }
  if (!holding.log_returns && holding.put_count > 0) {
#pragma GCC unroll 8
    for (Real& growth : log_growth) growth = log(growth);
  }
  for (std::size_t p = 0; p < holding.put_count; ++p) {
    const Put& put = holding.puts[p];
    if (put.deviation > 0) {
      subtract_put(put, price, log_growth, volatility, loss);
      continue;
    }
    for (std::size_t k = 0; k < Vectors; ++k) {
      loss[k] -= put.quantity * max(put.strike - price[k], Real{});
    }
  }
  for (std::size_t k = 0; k < Vectors; ++k) {
    const Slot slot{k * kLanes, kLanes};
    slot.store(out, slot.load(out) + loss[k]);
  }
}

[[gnu::flatten]] inline void holding_tile(const Holding& holding, const double* returns,
                                          double* out) {
  add_losses<kTileVectors>(holding, returns, out);
}

[[gnu::flatten]] inline void moving_holding_tile(const Holding& holding, double beta,
                                                 const double* returns, const double* factor,
                                                 double* out) {
  add_losses<kTileVectors>(holding, returns, out, MovingVolatility(beta, factor));
}

/// A put in each lane. The lanes past the last of them hold none.
struct PutLanes {
  Real quantity{}, strike{}, deviation{}, inverse_deviation{}, offset{};

  QUANTAIL_INLINE PutLanes(const Put* puts, std::size_t count) {
    const auto gather = [&](double Put::* term) {
      Real lanes{};
#pragma GCC unroll 8
      for (std::size_t k = 0; k < kLanes; ++k) lanes[k] = puts[k < count ? k : 0].*term;
      return lanes;
    };
    quantity =
        select(lane_numbers<Real>() < static_cast<double>(count), gather(&Put::quantity), Real{});
    strike = gather(&Put::strike);
    deviation = gather(&Put::deviation);
    inverse_deviation = gather(&Put::inverse_deviation);
    offset = gather(&Put::offset);
  }
};

/// As `add_losses`, for the scenarios whose bits are set, and a holding with no put at its expiry.
/// They are few, so the puts go across the lanes.
[[gnu::flatten, gnu::noinline]] inline void holding_lanes(const Holding& holding,
                                                          std::uint64_t chosen,
                                                          const double* returns, double* out) {
  while (chosen != 0) {
    int places[kLanes];
    Real packed{}, sums[kLanes]{};
    std::size_t count = 0;
    for (; count < kLanes && chosen != 0; ++count, chosen &= chosen - 1) {
      places[count] = __builtin_ctzll(chosen);
      packed = select(lane_numbers<Real>() == static_cast<double>(count),
                      splat(returns[places[count]]), packed);
    }
    const Moved moved(holding, packed);
    const Real logs = holding.log_returns ? moved.log_growth : log(moved.log_growth);
    for (std::size_t p = 0; p < holding.put_count; p += kLanes) {
      const PutLanes puts(holding.puts + p, holding.put_count - p);
      for (std::size_t k = 0; k < count; k += 2) {
        const Real price[] = {splat(moved.price[k]), splat(moved.price[k + 1])};
        const Real log_growth[] = {splat(logs[k]), splat(logs[k + 1])};
        Real pair[2]{};
        subtract_put(puts, price, log_growth, StillVolatility{}, pair);
        sums[k] += pair[0];
        sums[k + 1] += pair[1];
      }
    }
    for (std::size_t k = 0; k < count; ++k) out[places[k]] += moved.loss[k] + sum_lanes(sums[k]);
  }
}

[[gnu::flatten]] inline void holding_at_spot(const Holding& holding, double* out) {
  const double unchanged[kLanes]{};
  double losses[kLanes]{};
  add_losses<1>(holding, unchanged, losses);
  *out += losses[0];
}

[[gnu::flatten]] inline void curve_tile(const Curve& curve, const double* returns, double* out) {
  constexpr std::size_t kWays = kLanes == 8 ? 4 : 2;
  const double reach = curve.reach;
  const double scale = kCurveCells / (2 * reach);
  std::uint64_t inside = 0;
  for (std::size_t start = 0; start < kTile; start += kWays * kLanes) {
    Real t[kWays], sum[kWays];
    Bits cell[kWays];
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kWays; ++k) {
      const Real place =
          Slot{start + k * kLanes, kLanes}.load(returns) * scale + (kCurveCells - 1) / 2.0;
      const Real rounded = place + kRounder;
      t[k] = place - (rounded - kRounder);
      cell[k] = to_bits(rounded);
      sum[k] = look_up(curve.terms[kCurveTerms - 1], cell[k]);
    }
#pragma GCC unroll 16
    for (std::size_t term = kCurveTerms - 1; term > 0; --term) {
#pragma GCC unroll 4
      for (std::size_t k = 0; k < kWays; ++k)
        sum[k] = sum[k] * t[k] + look_up(curve.terms[term - 1], cell[k]);
    }
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kWays; ++k) {
      const Slot slot{start + k * kLanes, kLanes};
      const Real size = magnitude(slot.load(returns));
      const double edge = 0.999 * reach;  // so that rounding cannot reach a seventeenth cell
      inside |= std::uint64_t{lanes_under(size, edge)} << slot.start;
      slot.store(out, slot.load(out) + select(size < edge, sum[k], Real{}));
    }
  }
  if (~inside != 0) holding_lanes(curve.holding, ~inside, returns, out);
}

/// Estrin's scheme on one scenario at a time, with its cell's terms across a vector. That needs no
/// gather.
[[gnu::flatten]] inline void fine_curve_tile(const FineCurve& curve, const double* returns,
                                             double* out) {
  using Four = double __attribute__((vector_size(32), aligned(8), may_alias));
  using Two = double __attribute__((vector_size(16)));
  const auto cells = static_cast<double>(curve.cells);
  const double scale = cells / (2 * curve.reach);
  const double edge = 0.999 * curve.reach;  // so that rounding cannot reach a further cell
  alignas(64) double t[kTile], squares[kTile], fourths[kTile], values[kTile];
  alignas(64) std::uint64_t cell[kTile];
  std::uint64_t inside = 0;
  for (std::size_t start = 0; start < kTile; start += kLanes) {
    const Slot slot{start, kLanes};
    const Real x = slot.load(returns);
    inside |= std::uint64_t{lanes_under(magnitude(x), edge)} << slot.start;
    const Real place = select(magnitude(x) < edge, x, Real{}) * scale + (cells - 1) / 2;
    const Real rounded = place + kRounder;
    const Real apart = place - (rounded - kRounder);
    const Bits first = (to_bits(rounded) & 0xFFFFU) * kFineTerms;
    __builtin_memcpy(cell + slot.start, &first, sizeof first);
    slot.store(t, apart);
    slot.store(squares, apart * apart);
    slot.store(fourths, (apart * apart) * (apart * apart));
  }
  for (const std::uint64_t first : cell) __builtin_prefetch(curve.terms + first);
#pragma GCC unroll 4
  for (std::size_t s = 0; s < kTile; ++s) {
    const auto* terms = reinterpret_cast<const Four*>(curve.terms + cell[s]);
    const Four four = terms[0] + terms[1] * fourths[s];
    const Two two = Two{four[0], four[1]} + Two{four[2], four[3]} * squares[s];
    values[s] = two[0] + two[1] * t[s];
  }
  for_each_slot(kTile, [&](Slot slot) {
    const Mask within = magnitude(slot.load(returns)) < edge;
    slot.store(out, slot.load(out) + select(within, slot.load(values), Real{}));
  });
  if (~inside != 0) holding_lanes(curve.holding, ~inside, returns, out);
}

}  // namespace quantail::kernels::QUANTAIL_ISA
