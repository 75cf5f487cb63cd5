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

}  // namespace
}  // namespace quantail
