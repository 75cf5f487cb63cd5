// Claim sizes from their cumulative hazards h = -log P(X > x), and back.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"
#include "kernels/single.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

/// Under this shape, a Pareto distribution is expanded about the exponential.
inline constexpr double kTinyShape = 1e-6;

[[gnu::flatten]] inline void claims(ClaimDistribution distribution, std::size_t n, double* h) {
  const double inverse = 1 / distribution.shape;
  if (distribution.family == ClaimDistribution::Family::lognormal) {
    in_place(h, n, [](Real x) { return min(exp(-min(x, splat(36))), splat(1 - 0x1p-53)); });
    in_place(h, n, normal_quantile);
    in_place(h, n, [&](Real z) {
      return distribution.location + distribution.scale * exp(-distribution.shape * z);
    });
  } else if (distribution.family == ClaimDistribution::Family::weibull) {
    in_place(h, n, [](Real x) { return log(max(x, splat(1e-300))); });
    in_place(h, n, [&](Real x) {
      return distribution.location + distribution.scale * exp(min(inverse * x, splat(600)));
    });
  } else if (__builtin_fabs(distribution.shape) < kTinyShape) {
    in_place(h, n, [&](Real x) {
      return distribution.location +
             distribution.scale * x *
                 (1 + distribution.shape * x * (0.5 + distribution.shape / 6 * x));
    });
  } else {
    in_place(h, n, [&](Real x) {
      return distribution.location +
             distribution.scale * inverse *
                 (exp_in_range(min(max(distribution.shape * x, splat(-600)), splat(600))) - 1);
    });
  }
}

[[gnu::flatten]] inline void survivals(ClaimDistribution distribution, std::size_t n, double* x) {
  const double unit = 1 / distribution.scale;
  const auto standard = [&](Real claim) {
    return min(max((claim - distribution.location) * unit, splat(1e-300)), splat(1e300));
  };
  if (distribution.family == ClaimDistribution::Family::lognormal) {
    in_place(x, n, [&](Real claim) { return log(standard(claim)) * (1 / distribution.shape); });
    in_place(x, n, normal_tail);
    return;
  }
  if (distribution.family == ClaimDistribution::Family::weibull) {
    in_place(x, n, [&](Real claim) { return exp(distribution.shape * log(standard(claim))); });
  } else if (__builtin_fabs(distribution.shape) < kTinyShape) {
    in_place(x, n, [&](Real claim) {
      const Real z = min(standard(claim), splat(1e3));
      return z * (1 - distribution.shape * z * (0.5 - distribution.shape / 3 * z));
    });
  } else {
    in_place(x, n, [&](Real claim) {
      const Real base = 1 + distribution.shape * standard(claim);
      return select(base > 0, log(max(base, splat(1e-300))) * (1 / distribution.shape),
                    splat(kInfinity));
    });
  }
  in_place(x, n, fall);
}

// All but the two largest claims of a sum are drawn in single precision. They err by about 1e-7,
// far under any standard error. The compiler vectorises these loops.

[[gnu::flatten]] inline void hazards(const float* __restrict floor, float stretch, std::size_t n,
                                     float* __restrict u, double* __restrict sum) {
  for (std::size_t i = 0; i < n; ++i) {
    u[i] = -stretch * single_log(floor[i] + (1 - floor[i]) * u[i]);
    sum[i] += static_cast<double>(u[i]);
  }
}

[[gnu::flatten]] inline void add_pareto_payments(ClaimDistribution distribution, ClaimLayer layer,
                                                 const float* __restrict h, std::size_t n,
                                                 double* __restrict sum) {
  const auto shape = static_cast<float>(distribution.shape);
  const double unit = distribution.scale / distribution.shape;
  const double offset = distribution.location - layer.deductible;
  for (std::size_t i = 0; i < n; ++i) {
    const double over = offset + unit * static_cast<double>(single_expm1(shape * h[i]));
    const double paid = over > layer.floor ? over : layer.floor;
    sum[i] += paid < layer.limit ? paid : layer.limit;
  }
}

[[gnu::flatten]] inline void add_payments(ClaimLayer layer, const double* claim, std::size_t n,
                                          double* sum) {
  for_each_slot(n, [&](Slot slot) {
    const Real paid =
        min(max(slot.load(claim) - layer.deductible, splat(layer.floor)), splat(layer.limit));
    slot.store(sum, slot.load(sum) + paid);
  });
}

[[gnu::flatten]] inline Tally conditional_terms(ClaimLayer layer, double x, const double* sum,
                                                const double* weight, const double* cap,
                                                std::size_t n, double* survival) {
  Real y{}, yy{}, largest{}, count{};
  for_each_slot(n, [&](Slot slot) {
    const Real gap = x - slot.load(sum);
    const Real chance =
        select(gap < layer.floor, splat(1), select(gap < layer.limit, slot.load(survival), Real{}));
    const Real term = slot.load(weight) * min(chance, slot.load(cap));
    slot.store(survival, term);
    y += term;
    yy += term * term;
    largest = max(term, largest);
    count = select(term > 0, count + 1, count);
  });
  Tally tally{};
  tally.count = sum_lanes(count);
  tally.largest = tally.largest_y = max_lane(largest);
  tally.w = tally.y = sum_lanes(y);
  tally.ww = sum_lanes(yy);
  return tally;
}

}  // namespace quantail::kernels::QUANTAIL_ISA
