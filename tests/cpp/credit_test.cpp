#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "numeric/gamma_beta.hpp"
#include "numeric/normal_map.hpp"
#include "numeric/student.hpp"
#include "quantail/quantail.hpp"

namespace quantail {
namespace {

CreditPortfolio pool() { return {std::vector<Loan>(100, {1, 0.01, 1, 0, 0.2})}; }

TEST(Credit, EachSamplerGivesThePoolsShortfall) {
  const std::vector<Measure> measures{ES{0.99}};
  const quantail::Run run{50'000, 1};
  for (const CreditSampler& sampler :
       {CreditSampler::plain(pool()), CreditSampler::two_step(pool(), measures),
        CreditSampler::adaptive(pool(), measures, run)}) {
    const Estimate found = simulate(sampler, measures, run)[0];
    EXPECT_NEAR(found.value, 11.79765, 4 * found.standard_error);
  }
}

TEST(Credit, TheSectionsSplitTheTailAmongTheLoans) {
  const quantail::Run run{20'000, 1};
  const CreditSampler sampler = CreditSampler::adaptive(pool(), {TailProbability{-1}}, run);
  double size = 0, sum = 0;
  for (std::uint64_t k = 0; k < Blocks::kSections; ++k) {
    const CreditSection section = sampler.section(run, k, {0, 0, 0});
    size += static_cast<double>(section.size);
    sum = std::accumulate(section.sums[2].begin(), section.sums[2].end(), sum);
  }
  EXPECT_EQ(size, static_cast<double>(run.n - sampler.pilot_size()));
  EXPECT_NEAR(sum / size, 1, 0.02);  // the mean loss

  const CreditSection all = sampler.section(run, 0, {0, 0, 0}, 1);
  EXPECT_EQ(static_cast<double>(all.size), size);
  EXPECT_NEAR(std::accumulate(all.sums[2].begin(), all.sums[2].end(), 0.0), sum, 1e-9 * sum);
  EXPECT_THROW((void)sampler.section(run, 0, {0, 0, 0}, 3), InputError);
  EXPECT_THROW((void)sampler.section(run, 16, {0, 0, 0}, 16), InputError);
}

TEST(Credit, BadLoansAreRefused) {
  CreditPortfolio portfolio = pool();
  portfolio.loans[3].pd = 1.5;
  EXPECT_THROW(CreditSampler::plain(portfolio), InputError);
  portfolio.loans[3].pd = 0.5;
  portfolio.loans[3].obligor = portfolio.loans[4].obligor = 7;
  EXPECT_THROW(CreditSampler::plain(portfolio), InputError);
}

TEST(GammaBeta, QuantilesMatchClosedForms) {
  const numeric::NormalMap table([](double z) { return numeric::beta_at_normal(3, 1, z); }, 5,
                                 1e-7);
  ASSERT_TRUE(table.tabulated());
  for (const double z : {-9.0, -2.3, 0.0, 0.7, 4.99, 7.0}) {
    const double below = numeric::normal_tail(-z);
    EXPECT_NEAR(table(z), std::cbrt(below), 2e-7);
    const double exponential = z < 0 ? -std::log1p(-below) : -std::log(numeric::normal_tail(z));
    EXPECT_NEAR(numeric::log_gamma_at_normal(1, z), std::log(exponential), 1e-10);
  }
}

}  // namespace
}  // namespace quantail
