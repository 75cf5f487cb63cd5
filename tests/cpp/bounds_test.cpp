#include <gtest/gtest.h>

#include <cmath>

#include "bounds/canonical.hpp"
#include "quantail/quantail.hpp"

namespace quantail {
namespace {

TEST(MomentClass, TwoMomentsGiveCantellisBounds) {
  const MomentClass distributions({1, 5});
  EXPECT_NEAR(distributions.bounds(VaR{0.99}).lower, 1 - 2 / std::sqrt(99), 1e-12);
  EXPECT_NEAR(distributions.bounds(VaR{0.99}).upper, 1 + 2 * std::sqrt(99), 1e-11);
  EXPECT_NEAR(distributions.bounds(ES{0.99}).lower, 1, 1e-12);
  EXPECT_NEAR(distributions.bounds(ES{0.99}).upper, 1 + 2 * std::sqrt(99), 1e-11);
  EXPECT_NEAR(distributions.bounds(TailProbability{7}).upper, 0.1, 1e-15);
}

TEST(MomentClass, NamesTheFirstImpossibleOrder) {
  try {
    const MomentClass distributions({0, 1, 0, 0.5, 0, 15});
    FAIL() << "a kurtosis under 1 was accepted";
  } catch (const MomentError& error) {
    EXPECT_EQ(error.order(), 4);
  }
}

TEST(Canonical, EveryLawLiesInTheSupportAndHasTheMoments) {
  std::vector<double> moments;
  for (int order = 1; order <= 12; ++order) {
    moments.push_back(1.0 / (order + 1));
    const bounds::Canonical distributions(moments, {0, 1});
    for (int step = 0; step < 50; ++step) {
      const bounds::Rule distribution =
          distributions.through(distributions.standardise(step / 50.0));
      for (int power = 0; power <= order; ++power) {
        double sum = 0;
        for (std::size_t k = 0; k < distribution.size; ++k) {
          ASSERT_NEAR(distributions.loss(distribution.nodes[k]), 0.5, 0.5 + 1e-7);
          sum += static_cast<double>(distribution.weights[k]) *
                 std::pow(distributions.loss(distribution.nodes[k]), power);
        }
        ASSERT_NEAR(sum, 1.0 / (power + 1), 1e-10) << order << " " << step << " " << power;
      }
    }
  }
}

TEST(FrequencyBand, BoundsAnEventAndItsComplement) {
  const FrequencyBand band(4);
  EXPECT_DOUBLE_EQ(band.greatest(0.01), 0.04);
  EXPECT_DOUBLE_EQ(band.least(0.01), 0.0025);
  EXPECT_DOUBLE_EQ(band.greatest(0.6), 0.9);  // its complement may be only so much rarer
  EXPECT_DOUBLE_EQ(band.least(0.9), 0.6);
  EXPECT_THROW(FrequencyBand(0.5), InputError);
}

TEST(FrequencyBand, SimulatesTheNormalDistributionsBounds) {
  const FrequencyBand band;
  const LinearLoss normal{};
  const Measure measure = ES{0.999};
  const TiltedSampler sampler(normal,
                              choose_settings(normal, {band.lower(measure), band.upper(measure)}));
  const Interval bounds = band.bounds(sampler, measure, {100'000});
  // The density at the quantile over the tail, for tails of 0.002 and 0.0005.
  EXPECT_NEAR(bounds.lower, 3.1700966, 0.002);
  EXPECT_NEAR(bounds.upper, 3.5543807, 0.002);
}

}  // namespace
}  // namespace quantail
