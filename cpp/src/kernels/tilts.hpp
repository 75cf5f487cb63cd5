// Scenarios of a normal or Student-t loss under an equal mixture of exponential tilts.
#pragma once

#include "kernels/draws.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

/// Moves uniform i into stratum i of n, and then turns the circle by `rotation`.
QUANTAIL_INLINE void stratify(double rotation, std::size_t n, double* uniform) {
  const double width = 1 / static_cast<double>(n);
  for_each_slot(n, [&](Slot slot) {
    const Real stratum = lane_numbers<Real>() + static_cast<double>(slot.start);
    const Real u = (stratum + slot.load(uniform)) * width + rotation;
    slot.store(uniform, select(u >= 1, u - 1, u));
  });
}

/// Splits each uniform into the number of a tilt and a normal draw, so strata serve both.
QUANTAIL_INLINE void split_uniforms(std::size_t tilts, std::size_t n, double* uniform,
                                    double* which) {
  for_each_slot(n, [&](Slot slot) {
    const Real spread = slot.load(uniform, 0.5) * static_cast<double>(tilts);
    const Real number = floor(spread);
    slot.store(which, number);
    slot.store(uniform, min(max(spread - number, splat(0x1p-53)), splat(1 - 0x1p-53)));
  });
  apply<normal_quantile>(uniform, n, uniform);
}

QUANTAIL_INLINE Real pick(const TiltedLoss& distribution, Real which, double Tilt::* field) {
  Real value = splat(distribution.tilts[0].*field);
  for (std::size_t k = 1; k < distribution.tilt_count; ++k) {
    value = select(which >= static_cast<double>(k), splat(distribution.tilts[k].*field), value);
  }
  return value;
}

/// log(mixture's density / true density), leaving out the term in log V.
QUANTAIL_INLINE Real log_mixture(const TiltedLoss& distribution, Real x, Real precision) {
  const Real scaled = precision * x;
  const auto term = [&](std::size_t k) {
    const Tilt& tilt = distribution.tilts[k];
    return scaled * tilt.shift - precision * tilt.slope + tilt.offset;
  };
  Real largest = term(0);
  if (distribution.tilt_count == 1) return largest;
  for (std::size_t k = 1; k < distribution.tilt_count; ++k) largest = max(term(k), largest);
  Real sum{};
  for (std::size_t k = 0; k < distribution.tilt_count; ++k) sum += exp(term(k) - largest);
  return largest + log(sum * (1 / static_cast<double>(distribution.tilt_count)));
}

[[gnu::flatten]] inline void tilted_losses(const TiltedLoss& given, Counter counter,
                                           bool stratified, double rotation, std::size_t n,
                                           double* loss, double* log_ratio) {
  const TiltedLoss distribution = given;  // a local copy cannot alias the output
  double which[kBlock];
  uniform_pairs(counter, n, loss, which);
  if (stratified) stratify(rotation, n, loss);
  split_uniforms(distribution.tilt_count, n, loss, which);
  if (distribution.gamma_shape == 0) {
    for_each_slot(n, [&](Slot slot) {
      const Real x = pick(distribution, slot.load(which), &Tilt::shift) + slot.load(loss);
      slot.store(loss, distribution.location + distribution.scale * x);
      slot.store(log_ratio, -log_mixture(distribution, x, splat(1)));
    });
    return;
  }
  ++counter.draw;
  log_gammas(counter, distribution.gamma_shape, n, log_ratio);
  for_each_slot(n, [&](Slot slot) {
    const Real tilt = slot.load(which);
    const Real log_precision = slot.load(log_ratio) - pick(distribution, tilt, &Tilt::log_rate);
    const Real root = exp(0.5 * log_precision);
    const Real x = pick(distribution, tilt, &Tilt::shift) + slot.load(loss) / root;
    slot.store(loss, distribution.location + distribution.scale * x);
    slot.store(log_ratio,
               distribution.shape_cut * log_precision - log_mixture(distribution, x, root * root));
  });
}

}  // namespace quantail::kernels::QUANTAIL_ISA
