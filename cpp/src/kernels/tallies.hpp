// Sums over a block of weighted losses.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

QUANTAIL_INLINE Real weight_from_log(Real log_weight) {
  const Real weight = exp_in_range(min(splat(kLargestLogWeight), max(splat(-708), log_weight)));
  return select(log_weight == -kInfinity, Real{}, weight);
}

[[gnu::flatten]] inline void weights_from_logs(const double* log_weight, double shift,
                                               std::size_t n, double* out) {
  for_each_slot(
      n, [&](Slot slot) { slot.store(out, weight_from_log(slot.load(log_weight) - shift)); });
}

struct WeightSums {
  Real count{}, largest{}, w{}, ww{}, www{};

  QUANTAIL_INLINE void add(Real weight) {
    const Real square = weight * weight;
    count = select(weight > 0, count + 1, count);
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

[[gnu::flatten]] inline Tally survey(const double* loss, const double* weight, std::size_t n) {
  WeightSums sums;
  Real faults{};  // stays zero while the losses are finite and no weight is negative
  for_each_slot(n, [&](Slot slot) {
    slot.prefetch(weight, kBlock);  // find_between asks for the next losses
    const Real w = slot.load(weight);
    faults += slot.load(loss) * 0 + min(w, Real{});
    sums.add(w);
  });
  Tally tally = sums.tally();
  if (sum_lanes(faults) != 0) tally.w = __builtin_nan("");
  return tally;
}

/// Most blocks need no clamp, so this tries without, and starts again if the range says otherwise.
[[gnu::flatten]] inline Tally survey_logs(const double* loss, const double* log_weight,
                                          std::size_t n, double* weight) {
  Real least = splat(kInfinity);
  Real largest = splat(-kInfinity);
  Real w{}, ww{}, faults{};
  for_each_slot(n, [&](Slot slot) {
    slot.prefetch(log_weight, kBlock);
    const Real x = slot.load(log_weight, log_weight[0]);
    least = min(x, least);
    largest = max(x, largest);
    Real value = exp_in_range(x);
    slot.store(weight, value);
    if (slot.count < kLanes) value = slot.load(weight);
    w += value;
    ww += value * value;
    faults += slot.load(loss) * 0;
  });
  if (max_lane(-least) > 708 || max_lane(largest) > kLargestLogWeight) {
    weights_from_logs(log_weight, 0, n, weight);
    return survey(loss, weight, n);
  }
  Tally tally{};
  tally.count = static_cast<double>(n);
  tally.largest = max_lane(exp(largest));
  tally.w = sum_lanes(w + faults);
  tally.ww = sum_lanes(ww);
  return tally;
}

[[gnu::flatten]] inline Tally tally_above(const double* loss, const double* weight, std::size_t n,
                                          double cut) {
  WeightSums sums;
  Real y{}, wy{}, yy{}, wwy{}, wyy{}, yyy{}, largest_y{};
  for_each_slot(n, [&](Slot slot) {
    const Real x = slot.load(loss);
    const Real w = select(x > cut, slot.load(weight), Real{});
    const Real term = w * select(x > cut, x - cut, Real{});
    const Real mixed = w * term;
    const Real square = term * term;
    sums.add(w);
    y += term;
    wy += mixed;
    yy += square;
    wwy += w * mixed;
    wyy += w * square;
    yyy += term * square;
    largest_y = max(term, largest_y);
  });
  Tally tally = sums.tally();
  tally.y = sum_lanes(y);
  tally.wy = sum_lanes(wy);
  tally.yy = sum_lanes(yy);
  tally.wwy = sum_lanes(wwy);
  tally.wyy = sum_lanes(wyy);
  tally.yyy = sum_lanes(yyy);
  tally.largest_y = max_lane(largest_y);
  return tally;
}

/// Tests 64 losses at a time. A branch on each find would be mispredicted, so the first three of a
/// group are written whether they exist or not.
[[gnu::flatten]] inline std::size_t find_between(const double* loss, std::size_t n, double low,
                                                 double high, std::uint16_t* positions) {
  std::size_t count = 0;
  std::size_t start = 0;
  for (; start + 64 <= n; start += 64) {
    std::uint64_t found = 0;
#pragma GCC unroll 32
    for (std::size_t k = 0; k < 64; k += kLanes) {
      const Slot slot{start + k, kLanes};
      if (k % 8 == 0) slot.prefetch(loss, kBlock);
      found |= std::uint64_t{lanes_between(slot.load(loss), low, high)} << k;
    }
    const auto take = [&] {
      const auto lane = static_cast<std::size_t>(__builtin_ctzll(found | std::uint64_t{1} << 63));
      positions[count] = static_cast<std::uint16_t>(start + lane);
      count += static_cast<std::size_t>(found != 0);
      found &= found - 1;
    };
    take();
    take();
    take();
    while (found != 0) take();
  }
  for (; start < n; ++start) {
    positions[count] = static_cast<std::uint16_t>(start);
    count += static_cast<std::size_t>(loss[start] >= low) &
             static_cast<std::size_t>(loss[start] <= high);
  }
  return count;
}

}  // namespace quantail::kernels::QUANTAIL_ISA
