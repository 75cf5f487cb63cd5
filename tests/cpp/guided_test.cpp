#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "backends.hpp"
#include "families/portfolios/guided/line_sampler.hpp"
#include "families/portfolios/rays/directions.hpp"
#include "quantail/quantail.hpp"
#include "random/sobol.hpp"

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

TEST_P(Tiles, LongProductsMatchNaiveLoopsInBothPrecisions) {
  constexpr std::size_t kSize = 275;
  std::vector<double> tile(kSize * kTile), root(kSize * kSize), mean(kSize);
  for (auto* numbers : {&tile, &root, &mean})
    RandomStream(numbers->size()).normal(0, numbers->size(), numbers->data());
  for (const bool triangular : {false, true}) {
    for (std::size_t k = 0; k < root.size() && triangular; ++k) root[k] *= k % kSize <= k / kSize;
    const std::vector<float> rounded(root.begin(), root.end());
    std::vector<double> exact(tile.size()), rough(tile.size());
    std::vector<float> room(2 * tile.size());
    table().affine_tile(mean.data(), {root.data(), kSize, kSize, triangular}, tile.data(),
                        exact.data());
    const Loadings<float> single{rounded.data(), kSize, kSize, triangular};
    ASSERT_TRUE(
        table().single_affine_tile(mean.data(), single, tile.data(), room.data(), rough.data()));
    for (std::size_t k = 0; k < tile.size(); k += 7) {
      double sum = mean[k / kTile];
      for (std::size_t j = 0; j < kSize; ++j)
        sum += root[k / kTile * kSize + j] * tile[j * kTile + k % kTile];
      ASSERT_NEAR(exact[k], sum, 1e-12);
      ASSERT_NEAR(rough[k], sum, 1e-4);
    }
    std::vector<double> huge = tile;
    huge.back() = -1e40;
    EXPECT_FALSE(
        table().single_affine_tile(mean.data(), single, huge.data(), room.data(), rough.data()));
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

/// x0^2 + x1^2, or with `ripple` a loss that each line crosses many times.
class Round final : public Revaluation {
 public:
  explicit Round(double ripple) : ripple_(ripple) {}
  std::size_t factor_count() const override { return 2; }
  void losses(const double* x, std::size_t count, double* out) const override {
    for (std::size_t s = 0; s < count; ++s) {
      const double square = x[s] * x[s] + x[kTileSize + s] * x[kTileSize + s];
      out[s] = square + ripple_ * std::sin(40 * square);
    }
  }

 private:
  double ripple_;
};

TEST(GuidedSampler, LinesAndTheirMixtureCoverAllTheProbability) {
  for (const double df : {std::numeric_limits<double>::infinity(), 3.0}) {
    // The radius does not depend on the ripple, and has a closed form.
    const auto tail = [&](double square) {
      return std::isinf(df) ? std::exp(-square / 2) : std::pow(1 + square / df, -df / 2);
    };
    const guided::Model model(
        {{0, {0.3, 0}, {1, 0.8}, df}, {0, 0}, {1, 0, 0, 1}, std::make_shared<Round>(2)});
    guided::Component tilt =
        guided::tilted_component(model.guide, 9, model.guide.tilt(9, TiltRule::ghs));
    guided::Component wide = guided::spread_component(2, 1.5);
    wide.share = 1;
    const double far = 20;
    const guided::LineSampler sampler{
        {model, {{tilt, 9, tail(9), -1e300}, {tilt, far, tail(far), 15}}, df, true},
        {{wide}, guided::Weighting::marginal, df}};
    constexpr std::size_t kBlocks = 300, kSize = 1000;
    for (const double square : {0.0, 4.0, 12.0}) {
      double sum = 0, squares = 0;
      for (std::size_t block = 0; block < kBlocks; ++block) {
        std::vector<double> losses(kSize), logs(kSize), x(2 * kSize);
        sampler.draw(model, 1, block * kSize, kSize,
                     {losses.data(), logs.data(), nullptr, x.data()});
        double mean = 0;
        for (std::size_t s = 0; s < kSize; ++s)
          mean += std::hypot(x[2 * s], x[2 * s + 1]) > std::sqrt(square) ? std::exp(logs[s]) / kSize
                                                                         : 0;
        sum += mean / kBlocks;
        squares += mean * mean / kBlocks;
      }
      const double error = std::sqrt((squares - sum * sum) / kBlocks);
      EXPECT_NEAR(sum, tail(square), 4 * error) << df << " " << square;
      EXPECT_LT(error, 0.03 * tail(square));
    }
  }
}

TEST(Rays, TheRadiusHasItsExactLikelihoodRatio) {
  // With two variables, P(radius > r) is (1 + r^2 / df)^(-df / 2).
  const rays::RadiusLaw law(2, 5, 3);
  constexpr std::size_t kTiles = 2000;
  double whole = 0, beyond = 0;
  for (std::size_t tile = 0; tile < kTiles; ++tile) {
    guided::Row chances, radii, logs;
    for (std::size_t s = 0; s < kTileSize; ++s)
      chances[s] = (static_cast<double>(tile * kTileSize + s) + 0.5) / (kTiles * kTileSize);
    law.draw(chances, radii, logs);
    for (std::size_t s = 0; s < kTileSize; ++s) {
      whole += std::exp(logs[s]) / (kTiles * kTileSize);
      beyond += radii[s] > 4 ? std::exp(logs[s]) / (kTiles * kTileSize) : 0;
    }
  }
  EXPECT_NEAR(whole, 1, 1e-5);
  EXPECT_NEAR(beyond, std::pow(1 + 16 / 5.0, -2.5), 1e-5);
}

TEST(Rays, AnAimsDensityIsThatOfAProjectedNormalVector) {
  rays::Aims aims(QuadraticForm(0, {1, 1}, {0, 0}, 5));
  aims.add({{1.5, -0.5}, {0.9, 2}});
  std::vector<double> tile(2 * kTileSize);
  for (std::size_t s = 0; s < kTileSize; ++s) {
    tile[s] = std::cos(0.1 * static_cast<double>(s));
    tile[kTileSize + s] = std::sin(0.1 * static_cast<double>(s));
  }
  std::array<guided::Row, 2> densities;
  aims.densities(tile.data(), densities.data());
  for (std::size_t s = 0; s < kTileSize; ++s) {
    constexpr double kStep = 1e-4;
    double integral = 0;
    for (int k = 0; k < 200'000; ++k) {
      const double r = (k + 0.5) * kStep;
      const double x = (r * tile[s] - 1.5) / 0.9, y = (r * tile[kTileSize + s] + 0.5) / 2;
      integral += r * std::exp(-(x * x + y * y) / 2) * kStep / (0.9 * 2);
    }
    EXPECT_NEAR(densities[1][s] / integral, 1, 1e-6) << s;
  }
}

TEST(GuidedSampler, SamplesLinesUnlessToldNotTo) {
  const GuidedModel model{{0, {0, 0}, {1, 0.9}}, {0, 0}, {1, 0, 0, 1}, std::make_shared<Round>(0)};
  const std::vector<Measure> measures{TailProbability{12}};
  const quantail::Run run{100'000, 1};
  EXPECT_FALSE(
      GuidedSampler::adaptive(model, measures, run, {}, LineSampling::never).samples_lines());
  const Estimate found = simulate(GuidedSampler::adaptive(model, measures, run), measures, run)[0];
  EXPECT_NEAR(found.value, std::exp(-6), 4 * found.standard_error);
  GuidedModel wrong = model;
  wrong.root[1] = 0.5;
  wrong.triangular = true;
  EXPECT_THROW(GuidedSampler::plain(wrong), InputError);
}

TEST(Sobol, EveryCoordinateIsEvenAndTheFirstTwoAreANet) {
  for (const std::size_t coordinate : {0U, 1U, 15U, 16U, 60U}) {
    const auto cells = random::sobol_cells(coordinate, {coordinate, 0, 0, 0});
    std::set<int> all(cells.begin(), cells.end()), first;
    for (std::size_t i = 0; i < 64; ++i) first.insert(cells[i] / 4);
    EXPECT_EQ(all.size(), 256U);
    EXPECT_EQ(first.size(), 64U);
  }
  const auto x = random::sobol_cells(0, {1, 0, 0, 0}), y = random::sobol_cells(1, {1, 0, 1, 0});
  std::set<int> squares;
  for (std::size_t i = 0; i < 256; ++i) squares.insert(x[i] / 16 * 16 + y[i] / 16);
  EXPECT_EQ(squares.size(), 256U);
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
