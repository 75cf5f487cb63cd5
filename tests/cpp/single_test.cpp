// The kernels for a sum's smaller claims, in single precision.
#include <algorithm>
#include <cmath>

#include "backends.hpp"
#include "random/philox.hpp"

namespace quantail::kernels {
namespace {

class Single : public OnEachBackend {};
RUN_ON_EACH_BACKEND(Single);

TEST_P(Single, UniformsAreTheCountersWordsAndFinerInTheTail) {
  constexpr std::size_t kCounters = 20'003;
  std::vector<float> u(4 * kCounters + 1, -1);
  table().single_uniforms({5, 7, 1, 2}, kCounters, u.data());
  EXPECT_EQ(u.back(), -1);
  int redrawn = 0;
  for (std::size_t k = 0; k < 4 * kCounters; ++k) {
    const std::size_t half = k / (2 * kCounters), counter = k % (2 * kCounters) / 2;
    const double word = random::philox({5, 7 + counter, 1, 2})[2 * half + k % 2] * 0x1p-32;
    if (word > kCoarsest) {
      ASSERT_NEAR(u[k], word, 1e-7);
    } else {
      ASSERT_TRUE(u[k] > 0 && u[k] <= kCoarsest);
      redrawn += std::abs(u[k] - word) > 1e-8;
    }
  }
  EXPECT_GT(redrawn, 5);
}

TEST_P(Single, HazardsAndParetoPaymentsMatchDoublePrecision) {
  constexpr std::size_t kCount = 1001;
  const std::vector<double> drawn = uniforms(kCount);
  std::vector<float> u(kCount), floor(kCount, 1e-19F);
  std::transform(drawn.begin(), drawn.end(), u.begin(),
                 [](double x) { return static_cast<float>(std::exp(-40 * x * x * x)); });
  std::vector<float> h = u;
  std::vector<double> sums(kCount, 1), paid(kCount, 0);
  table().hazards(floor.data(), 2, kCount, h.data(), sums.data());
  table().add_pareto_payments({ClaimDistribution::Family::pareto, 0.5, 3, 2}, {4, 0, 1e9}, h.data(),
                              kCount, paid.data());
  for (std::size_t i = 0; i < kCount; ++i) {
    const double hazard = -2 * std::log(1e-19 + u[i]), claim = 3 + 4 * std::expm1(0.5 * h[i]);
    ASSERT_NEAR(h[i], hazard, 3e-7 * (1 + hazard));
    ASSERT_EQ(sums[i], 1.0 + h[i]);
    ASSERT_NEAR(paid[i], std::clamp(claim - 4, 0.0, 1e9), 1e-7 * (3 + hazard) * claim);
  }
}

}  // namespace
}  // namespace quantail::kernels
