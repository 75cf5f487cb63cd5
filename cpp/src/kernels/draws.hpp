// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), one counter a lane, and the distributions
// built on it.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

/// Philox on `Ways` vectors of consecutive counters at once, to hide the multiplier's latency.
/// A word sits in the low half of its lane, and the high half means nothing.
template <std::size_t Ways>
QUANTAIL_INLINE void philox(Counter counter, Bits (&word)[Ways][4]) {
#pragma GCC unroll 4
  for (std::size_t way = 0; way < Ways; ++way) {
    word[way][0] = lane_numbers<Bits>() + (counter.index + way * kLanes);
    word[way][1] = high_halves(word[way][0]);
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
      w[0] = high_halves(product1) ^ (w[1] ^ key0);
      w[1] = product1;
      w[2] = high_halves(product0) ^ (w[3] ^ key1);
      w[3] = product0;
    }
    key0 += 0x9E3779B9U;
    key1 += 0xBB67AE85U;
  }
}

/// Calls `body(slot, words)` for each vector of n counters.
template <class Body>
QUANTAIL_INLINE void for_each_counter(Counter counter, std::size_t n, const Body& body) {
  constexpr std::size_t kWays = kLanes == 8 ? 4 : 2;
  for (std::size_t start = 0; start < n; start += kWays * kLanes) {
    Bits words[kWays][4];
    philox({counter.seed, counter.index + start, counter.draw, counter.stream}, words);
#pragma GCC unroll 4
    for (std::size_t way = 0; way < kWays; ++way) {
      const std::size_t at = start + way * kLanes;
      if (at + kLanes <= n) {
        body(Slot{at, kLanes}, words[way]);
      } else if (at < n) {
        body(Slot{at, n - at}, words[way]);
      }
    }
  }
}

/// (k + 1/2) / 2^52, with k the top 52 bits of two words: never 0 or 1, and symmetric about 1/2.
QUANTAIL_INLINE Real to_uniform(Bits high, Bits low) {
  const Bits bits = (high << 32) | (low & 0xFFFFFFFFU);
  return from_bits((bits >> 12) | to_bits(splat(1))) - (1 - 0x1p-53);
}

/// (k + 1/2) / 2^32, with k the word.
QUANTAIL_INLINE Real to_uniform(Bits word) {
  return from_bits((word & 0xFFFFFFFFU) | to_bits(splat(0x1p20))) - (0x1p20 - 0x1p-33);
}

struct UniformPair {
  Real a, b;
};

/// For draws that are seldom needed, and kept out of the hot loops' way.
[[gnu::noinline]] inline UniformPair uniform_pair(Counter counter) {
  Bits words[1][4];
  philox(counter, words);
  return {to_uniform(words[0][0], words[0][1]), to_uniform(words[0][2], words[0][3])};
}

[[gnu::flatten]] inline void uniform_pairs(Counter counter, std::size_t n, double* a, double* b) {
  for_each_counter(counter, n, [&](Slot slot, const Bits(&word)[4]) {
    slot.store(a, to_uniform(word[0], word[1]));
    slot.store(b, to_uniform(word[2], word[3]));
  });
}

/// A word is too coarse for the tail, so a draw under kCoarsest is made anew under it.
[[gnu::flatten]] inline void single_uniforms(Counter counter, std::size_t n, float* out) {
  using Words = std::uint32_t __attribute__((vector_size(sizeof(Real))));
  using Signed = std::int32_t __attribute__((vector_size(sizeof(Real))));
  for_each_counter(counter, n, [&](Slot slot, const Bits(&word)[4]) {
    for (std::size_t half = 0; half < 2; ++half) {
      const auto words = (Words)((word[2 * half] & 0xFFFFFFFFU) | (word[2 * half + 1] << 32));
      Singles u = (__builtin_convertvector((Signed)(words >> 1), Singles) + 0.5F) * 0x1p-31F;
      const auto coarse = u < static_cast<float>(kCoarsest);
      if (lanes_set((Mask)coarse != 0) != 0) {
        const UniformPair fine =
            uniform_pair({counter.seed + (half + 1) * kFineKey, counter.index + slot.start,
                          counter.draw, counter.stream});
        for (std::size_t k = 0; k < kLanes; ++k) {
          if (coarse[2 * k] != 0) u[2 * k] = static_cast<float>(kCoarsest * fine.a[k]);
          if (coarse[2 * k + 1] != 0) u[2 * k + 1] = static_cast<float>(kCoarsest * fine.b[k]);
        }
      }
      __builtin_memcpy(out + 2 * (half * n + slot.start), &u, slot.count * 2 * sizeof(float));
    }
  });
}

/// Box and Muller's transform, with one word for a radius and one for an angle. A word is too
/// coarse for the tail, so a radius's uniform under kCoarsest is drawn anew under it, with 52 bits.
/// Short loops let the processor overlap their iterations.
[[gnu::flatten]] inline void normal_quads(Counter counter, std::size_t n, double* out) {
  double* radii = out;
  double* angles = out + 2 * n;
  for_each_counter(counter, n, [&](Slot slot, const Bits(&word)[4]) {
    slot.store(radii, to_uniform(word[0]));
    slot.store(radii + n, to_uniform(word[1]));
    slot.store(angles, from_bits(word[2]));
    slot.store(angles + n, from_bits(word[3]));
  });
  for_each_slot(n, [&](Slot slot) {
    Real a = slot.load(radii, 0.5);
    Real b = slot.load(radii + n, 0.5);
    if (lanes_under(min(a, b), kCoarsest) != 0) {
      const UniformPair fine = uniform_pair(
          {counter.seed + kFineKey, counter.index + slot.start, counter.draw, counter.stream});
      a = select(a < kCoarsest, kCoarsest * fine.a, a);
      b = select(b < kCoarsest, kCoarsest * fine.b, b);
    }
    slot.store(radii, log(a));
    slot.store(radii + n, log(b));
  });
  for_each_slot(2 * n, [&](Slot slot) {
    // The next call often fills the memory that follows, and its first loop would wait for that.
    slot.prefetch(radii, 4 * n);
    slot.prefetch(angles, 4 * n);
    // The word's last bit adds half a turn, and the others give the angle pi x.
    const Bits word = to_bits(slot.load(angles));
    const Real x =
        from_bits((word & 0xFFFFFFFEU) | to_bits(splat(0x1p20))) - (0x1p20 + 0.5 - 0x1p-32);
    const Real radius = from_bits(to_bits(positive_root(-2 * slot.load(radii, -1))) ^ (word << 63));
    slot.store(radii, radius * polynomial(kCosPi, x * x));
    slot.store(angles, radius * x * polynomial(kSinPi, x * x));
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
      const auto [a, b] = uniform_pair(
          {counter.seed, counter.index + slot.start, counter.draw + attempt, counter.stream});
      const Real next = trial(normal_quantile(a), log(b));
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
