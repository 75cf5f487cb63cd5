#include <gtest/gtest.h>

#include <cmath>
#include <memory>
#include <vector>

#include "families/portfolios/holdings/effects.hpp"
#include "families/portfolios/marginals.hpp"
#include "quantail/quantail.hpp"

namespace quantail {
namespace {

double loss_at(const Revaluation& book, const std::vector<double>& moves) {
  std::vector<double> tile(moves.size() * kTileSize), losses(kTileSize);
  rows_to_tile(moves.data(), 1, moves.size(), tile.data());
  book.losses(tile.data(), 1, losses.data());
  return losses[0];
}

double discounted(const Bond& bond, double yield) {
  double sum = std::pow(1 + yield / bond.frequency, -bond.periods);
  for (int k = 0; k < bond.periods; ++k)
    sum += bond.coupon / bond.frequency * std::pow(1 + yield / bond.frequency, k - bond.periods);
  return sum;
}

TEST(Bonds, LoseWhatTheirPaymentsDoWithinAndBeyondTheSeries) {
  const Bond bond{100, 0.05, 2, 41.3, 0.04, 0, 1, 0.25, 2};
  const auto held = bonds({bond}, 0);
  for (const double size : {1e-4, 0.01, -0.02, 0.2}) {
    const double change = 0.75 * size + 0.25 * 2 * size + 0.001;
    EXPECT_NEAR(loss_at(*held, {size, 2 * size, 0.001}),
                100 * (discounted(bond, 0.04) - discounted(bond, 0.04 + change)), 1e-7);
  }
  EXPECT_NEAR(bond_yield(bond, discounted(bond, 0.07)).value_or(0), 0.07, 1e-12);
  EXPECT_FALSE(bond_yield(bond, -1));
  EXPECT_THROW(bonds({{100, -1}}, 0), InputError);
}

// The factors are a share in pounds, EURGBP and EURUSD, and the book is in dollars.
Book foreign_book() {
  const Market market{{50}, 0, 0.03};
  const ExchangeRate pound{1.25, 3};
  const auto share =
      std::make_shared<OptionBook>(std::vector{Position{0, Instrument::stock, 10}}, market);
  return {3,
          {converted(share, pound), converted(forwards({{0, -4, 45, 2}}, market), pound),
           converted(cash({100}), {1.1, 2})},
          {{{2}, {1}}}};
}

TEST(Book, ConvertsEachHoldingAtTheScenariosOwnRate) {
  const auto value = [](double share, double euro_in_pounds, double euro) {
    const double pounds = 6 * 50 * share + 4 * 45 * std::exp(-0.06);
    return pounds * 1.25 * euro / euro_in_pounds + 110 * euro;
  };
  EXPECT_NEAR(loss_at(foreign_book(), {-0.2, 0.1, 0.05}), value(1, 1, 1) - value(0.8, 1.1, 1.05),
              1e-10);
  EXPECT_EQ(foreign_book().position_count(), 3U);
  EXPECT_THROW(Book(1, {converted(cash({1}), {1, 5})}), InputError);
}

TEST(Book, SplitsALossAmongFactorsThatActInPairs) {
  const std::vector<double> moves{-0.2, 0, 0.05};
  std::vector<double> tile(3 * kTileSize), effects(3 * kTileSize);
  rows_to_tile(moves.data(), 1, 3, tile.data());
  models::factor_effects(foreign_book(), tile.data(), effects.data());
  EXPECT_NEAR(effects[0], 60 * 1.25 * 1.025, 1e-10);
  EXPECT_NEAR(effects[0] + effects[2 * kTileSize], loss_at(foreign_book(), moves), 1e-10);
}

TEST(CashDividends, LeaveAnAmericanCallBetweenItsEuropeanBounds) {
  Market market{{100}, 0.01, 0.05};
  market.cash_dividends = {{{0.5, 8}}};
  Position call{0, Instrument::call, 1, 90, 1, 0.25};
  const double european = greeks(call, market).value;
  EXPECT_NEAR(european, greeks(call, {{100 - 8 * std::exp(-0.025)}, 0, 0.05}).value, 1e-12);
  call.exercise = Exercise::american;
  const OptionBook book({call}, market);
  EXPECT_GT(book.values()[0], european + 1);
  EXPECT_LT(book.values()[0], greeks(call, {{100}, 0, 0.05}).value);
  EXPECT_NEAR(loss_at(book, {-1}), book.values()[0], 1e-9);
  EXPECT_NEAR(loss_at(book, {9}), book.values()[0] - (1000 - 90 * std::exp(-0.05 * 0.49)), 1e-3);
}

TEST(QuantileTable, FollowsAPowerAndStopsAtItsReach) {
  const auto power = [](double z) { return z * std::pow(1 + z * z, 0.3); };
  std::vector<double> below, above;
  for (const double z : models::QuantileTable::nodes(1e6, 256)) {
    below.push_back(-z);
    above.push_back(power(z));
  }
  const models::QuantileTable table(1e6, 256, below, above);
  const std::vector<double> z{0, 0.3, 77, 9e5, -5, 1e300};
  std::vector<double> found(z.size());
  table.apply(z.data(), z.size(), 1, 1, 2, found.data());
  for (std::size_t k = 0; k < 4; ++k) EXPECT_NEAR(found[k], 1 + 2 * power(z[k]), 1e-5 * found[k]);
  EXPECT_NEAR(found[4], -9, 1e-12);
  EXPECT_NEAR(found[5], 1 + 2 * above.back(), 1e-9 * found[5]);
}

}  // namespace
}  // namespace quantail
