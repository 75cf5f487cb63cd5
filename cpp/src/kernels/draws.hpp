// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), one counter a lane, and the laws built on
// it.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

/// Philox on `Ways` vectors of consecutive counters at once, to hide the multiplier's latency.
/// A word sits in the low half of its lane; the high half is ignored until the end.
template <std::size_t Ways>
QUANTAIL_INLINE void philox(Counter counter, Bits (&a)[Ways], Bits (&b)[Ways]) {
  Bits word[Ways][4];
#pragma GCC unroll 4
  for (std::size_t way = 0; way < Ways; ++way) {
    word[way][0] = lane_numbers<Bits>() + (counter.index + way * kLanes);
    word[way][1] = word[way][0] >> 32;
    word[way][2] = Bits{} + counter.draw;
    word[way][3] = Bits{} + counter.stream;
  }
  Bits key0 = Bits{} + counter.seed;
  Bits key1 = key0 >> 32;
#pragma GCC unroll 10
  for (int round = 0; round < 10; ++round) {
#pragma GCC unroll 4
    for (auto& w : word) {
      const Bits product0 = multiply_low_halves(w[0], Bits{} + 0xD2511F53U);
      const Bits product1 = multiply_low_halves(w[2], Bits{} + 0xCD9E8D57U);
      w[0] = (product1 >> 32) ^ w[1] ^ key0;
      w[1] = product1;
      w[2] = (product0 >> 32) ^ w[3] ^ key1;
      w[3] = product0;
    }
    key0 += 0x9E3779B9U;
    key1 += 0xBB67AE85U;
  }
#pragma GCC unroll 4
  for (std::size_t way = 0; way < Ways; ++way) {
    a[way] = (word[way][0] << 32) | (word[way][1] & 0xFFFFFFFFU);
    b[way] = (word[way][2] << 32) | (word[way][3] & 0xFFFFFFFFU);
  }
}

/// (k + 1/2) / 2^52, with k the top 52 bits: never 0 or 1, and symmetric about 1/2.
QUANTAIL_INLINE Real to_uniform(Bits bits) {
  return from_bits((bits >> 12) | to_bits(splat(1))) - (1 - 0x1p-53);
}

[[gnu::flatten]] inline void uniform_pairs(Counter counter, std::size_t n, double* a, double* b) {
  constexpr std::size_t kWays = kLanes == 8 ? 4 : 2;
  for (std::size_t start = 0; start < n; start += kWays * kLanes) {
    Bits first[kWays];
    Bits second[kWays];
    philox({counter.seed, counter.index + start, counter.draw, counter.stream}, first, second);
#pragma GCC unroll 4
    for (std::size_t way = 0; way < kWays; ++way) {
      const std::size_t at = start + way * kLanes;
      if (at >= n) break;
      const Slot slot{at, n - at < kLanes ? n - at : kLanes};
      slot.store(a, to_uniform(first[way]));
      slot.store(b, to_uniform(second[way]));
    }
  }
}

/// Box and Muller's transform. Short loops let the processor overlap their iterations.
[[gnu::flatten]] inline void normal_pairs(Counter counter, std::size_t n, double* a, double* b) {
  uniform_pairs(counter, n, a, b);
  apply<log>(a, n, a);
  for_each_slot(n, [&](Slot slot) {
    const Real radius = sqrt(-2 * slot.load(a));
    // The angle is 2 pi u. Half turns, taken out here, flip both signs.
    const Real turns = 2 * slot.load(b);
    const Real rounded = turns + kRounder;
    const Real x = turns - (rounded - kRounder);
    const Real signed_radius = from_bits(to_bits(radius) ^ (to_bits(rounded) << 63));
    slot.store(a, signed_radius * polynomial(kCosPi, x * x));
    slot.store(b, signed_radius * x * polynomial(kSinPi, x * x));
  });
}

/// Marsaglia and Tsang's (2000) rejection method, for a shape of 1 or more.
struct GammaTrial {
  double d, c, log_d;

  explicit GammaTrial(double shape)
      : d(shape - 1.0 / 3), c(1 / __builtin_sqrt(9 * d)), log_d(__builtin_log(d)) {}

  /// The logarithm of the draw, or infinity where the trial is rejected.
  QUANTAIL_INLINE Real operator()(Real normal, Real log_uniform) const {
    const Real root = 1 + c * normal;
    const Real log_cube = 3 * log(max(root, splat(0x1p-300)));
    const Real bound = 0.5 * normal * normal + d * (1 - root * root * root + log_cube);
    return select(log_uniform < bound, log_cube + log_d, splat(kInfinity));
  }
};

/// Each trial of a lane has its own counter, so a draw does not depend on its neighbours.
[[gnu::flatten]] inline void log_gammas(Counter counter, double shape, std::size_t n, double* out) {
  const GammaTrial trial(shape < 1 ? shape + 1 : shape);
  double spare[kBlock];
  uniform_pairs({counter.seed, counter.index, counter.draw + 1, counter.stream}, n, out, spare);
  apply<normal_quantile>(out, n, out);
  apply<log>(spare, n, spare);
  for_each_slot(n, [&](Slot slot) { slot.store(out, trial(slot.load(out), slot.load(spare))); });
  for_each_slot(n, [&](Slot slot) {
    Real draw = slot.load(out);
    for (std::uint32_t attempt = 2; lanes_set(draw == kInfinity) != 0; ++attempt) {
      Bits a[1];
      Bits b[1];
      philox({counter.seed, counter.index + slot.start, counter.draw + attempt, counter.stream}, a,
             b);
      const Real next = trial(normal_quantile(to_uniform(a[0])), log(to_uniform(b[0])));
      draw = select(draw == kInfinity, next, draw);
      slot.store(out, draw);
    }
  });
  if (shape >= 1) return;
  // A gamma of shape a is one of shape a + 1 times U^(1/a).
  double unused[kBlock];
  uniform_pairs(counter, n, spare, unused);
  for_each_slot(n, [&](Slot slot) {
    slot.store(out, slot.load(out) + log(slot.load(spare, 0.5)) * (1 / shape));
  });
}

}  // namespace quantail::kernels::QUANTAIL_ISA
