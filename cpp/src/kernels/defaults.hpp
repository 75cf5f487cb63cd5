// Conditional default probabilities, and their exponential tilts.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

/// log(sum), where sum is 1 + x as rounded. The second term restores what that rounding lost.
QUANTAIL_INLINE Real log_of_sum(Real sum, Real x) {
  return log(sum) + select(magnitude(x) < 0.5, (x - (sum - 1)) * (2 - sum), Real{});
}

[[gnu::flatten]] inline void default_chances(std::size_t n, double* distance, double* hazard) {
  constexpr double kFurthest = 37;  // normal deviations, whose tail still fits in a double
  for_each_slot(n, [&](Slot slot) {
    slot.store(hazard, normal_tail(min(magnitude(slot.load(distance)), splat(kFurthest))));
  });
  for_each_slot(n, [&](Slot slot) {
    const Mask unlikely = slot.load(distance) > 0;
    const Real tail = slot.load(hazard, 0.5);
    const Real chance = select(unlikely, tail, 1 - tail);
    slot.store(distance, chance);
    slot.store(hazard, -log_of_sum(select(unlikely, 1 - tail, tail), -chance));
  });
}

[[gnu::flatten]] inline double default_transforms(double growth, const double* chance,
                                                  const double* count, std::size_t n, double* out) {
  Real sum{};
  for_each_slot(n, [&](Slot slot) {
    const Real x = growth * slot.load(chance);
    const Real found = log_of_sum(1 + x, x);
    slot.store(out, found);
    sum += slot.load(count) * found;
  });
  return sum_lanes(sum);
}

}  // namespace quantail::kernels::QUANTAIL_ISA
