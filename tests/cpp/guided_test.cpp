#include <algorithm>
#include <array>
#include <cmath>

#include "backends.hpp"
#include "quantail/quantail.hpp"

namespace quantail::kernels {
namespace {

class Tiles : public OnEachBackend {};
RUN_ON_EACH_BACKEND(Tiles);

TEST_P(Tiles, ProductsSumsAndRanksMatchNaiveLoops) {
  constexpr std::size_t kRows = 5, kFactors = 7;
  const std::vector<double> tile = uniforms(kRows * kTile, 1), root = uniforms(kFactors * kRows, 2),
                            mean = uniforms(kFactors, 3), edges{0.2, 0.5, 0.9};
  std::vector<double> product(kFactors * kTile), quadratic(kTile), distance(kTile);
  std::vector<std::uint8_t> ranks(kTile);
  table().affine_tile(mean.data(), {root.data(), kFactors, kRows, false}, tile.data(),
                      product.data());
  table().quadratic_tile(2, mean.data(), root.data(), kRows, tile.data(), quadratic.data());
  table().distance_tile(mean.data(), root.data(), kRows, tile.data(), distance.data());
  table().rank_tile(edges.data(), edges.size(), tile.data(), ranks.data());
  for (std::size_t s = 0; s < kTile; ++s) {
    std::vector<double> factors = mean;
    double q = 2, d = 0;
    for (std::size_t j = 0; j < kRows; ++j) {
      const double x = tile[j * kTile + s];
      for (std::size_t i = 0; i < kFactors; ++i) factors[i] += root[i * kRows + j] * x;
      q += mean[j] * x + root[j] * x * x;
      d += std::pow((x - mean[j]) * root[j], 2);
    }
    for (std::size_t i = 0; i < kFactors; ++i)
      ASSERT_NEAR(product[i * kTile + s], factors[i], 1e-14);
    ASSERT_NEAR(quadratic[s], q, 1e-14);
    ASSERT_NEAR(distance[s], d, 1e-14);
    ASSERT_EQ(ranks[s], std::lower_bound(edges.begin(), edges.end(), tile[s]) - edges.begin());
  }
}

TEST_P(Tiles, PutsMatchBlackScholesInLongDouble) {
  for (const double deviation : {1e-4, 0.2, 3.0, 20.0}) {
    const Put put{1, 90, deviation, 1 / deviation,
                  std::log(100.0 / 90) / deviation - deviation / 2};
    std::vector<double> returns = uniforms(kTile), loss(kTile);
    for (double& x : returns) x = 4 * x * x - 1.1;
    table().holding_tile({100, 0, 0, false, &put, 1}, returns.data(), loss.data());
    for (std::size_t s = 0; s < kTile; ++s) {
      const long double price = 100 * std::max(1.0L + returns[s], 1e-300L);
      const long double d1 = logl(price / 90) / deviation + deviation / 2;
      const long double value =
          (90 * erfcl((d1 - deviation) / sqrtl(2)) - price * erfcl(d1 / sqrtl(2))) / 2;
      ASSERT_NEAR(-loss[s], static_cast<double>(value), 2e-13) << deviation << " " << returns[s];
    }
  }
}

/// |x0| + x1, which its guide, x1 alone, half misses.
class TwoSided final : public Revaluation {
 public:
  std::size_t factor_count() const override { return 2; }
  void losses(const double* x, std::size_t count, double* out) const override {
    for (std::size_t s = 0; s < count; ++s) out[s] = std::abs(x[s]) + x[kTileSize + s];
  }
};

TEST(OptionBook, ItsCurvesAgreeWithItsPositionsToRoundingInsideAndOutside) {
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    std::array<double, 16> u;
    RandomStream(seed).uniform(0, u.size(), u.data());
    std::vector<Position> positions;
    for (std::size_t k = 0; k < 1 + seed % 3; ++k) {
      const double* v = &u[4 * k];
      positions.push_back({0, static_cast<Instrument>((seed + k) % 2), 2 * v[0] - 1,
                           100 * std::exp(2 * v[1] - 1), 3 * v[2] * v[2], 0.8 * v[3]});
    }
    const OptionBook book(positions, {{100}, 0.3 * u[14] * u[14], 0.05, seed % 5 == 0});
    std::array<double, kTile> returns, whole;
    std::array<double, 3 * kTile> parts{};
    RandomStream(seed, 1).normal(0, kTile, returns.data());
    for (double& x : returns) x *= 0.5 * u[15];
    book.losses(returns.data(), kTile, whole.data());
    book.position_losses(returns.data(), parts.data());
    for (std::size_t s = 0; s < kTile; ++s)
      ASSERT_NEAR(whole[s], parts[s] + parts[kTile + s] + parts[2 * kTile + s], 5e-12) << seed;
  }
}

TEST(GuidedSampler, TakesACallersRevaluationAndSurvivesAPoorGuide) {
  const GuidedModel model{{0, {0, 1}, {0, 0}}, {0, 0}, {1, 0, 0, 1}, std::make_shared<TwoSided>()};
  const std::vector<Measure> measures{TailProbability{6}};
  const quantail::Run run{100'000, 1};
  const Estimate found = simulate(GuidedSampler::adaptive(model, measures, run), measures, run)[0];
  const double one_side = std::erfc(3) / 2;  // x1 + x0 and x1 - x0 are independent
  EXPECT_NEAR(found.value, one_side * (2 - one_side), 4 * found.standard_error);
  EXPECT_LT(found.standard_error, 0.03 * found.value);
  EXPECT_EQ(found.n, run.n);
}

TEST(QuadraticForm, TwoEqualSquaresAreExponential) {
  const QuadraticForm form(1, {0, 0}, {0.5, 0.5});
  EXPECT_NEAR(form.survival(601) / std::exp(-600), 1, 1e-9);
  EXPECT_NEAR(form.quantile(0.99), 1 + std::log(100), 1e-10);
  EXPECT_NEAR(form.expected_excess(4), std::exp(-3), 1e-12);
  EXPECT_NEAR(form.tilt(5, TiltRule::ghs), 0.75, 1e-9);
}

TEST(OptionBook, NamesABadPosition) {
  EXPECT_THROW(OptionBook({{0, Instrument::put, 1, 100, 1, -0.2}}, {{100}, 0.1}), InputError);
  EXPECT_THROW(OptionBook({{1, Instrument::stock, 1}}, {{100}, 0.1}), InputError);
}

TEST(OptionBook, AnAmericanPutHasItsValueAndGivesBackItsVolatility) {  // by a fine binomial tree
  Position put{0, Instrument::put, 1, 40, 1, 0.2};
  put.exercise = Exercise::american;
  const Market market{{36}, 0, 0.06};
  EXPECT_NEAR(greeks(put, market).value, 4.4867, 2e-4);
  EXPECT_NEAR(implied_volatility(put, market, 4.4867).value_or(0), 0.2, 1e-4);
}

}  // namespace
}  // namespace quantail::kernels
