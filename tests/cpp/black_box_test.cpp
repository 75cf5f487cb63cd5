#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <thread>

#include "quantail/quantail.h"
#include "quantail/quantail.hpp"

namespace quantail {
namespace {

const std::vector<Measure> kShortfall{ES{0.999}};
constexpr double kNormalShortfall = 3.367090077063990;  // phi(z) / 0.001, at z of 0.999

Factors independent(std::size_t count, double variance = 1,
                    double df = std::numeric_limits<double>::infinity()) {
  std::vector<double> shape(count * count);
  for (std::size_t k = 0; k < count; ++k) shape[k * count + k] = variance;
  return {std::vector<double>(count), shape, df};
}

double sum(const std::vector<double>& x) { return std::accumulate(x.begin(), x.end(), 0.0); }
double product(const std::vector<double>& x) { return x[0] * x[1]; }

bool has(const Estimate& found, Caveat caveat) {
  return std::count(found.caveats.begin(), found.caveats.end(), caveat) > 0;
}

TEST(BlackBox, FindsBothWaysToALargeProduct) {
  // The product of two normals has the density K0(|x|) / pi, whose ES is by quadrature.
  for (const unsigned rounds : {0U, 4U}) {
    const auto found = estimate(product, independent(2), kShortfall, {2000, 1, 0, rounds})[0];
    EXPECT_NEAR(found.value, 6.008545, 4 * found.standard_error);
    EXPECT_LT(found.standard_error, 0.02 * found.value);
    EXPECT_TRUE(found.warnings.empty());
  }
}

TEST(BlackBox, CallsOnTheCallingThreadUnlessToldThatMoreAreSafe) {
  std::atomic<int> elsewhere{0};
  const auto loss = [&, caller = std::this_thread::get_id()](const std::vector<double>& x) {
    elsewhere += static_cast<int>(std::this_thread::get_id() != caller);
    return product(x);
  };
  const auto alone = estimate(loss, independent(2), kShortfall, {4000, 1})[0];
  EXPECT_EQ(elsewhere, 0);
  const auto shared = estimate(loss, independent(2), kShortfall, {4000, 1}, {3, {}})[0];
  EXPECT_EQ(shared.value, alone.value);
  EXPECT_EQ(shared.standard_error, alone.standard_error);
}

TEST(BlackBox, WarnsOfAShortStockUnderHeavyLogReturnsAndNotOfALongOne) {
  const Factors returns = independent(1, 0.02 * 0.02, 4);
  const auto short_stock = [](const std::vector<double>& x) { return 100 * std::expm1(x[0]); };
  const auto long_stock = [](const std::vector<double>& x) { return -100 * std::expm1(x[0]); };
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    const CallBudget budget{2000, seed, 0, seed % 2 == 0 ? 4U : 0U};
    const auto endless = estimate(short_stock, returns, kShortfall, budget)[0];
    ASSERT_TRUE(has(endless, Caveat::may_diverge)) << seed;
    EXPECT_EQ(endless.warnings.size(), endless.caveats.size());
    EXPECT_NE(endless.warnings[0].find("infinite"), std::string::npos) << endless.warnings[0];
    EXPECT_TRUE(estimate(long_stock, returns, kShortfall, budget)[0].warnings.empty()) << seed;
  }
}

TEST(BlackBox, CountsEveryCall) {
  std::uint64_t calls = 0;
  const auto loss = [&](const std::vector<double>& x) { return ++calls, sum(x); };
  const auto wide = estimate(loss, independent(200, 1.0 / 200), kShortfall, {2000, 1})[0];
  EXPECT_EQ(calls, 2000U);
  EXPECT_EQ(wide.n, calls);
  EXPECT_NEAR(wide.value, kNormalShortfall, 4 * wide.standard_error);

  calls = 0;
  const auto loose = estimate(loss, independent(4, 0.25), kShortfall, {100'000, 1, 0.05})[0];
  EXPECT_EQ(loose.n, calls);
  EXPECT_LT(calls, 3000U);
  EXPECT_LT(loose.upper - loose.lower, 0.1 * loose.value);
  EXPECT_NEAR(loose.value, kNormalShortfall, 4 * loose.standard_error);
}

TEST(BlackBox, EachRoundIsOneCallOfABatch) {
  std::vector<std::size_t> sizes;
  const auto loss = [&](const double* rows, std::size_t count, double* losses) {
    sizes.push_back(count);
    for (std::size_t s = 0; s < count; ++s) losses[s] = rows[2 * s] * rows[2 * s + 1];
  };
  const auto found = estimate(loss, independent(2), kShortfall, {10'000, 1, 0, 4})[0];
  EXPECT_LE(sizes.size(), 4U);
  EXPECT_EQ(std::accumulate(sizes.begin(), sizes.end(), std::size_t{0}), 10'000U);
  EXPECT_EQ(found.value, estimate(product, independent(2), kShortfall, {10'000, 1, 0, 4})[0].value);
}

TEST(BlackBox, TakesTheCallersQuantilesUnderACopula) {
  // Two unit exponentials add up to a gamma variable, with P(L > x) = (1 + x) exp(-x).
  const Marginal exponential{[](double p) { return -std::log1p(-p); }};
  const RiskFactors apart({exponential, exponential});
  const auto tail = estimate(sum, apart, {TailProbability{12}}, {4000, 1})[0];
  EXPECT_NEAR(tail.value, 13 * std::exp(-12.0), 4 * tail.standard_error);
  EXPECT_LT(tail.standard_error, 0.05 * tail.value);
  // A copula leaves each marginal as it is.
  const RiskFactors tied({exponential, exponential}, {1, 0.6, 0.6, 1}, 4);
  const auto second = [](const std::vector<double>& x) { return x[1]; };
  const auto es = estimate(second, tied, kShortfall, {4000, 1})[0];
  EXPECT_NEAR(es.value, 1 + std::log(1000.0), 4 * es.standard_error);
}

TEST(BlackBox, AFailureReachesTheCallerWithItsScenario) {
  const auto root = [](const std::vector<double>& x) { return std::sqrt(2.5 + x[1]); };
  try {
    estimate(root, independent(2), kShortfall, {2000, 1});
    FAIL();
  } catch (const LossError& error) {
    EXPECT_LT(error.factors().at(1), -2.5);
  }
  const auto fails = [](const std::vector<double>&) -> double { throw std::range_error("own"); };
  for (const int threads : {0, 2})
    EXPECT_THROW(estimate(fails, independent(2), kShortfall, {}, {threads, {}}), std::range_error);
}

std::vector<double> products(const std::vector<double>& rows) {
  std::vector<double> losses(rows.size() / 2);
  for (std::size_t s = 0; s < losses.size(); ++s) losses[s] = rows[2 * s] * rows[2 * s + 1];
  return losses;
}

TEST(AskTell, ARefusedAnswerChangesNothing) {
  for (const unsigned rounds : {0U, 3U}) {
    const CallBudget budget{2000, 1, 0, rounds};
    AskTell run(independent(2), kShortfall, budget);
    while (!run.done()) {
      EXPECT_THROW((void)run.results(), InputError);
      const std::vector<double> losses = products(run.ask());
      std::vector<double> wrong = losses;
      wrong.back() = std::numeric_limits<double>::infinity();
      EXPECT_THROW(run.tell(wrong), LossError);
      wrong.pop_back();
      EXPECT_THROW(run.tell(wrong), InputError);
      EXPECT_EQ(products(run.ask()), losses);
      run.tell(losses);
    }
    EXPECT_EQ(run.results()[0].value,
              estimate(product, independent(2), kShortfall, budget)[0].value);
    EXPECT_THROW(run.tell({1}), InputError);
  }
}

TEST(AskTell, MayBeDroppedAfterAnyRound) {
  for (int told = 0; told < 12; ++told) {
    AskTell run(independent(2), kShortfall, {2000, 1});
    for (int k = 0; k < told && !run.done(); ++k) run.tell(products(run.ask()));
    const std::size_t size = run.round_size();
    const AskTell moved = std::move(run);
    EXPECT_EQ(moved.round_size(), size);
  }
}

TEST(CInterface, RefusesInWordsAndThenGoesOn) {
  const std::unique_ptr<quantail_run, void (*)(quantail_run*)> owner(quantail_new(), quantail_free);
  quantail_run* run = owner.get();
  const auto refused = [&](int status) {
    return status == QUANTAIL_BAD_INPUT && std::string(quantail_error(run)).size() > 20;
  };
  const std::array<double, 4> identity{1, 0, 0, 1}, impossible{1, 2, 2, 1};
  std::array<double, 5> figures{};
  EXPECT_EQ(quantail_start(nullptr, 2000, 1, 0, 0), QUANTAIL_BAD_INPUT);
  EXPECT_TRUE(refused(quantail_start(run, 2000, 1, 0, 0)));
  EXPECT_TRUE(refused(quantail_set_factors(run, 2, nullptr, identity.data(), 0)));
  EXPECT_TRUE(refused(quantail_set_copula(run, 2, impossible.data(), 0)));
  EXPECT_TRUE(refused(quantail_add_measure(run, QUANTAIL_ES, 99.9, 0)));
  EXPECT_TRUE(refused(quantail_add_measure(run, 77, 0.999, 0)));
  EXPECT_TRUE(refused(quantail_tell(run, 5, figures.data())));
  ASSERT_EQ(quantail_set_copula(run, 2, identity.data(), 0), QUANTAIL_OK);
  ASSERT_EQ(quantail_add_measure(run, QUANTAIL_TAIL_PROBABILITY, 12, 0), QUANTAIL_OK);
  ASSERT_EQ(quantail_start(run, 4000, 1, 0, 4), QUANTAIL_OK);
  while (const std::size_t size = quantail_round_size(run)) {
    std::vector<double> rows(2 * size), losses(size, std::nan(""));
    EXPECT_TRUE(refused(quantail_result(run, 0, figures.data())));
    EXPECT_TRUE(refused(quantail_ask(run, 1, size, rows.data())));
    EXPECT_TRUE(refused(quantail_tell(run, size, losses.data())));
    ASSERT_EQ(quantail_ask(run, 0, size, rows.data()), QUANTAIL_OK);
    for (std::size_t s = 0; s < size; ++s) losses[s] = -std::log(rows[2 * s] * rows[2 * s + 1]);
    ASSERT_EQ(quantail_tell(run, size, losses.data()), QUANTAIL_OK);
  }
  EXPECT_TRUE(refused(quantail_result(run, 1, figures.data())));
  ASSERT_EQ(quantail_result(run, 0, figures.data()), QUANTAIL_OK);
  EXPECT_NEAR(figures[0], 13 * std::exp(-12.0), 4 * figures[1]);
  EXPECT_LT(figures[2], figures[0]);
  EXPECT_GT(figures[3], figures[0]);
  EXPECT_EQ(figures[4], 4000);
  EXPECT_STREQ(quantail_warnings(run, 0), "");
}

}  // namespace
}  // namespace quantail
