#include <gtest/gtest.h>

#include <cmath>

#include "quantail/quantail.hpp"

namespace quantail {
namespace {

/// P(a sum of `terms` standard exponentials > x).
double erlang_tail(int terms, double x) {
  double sum = 0;
  for (int k = 0; k < terms; ++k) sum += std::exp(k * std::log(x) - x - std::lgamma(k + 1));
  return sum;
}

TEST(ConditionalEstimator, FindsTheTailOfASumOfExponentials) {
  const AggregateLoss loss(generalised_pareto(0, 0, 1), Count{8});
  quantail::Run run;
  run.n = 50'000;
  run.seed = 1;
  const TailProbability event{40};
  const ConditionalEstimator estimator(loss, {event}, run);
  const Estimate found = estimator.sample(run.seed, 0, run.n).estimate(event);
  EXPECT_NEAR(found.value, erlang_tail(8, 40), 4 * found.standard_error);
  EXPECT_LT(found.standard_error, 0.02 * found.value);
  EXPECT_GT(estimator.hazard_tilt(), 0.5);
}

TEST(AggregateLoss, IntegratesALayerOfParetoClaims) {
  // P(X > x) = (1 + x)^-2, whose integral from 1 to 4 is 1/2 - 1/5.
  const AggregateLoss loss(generalised_pareto(0.5, 0, 0.5), Count{1}, Layer{1, 3});
  EXPECT_NEAR(loss.payment_excess(0), 0.3, 1e-8);
  EXPECT_EQ(loss.payment_survival(3), 0);
  EXPECT_TRUE(std::isinf(loss.tail_index()));
}

TEST(AggregateLoss, TakesTablesOfClaimsAndOfCounts) {
  // 0 or 2 claims of 1 or 10: a total above 11 needs two of 10.
  const std::vector<double> counts{1, 0, 1};
  const AggregateLoss loss(discrete({1, 10}, {3, 1}),
                           Count{0, Count::Family::table, 3, 0, counts.data()});
  EXPECT_DOUBLE_EQ(loss.mean_count(), 1);
  EXPECT_NEAR(loss.payment_excess(0), 3.25, 1e-12);
  const Estimate found = simulate(ClaimSampler(loss), {TailProbability{11}}, {50'000, 1})[0];
  EXPECT_NEAR(found.value, 1.0 / 32, 4 * found.standard_error);
  EXPECT_THROW(discrete({2, 1}, {1, 1}), InputError);
}

TEST(AggregateLoss, DrawsAWideNegativeBinomialCountFromBins) {
  constexpr double kChance = 1e-4;
  const AggregateLoss loss(discrete({1}, {1}),
                           Count{0, Count::Family::negative_binomial, 1, kChance});
  const Estimate found = simulate(ClaimSampler(loss), {TailProbability{9'999.5}}, {2'000, 1})[0];
  EXPECT_NEAR(found.value, std::pow(1 - kChance, 10'000), 4 * found.standard_error);
}

TEST(Progress, CountsEachScenarioOnce) {
  const AggregateLoss loss(generalised_pareto(0, 0, 1), Count{600});
  Progress progress;
  simulate(ClaimSampler(loss), {VaR{0.9}}, {5'000, 1}, {2, {}, &progress});
  EXPECT_EQ(progress.done, 5'000);
}

}  // namespace
}  // namespace quantail
