// Sums over a block of weighted losses.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

/// Asks for the same place in the next block, so that memory is read while this one is summed.
/// A prefetch cannot fault, and integer arithmetic keeps an address past the array defined.
QUANTAIL_INLINE void prefetch_next_block(const double* array, Slot slot) {
  const auto address = reinterpret_cast<std::uintptr_t>(array + slot.start) + 8 * kBlock;
  __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);  // NOLINT(*-no-int-to-ptr)
}

[[gnu::flatten]] inline void weights_from_logs(const double* log_weight, double shift,
                                               std::size_t n, double* out) {
  for_each_slot(n, [&](Slot slot) {
    prefetch_next_block(log_weight, slot);
    const Real x = slot.load(log_weight);
    slot.store(out, select(x == -kInfinity, Real{}, exp(min(splat(kLargestLogWeight), x - shift))));
  });
}

[[gnu::flatten]] inline bool extent(const double* x, std::size_t n, double* least,
                                    double* greatest) {
  Real low = splat(kInfinity);
  Real high = splat(-kInfinity);
  Mask unordered{};
  for_each_slot(n, [&](Slot slot) {
    prefetch_next_block(x, slot);
    const Real value = slot.load(x, x[0]);
    low = min(value, low);
    high = max(value, high);
    unordered |= value != value;  // NOLINT(misc-redundant-expression): true for NaN
  });
  *least = -max_lane(-low);
  *greatest = max_lane(high);
  return lanes_set(unordered) == 0;
}

struct WeightSums {
  Real count{}, largest{}, w{}, ww{}, www{};

  QUANTAIL_INLINE void add(Real weight) {
    const Real square = weight * weight;
    count += select(weight > 0, splat(1), Real{});
    largest = max(weight, largest);
    w += weight;
    ww += square;
    www += square * weight;
  }

  [[nodiscard]] QUANTAIL_INLINE Tally tally() const {
    Tally sums{};
    sums.count = sum_lanes(count);
    sums.largest = max_lane(largest);
    sums.w = sum_lanes(w);
    sums.ww = sum_lanes(ww);
    sums.www = sum_lanes(www);
    return sums;
  }
};

[[gnu::flatten]] inline Tally tally_all(const double* loss, const double* weight, std::size_t n) {
  WeightSums sums;
  Real faults{};  // stays zero while the losses are finite and no weight is negative
  for_each_slot(n, [&](Slot slot) {
    prefetch_next_block(loss, slot);
    const Real w = slot.load(weight);
    sums.add(w);
    faults += slot.load(loss) * 0 + min(w, Real{});
  });
  Tally tally = sums.tally();
  if (sum_lanes(faults) != 0) tally.w = __builtin_nan("");
  return tally;
}

[[gnu::flatten]] inline Tally tally_above(const double* loss, const double* weight, std::size_t n,
                                          double low, double high, std::uint16_t* inside,
                                          std::size_t* inside_count) {
  WeightSums sums;
  Real y{}, wy{}, yy{}, wwy{}, wyy{}, yyy{};
  std::uint8_t found[kBlock / kLanes];
  for_each_slot(n, [&](Slot slot) {
    const Real x = slot.load(loss);
    const Real any_weight = slot.load(weight);
    const Real w = select(x > high, any_weight, Real{});
    const Real term = w * max(x - high, Real{});
    const Real mixed = w * term;
    const Real square = term * term;
    sums.add(w);
    y += term;
    wy += mixed;
    yy += square;
    wwy += w * mixed;
    wyy += w * square;
    yyy += term * square;
    // What is left of the weight is positive only at or under `high`.
    const Real kept = select(x >= low, any_weight - w, Real{});
    found[slot.start / kLanes] = static_cast<std::uint8_t>(lanes_set(kept > 0));
  });
  // Listing them in a loop of its own keeps the unpredictable branch out of the sums.
  std::size_t count = 0;
  for (std::size_t start = 0; start < n; start += 64) {
    std::uint64_t lanes = 0;
    for (std::size_t k = 0; k < 64 && start + k < n; k += kLanes) {
      lanes |= std::uint64_t{found[(start + k) / kLanes]} << k;
    }
    for (; lanes != 0; lanes &= lanes - 1) {
      inside[count++] =
          static_cast<std::uint16_t>(start + static_cast<std::size_t>(__builtin_ctzll(lanes)));
    }
  }
  *inside_count = count;
  Tally tally = sums.tally();
  tally.y = sum_lanes(y);
  tally.wy = sum_lanes(wy);
  tally.yy = sum_lanes(yy);
  tally.wwy = sum_lanes(wwy);
  tally.wyy = sum_lanes(wyy);
  tally.yyy = sum_lanes(yyy);
  return tally;
}

}  // namespace quantail::kernels::QUANTAIL_ISA
