// One time step of a row of paths, and the drifts that steer them.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

inline constexpr double kRootTwoPi = 2.5066282746310002;

QUANTAIL_INLINE Real at(Affine f, Real v) { return f.constant + f.slope * v; }

[[gnu::flatten]] inline void combine(double a, const double* x, double b, const double* y,
                                     std::size_t n, double* out) {
  for_each_slot(n, [&](Slot slot) { slot.store(out, a * slot.load(x) + b * slot.load(y)); });
}

/// Stores the new values, and returns what is NaN once one of them is too large.
QUANTAIL_INLINE Real settle(const Prices& prices, Slot slot, Real x) {
  slot.store(prices.value, x);
  if (prices.lowest != nullptr) slot.store(prices.lowest, min(x, slot.load(prices.lowest)));
  return prices.logs ? select(x < 700, x, splat(kInfinity)) * 0 : x * 0;
}

[[gnu::flatten]] inline bool gbm_step(double growth, double deviation, const double* z,
                                      std::size_t n, Prices prices) {
  Real faults{};
  for_each_slot(n, [&](Slot slot) {
    const Real x = slot.load(prices.value);
    const Real change = growth + deviation * slot.load(z);
    faults += settle(prices, slot, prices.logs ? x + change : x + x * change);
  });
  return sum_lanes(faults) == 0;
}

/// Andersen's draw of the next variance, as its distance from the mean in units of xi. In that form
/// nothing divides by xi.
QUANTAIL_INLINE Real variance_surprise(double xi, Real mean, Real spread, Real z) {
  const Real variance = xi * xi * spread;
  const Real square = mean * mean;
  const Real level = sqrt(max(square - 0.5 * variance, Real{}));
  const Real curve = 0.5 * spread / (mean + level + 1e-300);
  const Real quadratic = 2 * sqrt(level * curve) * z + xi * curve * (z * z - 1);
  const Mask near_zero = variance > 1.5 * square;
  if (lanes_set(near_zero) == 0) return quadratic;
  const Real positive = max(2 * square / (variance + square + 1e-300), splat(1e-300));
  const Real excess = log(positive / max(normal_tail(z), splat(1e-300)));
  return select(near_zero, (max(excess, Real{}) * mean / positive - mean) * (1 / xi), quadratic);
}

[[gnu::flatten]] inline bool heston_step(const HestonStep& given, const double* z,
                                         const double* own_z, std::size_t n, Prices prices) {
  const HestonStep step = given;  // a local copy cannot alias the output
  Real faults{};
  for_each_slot(n, [&](Slot slot) {
    const Real v = slot.load(prices.variance, 1);
    const Real mean = at(step.mean, v);
    const Real surprise = variance_surprise(step.xi, mean, at(step.spread, v), slot.load(z));
    const Real integral = max(at(step.integral, v) + step.weight * step.xi * surprise, Real{});
    Real x = slot.load(prices.value) + step.growth - 0.5 * integral + step.leverage * surprise;
    if (own_z != nullptr) {
      x += sqrt(step.own_share * integral) * slot.load(own_z);
    } else {
      slot.store(prices.pending, slot.load(prices.pending) + step.own_share * integral);
    }
    slot.store(prices.variance, max(mean + step.xi * surprise, Real{}));
    faults += settle(prices, slot, x);
  });
  return sum_lanes(faults) == 0;
}

/// The normal density at d over the probability above d, from that probability at |d| times
/// exp(d^2 / 2). Unlike one minus an integral, it keeps its digits in both tails.
QUANTAIL_INLINE Real hazard_from(Real d, Real scaled) {
  const Real bell = exp_in_range(max(splat(-600), -0.5 * d * d));
  return select(d < 0, bell, splat(1)) / (kRootTwoPi * select(d < 0, 1 - bell * scaled, scaled));
}

QUANTAIL_INLINE Real hazard_by_quadrature(const Hazard& rule, Real d) {
  const Real far = magnitude(d);
  const Real unit = 2 / (1 + far);
  Real sum{};
  for (std::size_t k = 0; k < rule.count; ++k) {
    const Real y = unit * rule.table[2 * k];
    sum += rule.table[2 * k + 1] * exp_in_range(max(splat(-600), -y * (far + 0.5 * y)));
  }
  return hazard_from(d, min(sum * unit * (1 / kRootTwoPi), splat(0.5)));
}

