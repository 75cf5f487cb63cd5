#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <random>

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
  portfolio.loans[3].count = 2;
  portfolio.loans[3].obligor = portfolio.loans[4].obligor = 7;
  EXPECT_THROW(CreditSampler::plain(portfolio), InputError);
}

TEST(Credit, APoolUnderStressHasTheLossOfItsRows) {
  CreditPortfolio pooled;
  pooled.loans = {{5, 0.02, 1, 0, 0.2, 0, 0, 400},
                  {1, 0.1, 0.5, 0.2, 0.2, 0, 0, 400},
                  {-0.7, 0.05, 1, 0, 0.2, 0, 0, 400, true}};
  pooled.stresses = {{{1}, 0.1}};
  CreditPortfolio single = pooled;
  single.loans.clear();
  for (std::size_t k = 0; k < 400; ++k) {
    for (Loan loan : pooled.loans) {
      loan.count = 1;
      loan.obligor = k;
      single.loans.push_back(loan);
    }
  }
  const quantail::Run run{10'000, 1};
  const std::vector<Measure> measures{ES{0.99}};
  const Estimate plain = simulate(CreditSampler::plain(single), measures, run)[0];
  for (const CreditPortfolio& book : {pooled, single}) {
    const CreditSampler sampler = CreditSampler::adaptive(book, measures, run);
    const Estimate drawn = simulate(sampler, measures, run)[0];
    EXPECT_NEAR(drawn.value, plain.value, 4 * plain.standard_error);
    const CreditSection all = sampler.section(run, 0, {-1e9, -1e9, -1e9}, 1);
    EXPECT_GT(std::accumulate(all.sums[2].begin(), all.sums[2].end(), 0.0), 0);
    const CreditTail tail = CreditTransform(book).tail(measures, run).value();
    EXPECT_NEAR(tail.estimate(measures[0]).value().estimate.value, drawn.value,
                4 * drawn.standard_error + 1);
    const std::vector<double> parts = tail.contributions(0.99, {{}}, 0)[1].values[0];
    EXPECT_NEAR(std::accumulate(parts.begin(), parts.end(), 0.0), drawn.value, 0.005 * drawn.value);
  }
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

/// Obligors that lose 1 to 3 on a downgrade and five times as much on a default. A fifth are short.
CreditPortfolio migrating() {
  CreditPortfolio book;
  for (std::size_t k = 0; k < 150; ++k) {
    const double size =
        (k % 5 == 0 ? -1 : 1) * (1 + std::fmod(std::sqrt(2.0) * static_cast<double>(k), 2));
    book.loans.push_back({size, 0.08, 1, 0, 0.25, 0, k});
    book.loans.push_back({4 * size, 0.01, 1, 0, 0.25, 0, k});
  }
  return book;
}

TEST(CreditTransform, StepsAndShortPositionsMatchDrawnAssetValues) {
  const CreditPortfolio book = migrating();
  std::mt19937_64 generator(1);
  std::normal_distribution<double> normal;
  const double downgrade = -numeric::student_quantile(0.08, INFINITY);
  const double failure = -numeric::student_quantile(0.01, INFINITY);
  constexpr double kThreshold = 150, kScenarios = 200'000;
  double beyond = 0;
  for (int scenario = 0; scenario < kScenarios; ++scenario) {
    const double factor = normal(generator);
    double loss = 0;
    for (std::size_t k = 0; k < book.loans.size(); k += 2) {
      const double asset = 0.5 * factor + std::sqrt(0.75) * normal(generator);
      loss += book.loans[k].exposure * (asset < failure ? 5 : asset < downgrade ? 1 : 0);
    }
    beyond += loss > kThreshold ? 1 : 0;
  }
  const auto tail = CreditTransform(book).tail({TailProbability{kThreshold}}, {20'000, 1});
  ASSERT_TRUE(tail);
  EXPECT_EQ(tail->large_obligors(), 150);
  EXPECT_NEAR(tail->estimate(TailProbability{kThreshold})->estimate.value, beyond / kScenarios,
              4 * std::sqrt(beyond) / kScenarios);
}

TEST(CreditTransform, EachLoansPartIsTheSlopeOfTheShortfallInItsSize) {
  const auto tail_with = [](double scale, std::size_t loan) {
    CreditPortfolio book = migrating();
    book.loans[loan].exposure *= scale;
    return *CreditTransform(book).tail({VaR{0.999}, ES{0.999}}, {20'000, 1});
  };
  const CreditParts parts = tail_with(1, 0).contributions(0.999, {{}}, 0)[1];
  for (const std::size_t loan : {0, 1, 2, 3}) {  // a short and a long obligor's two steps
    const auto shortfall = [&](double scale) {
      return tail_with(scale, loan).estimate(ES{0.999})->estimate.value;
    };
    const double slope = (shortfall(1.1) - shortfall(0.9)) / 0.2;
    EXPECT_NEAR(parts.values[0][loan], slope, 0.02 * std::abs(slope));
  }
}

TEST(CreditTransform, LeavesAFewLargePointMassesToTheSamplers) {
  EXPECT_FALSE(CreditTransform(pool()).tail({VaR{0.999}}, {20'000, 1}));
}

}  // namespace
}  // namespace quantail
