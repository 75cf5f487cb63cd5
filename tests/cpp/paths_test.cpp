#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "backends.hpp"
#include "families/diffusions/hazard.hpp"
#include "families/diffusions/price.hpp"
#include "quantail/quantail.hpp"

namespace quantail {
namespace {

double normal_tail(double z) { return std::erfc(z / std::sqrt(2.0)) / 2; }

class PathKernels : public kernels::OnEachBackend {};
RUN_ON_EACH_BACKEND(PathKernels);

TEST_P(PathKernels, EveryRuleGivesTheNormalHazard) {
  using Rule = Elasticity::Rule;
  for (const auto& [rule, error] : {std::pair{Rule::closed_form, 1e-12},
                                    {Rule::quadrature, 1e-9},
                                    {Rule::cubic_grid, 1e-5},
                                    {Rule::linear_grid, 3e-3}}) {
    Elasticity elasticity;
    elasticity.rule = rule;
    const paths::HazardRule hazard(elasticity);
    const bool grid = rule == Rule::cubic_grid || rule == Rule::linear_grid;
    for (double d = -30; d < (grid ? 8 : 30); d += 0.173) {
      double found = d;
      table().hazards_of_normal(hazard.view(), 1, &found);
      const double truth = std::exp(-d * d / 2) / std::sqrt(2 * std::acos(-1.0)) / normal_tail(d);
      EXPECT_NEAR(found, truth, error * (grid ? 1 : truth)) << d;
    }
  }
}

TEST_P(PathKernels, TheVarianceStepIsAndersens) {
  const double kappa = 0.5, theta = 0.04, xi = 1, dt = 0.1;
  const paths::Price price({Heston{1, 0, 0, kappa, theta, xi, -0.7}});
  constexpr std::size_t kCount = 203;
  std::vector<double> v = uniforms(kCount), z = uniforms(kCount, 2), x(kCount), pending(kCount);
  for (double& entry : v) entry = std::pow(entry, 4);
  for (double& entry : z) entry = 8 * entry - 4;
  std::vector<double> next = v;
  ASSERT_TRUE(table().heston_step(price.step(dt), z.data(), nullptr, kCount,
                                  {x.data(), nullptr, next.data(), pending.data(), true}));
  for (std::size_t i = 0; i < kCount; ++i) {
    const double e = std::exp(-kappa * dt);
    const double m = theta + (v[i] - theta) * e;
    const double psi = xi * xi * (1 - e) / kappa * (v[i] * e + theta * (1 - e) / 2) / (m * m);
    const double p = (psi - 1) / (psi + 1);
    double truth = std::max(0.0, m / (1 - p) * std::log((1 - p) / normal_tail(z[i])));
    if (psi <= 1.5) {
      const double bb = 2 / psi - 1 + std::sqrt(2 / psi * (2 / psi - 1));
      truth = m / (1 + bb) * std::pow(std::sqrt(bb) + z[i], 2);
    }
    EXPECT_NEAR(next[i], truth, 1e-12);
  }
}

TEST(PathSampler, TakesTheCallersOwnDiffusion) {
  Diffusion process;  // the difference of two Brownian motions
  process.x0 = {0, 0};
  process.motions = 2;
  process.drift = [](double, const double*, std::size_t n, double* out) {
    std::fill_n(out, 2 * n, 0);
  };
  process.diffusion = [](double, const double*, const double* dw, std::size_t n, double* out) {
    std::copy_n(dw, 2 * n, out);
  };
  process.loss = [](const double* x, std::size_t n, double* out) {
    for (std::size_t i = 0; i < n; ++i) out[i] = std::abs(x[2 * i] - x[2 * i + 1]);
  };
  const std::vector<Measure> event{TailProbability{10}};
  const quantail::Run run{20'000, 1};
  const Estimate found =
      simulate(PathSampler::adaptive({process, 2, 7}, event, run), event, run)[0];
  EXPECT_NEAR(found.value, 2 * normal_tail(5), 4 * found.standard_error);
  EXPECT_LT(found.standard_error, 0.01 * found.value);
  process.loss = nullptr;
  EXPECT_THROW(PathSampler::plain({process}), InputError);
}

TEST(PathSampler, IsCancelledWithinABlock) {
  int calls = 0;
  Diffusion process{
      {0}, 1, {}, {}, [](const double*, std::size_t n, double* out) { std::fill_n(out, n, 0); }};
  process.drift = [&](double, const double*, std::size_t n, double* out) {
    ++calls;
    std::fill_n(out, n, 0);
  };
  process.diffusion = [](double, const double*, const double* dw, std::size_t n, double* out) {
    std::copy_n(dw, n, out);
  };
  const Execution execution{1, [&] { return calls > 100; }};
  EXPECT_THROW(simulate(PathSampler::plain({process, 1, kMaxSteps}), {VaR{0.9}}, {}, execution),
               Cancelled);
  EXPECT_LT(calls, 200);
}

}  // namespace
}  // namespace quantail