QUANTAIL_INLINE Real hazard_from_grid(const Hazard& rule, Real d) {
  const auto cells = static_cast<double>(rule.count);
  const Real inside = min(max(d, splat(-kGridReach)), splat(kGridReach));
  const Real place = (inside + kGridReach) * (cells / (2 * kGridReach));
  const Real cell = min(floor(place), splat(cells - 1));
  double gathered[4][kLanes];
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const double* cubic = rule.table + 4 * static_cast<std::size_t>(static_cast<int>(cell[lane]));
    for (std::size_t power = 0; power < 4; ++power) gathered[power][lane] = cubic[power];
  }
  const auto term = [&](std::size_t power) { return Slot{0, kLanes}.load(gathered[power]); };
  const Real s = place - cell;
  return term(0) + s * (term(1) + s * (term(2) + s * term(3))) + max(d - inside, Real{});
}

[[gnu::flatten]] inline void hazards_of_normal(const Hazard& rule, std::size_t n, double* d) {
  if (rule.kind == Hazard::Kind::quadrature) {
    in_place(d, n, [&](Real x) { return hazard_by_quadrature(rule, x); });
  } else if (rule.kind == Hazard::Kind::grid) {
    in_place(d, n, [&](Real x) { return hazard_from_grid(rule, x); });
  } else {
    in_place(d, n, [](Real x) { return hazard_from(x, scaled_tail(magnitude(x))); });
  }
}

/// `variance(slot)` is a row of v, or zeros that the compiler can see through.
template <class Variance>
QUANTAIL_INLINE void elastic_sizes(const Steering& aim, const double* logs,
                                   const Variance& variance, std::size_t n, double* size) {
  double unit[kBlock];
  for_each_slot(n, [&](Slot slot) {
    const Real v = variance(slot);
    const Real remaining = at(aim.remaining_variance, v) + 1e-200;
    const Real inverse = 1 / sqrt(remaining);
    const Real d = (slot.load(logs) + aim.offset - 0.5 * remaining) * inverse;
    slot.store(size, min(max(d, splat(-1e4)), splat(1e4)));
    slot.store(unit, sqrt(at(aim.step_variance, v)) * inverse);
  });
  hazards_of_normal(*aim.hazard, n, size);
  for_each_slot(
      n, [&](Slot slot) { slot.store(size, min(slot.load(size) * slot.load(unit), splat(40))); });
}

[[gnu::flatten]] inline void drift_sizes(const Steering& given, Prices prices, std::size_t n,
                                         double* size) {
  const Steering aim = given;
  const auto fill = [&](const auto& variance) {
    if (aim.hazard == nullptr) {
      for_each_slot(
          n, [&](Slot slot) { slot.store(size, sqrt(at(aim.step_variance, variance(slot)))); });
      return;
    }
    if (!prices.logs) {
      for_each_slot(n, [&](Slot slot) {
        slot.store(size, log(max(slot.load(prices.value), splat(1e-300))));
      });
    }
    elastic_sizes(aim, prices.logs ? prices.value : size, variance, n, size);
  };
  if (prices.variance == nullptr) {
    fill([](Slot) { return Real{}; });
  } else {
    fill([&](Slot slot) { return slot.load(prices.variance); });
  }
  if (prices.lowest == nullptr) return;
  for_each_slot(n, [&](Slot slot) {
    slot.store(size, select(slot.load(prices.lowest) < aim.barrier, Real{}, slot.load(size)));
  });
}

[[gnu::flatten]] inline void weigh_drift(double direction, const double* size, const double* z,
                                         std::size_t n, double* log_density) {
  for_each_slot(n, [&](Slot slot) {
    const Real shift = direction * slot.load(size);
    slot.store(log_density, slot.load(log_density) + shift * (slot.load(z) - 0.5 * shift));
  });
}

}  // namespace quantail::kernels::QUANTAIL_ISA
