#include <gtest/gtest.h>

#include <cmath>

#include "quantail/quantail.hpp"

namespace quantail {
namespace {

Estimate aimed(const InsuranceSampler& plain, const Measure& measure) {
  const quantail::Run run{30'000, 1};
  return simulate(plain.aimed_at({measure}, run), {measure}, run)[0];
}

TEST(Insurance, ATreatyYearPaysClaimByClaim) {
  const std::vector<Treaty> treaties{{{10, 20}, 5, std::vector<double>{8}, Treaty::Side::net}};
  TreatyYear year(treaties);
  for (const double claim : {30, 50, 25}) year.add(claim);  // they recover 15, 20 and 5
  EXPECT_EQ(year.total(), 105 - 40 + 8);
  EXPECT_EQ(year.largest(), 30);
}

TEST(Insurance, SundtsLayer) {
  const AggregateLoss claims(generalised_pareto(1 / 1.2, 100, 100 / 1.2),
                             {0, Count::Family::poisson, 0.5});
  const Estimate found =
      aimed(treaty_sampler(claims, {{{100, 100}, 0, std::vector<double>{0, 0}}}), ES{0.995});
  EXPECT_NEAR(found.value, 271.61228, 4 * found.standard_error);
}

TEST(Insurance, TenLomaxLinesUnderASurvivalClaytonCopula) {
  const std::vector lines(10, generalised_pareto(0.4, 0, 0.4));
  const Estimate found =
      aimed(total_sampler(lines, {Copula::Family::survival_clayton, 0.4}), ES{0.9999});
  EXPECT_NEAR(found.value, 436.77343, 4 * found.standard_error);
  EXPECT_LT(found.standard_error, 2);
  EXPECT_THROW(total_sampler(lines, {Copula::Family::gumbel, 0.5}), InputError);
}

TEST(Insurance, ATableHasPointMassesGapsAndATail) {
  const auto table = tabulated({0, 1, 1, 2}, {0, 0, 5, 7}, 0, 3);
  std::vector<double> x{0.5, 1, 1.5, 3};
  table->claims(x.data(), x.size());
  EXPECT_EQ(x, (std::vector<double>{0, 0, 6, 10}));
  x = {-1, 0, 5, 8};
  sliced(table, {{1, 6}, {7, 9}})->survivals(x.data(), x.size());
  EXPECT_EQ(x, (std::vector<double>{1, std::exp(-1.0), std::exp(-2.0), 0}));
}

TEST(Insurance, RearrangingEvensOutTheRows) {
  EXPECT_EQ(rearranged_sums({{1, 2, 3, 4}, {-2, -1, 0, 1}}), std::vector<double>(4, 2));
  EXPECT_THROW(rearranged_sums({{2, 1}}), InputError);
}

}  // namespace
}  // namespace quantail
