// Each hot path on one thread, beside its limit.
#include <algorithm>
#include <array>
#include <cmath>

#include "limits.hpp"
#include "models.hpp"

namespace bench {
namespace {

using benchmark::State;

constexpr std::size_t kSize = qt::kMaxBlockSize;
struct alignas(64) Block : std::array<double, kSize> {};

void uniform_draw(State& state) {
  Block out;
  measure_against_peak(state, kSize, [&] { qt::RandomStream(1).uniform(0, kSize, out.data()); });
}

void normal_draw(State& state) {
  Block out;
  measure_against_peak(state, kSize, [&] { qt::RandomStream(1).normal(0, kSize, out.data()); });
}

void draw(State& state, const qt::Sampler& sampler, std::size_t count = kSize, double steps = 1) {
  Block losses, ratios;
  measure_against_peak(state, static_cast<double>(count) * steps,
                       [&] { sampler.draw(1, 0, count, losses.data(), ratios.data()); });
}

void tilted_normal(State& state) { draw(state, tilted({})); }
void tilted_t(State& state) { draw(state, tilted({0, 1, 5})); }
void plain_book(State& state) { draw(state, qt::GuidedSampler::plain(guided_book())); }

void stratified_book(State& state) {
  draw(state,
       qt::GuidedSampler::adaptive(guided_book(), var_and_es(), {}, {}, qt::LineSampling::never));
}

void book_by_lines(State& state) {
  const auto sampler = qt::GuidedSampler::adaptive(guided_book(), {qt::VaR{0.99}}, {});
  if (!sampler.samples_lines()) state.SkipWithError("the pilot did not choose lines");
  draw(state, sampler, 960);
}

void underlying_of_many(State& state) {
  draw(state, qt::GuidedSampler::plain(large_book()), qt::kTileSize, 500);
}

void loan(State& state) {
  draw(state, qt::CreditSampler::adaptive(loans(), var_and_es(), {}), qt::kTileSize, 1000);
}

void treaty_year(State& state) { draw(state, treaty_years().aimed_at(var_and_es(), {}), 256); }
void line_of_business(State& state) {
  draw(state, ten_lines().aimed_at(var_and_es(), {}), 256, 10);
}

void conditional_claim(State& state) {
  const qt::ConditionalEstimator estimator({qt::generalised_pareto(0.5, 0, 0.5), {100}});
  measure_against_peak(state, 100.0 * kSize,
                       [&] { benchmark::DoNotOptimize(estimator.sample(1, 0, kSize, {1, {}})); });
}

void claim(State& state) { draw(state, qt::ClaimSampler(ten_claims()), kSize, 10); }
void gbm_step(State& state) { draw(state, qt::PathSampler::plain(euler_gbm()), 256, 100); }
void heston_step(State& state) { draw(state, qt::PathSampler::plain(heston()), 256, 100); }

void revalue(State& state, const qt::OptionBook& book) {
  Block factors, losses;
  qt::RandomStream(1).normal(0, kSize, factors.data());
  for (double& x : factors) x *= 0.06;
  measure_against_peak(state, 16.0 * qt::kTileSize * 10, [&] {
    for (int k = 0; k < 16; ++k) book.losses(factors.data(), qt::kTileSize, losses.data());
  });
}

void option_by_table(State& state) { revalue(state, *reference_book()); }
void option_by_fine_table(State& state) { revalue(state, *reference_book(0.06)); }
/// Hours from expiry at the horizon, an option is too sharply bent for a table.
void option_by_formula(State& state) { revalue(state, *reference_book(0.041)); }

void read(State& state, const std::vector<qt::Measure>& measures, bool logs) {
  constexpr std::size_t kPoints = 10'000'000;
  std::vector<double> losses(kPoints), second(kPoints);
  qt::RandomStream(1).normal(0, kPoints, losses.data());
  qt::RandomStream(2).uniform(0, kPoints, second.data());
  for (std::size_t i = 0; logs && i < kPoints; ++i) {
    second[i] = -2.33 * (losses[i] + 2.33 / 2);
    losses[i] += 2.33;
  }
  const auto make = logs ? qt::Sample::importance : qt::Sample::empirical;
  const qt::Sample sample = make(losses.data(), second.data(), kPoints);
  measure_against_reading(state, losses.data(), second.data(), kPoints,
                          [&] { benchmark::DoNotOptimize(sample.estimate(measures, {1, {}})); });
}

void sums(State& state) { read(state, {qt::TailProbability{2.33}}, false); }
void selection(State& state) { read(state, var_and_es(), false); }
void selection_from_tilted_logs(State& state) { read(state, var_and_es(), true); }

// A fixed number of iterations, or the search for one would count the operations several times.
constexpr int kBlocks = 5000;
BENCHMARK(uniform_draw)->Iterations(kBlocks);
BENCHMARK(normal_draw)->Iterations(kBlocks);
BENCHMARK(tilted_normal)->Iterations(kBlocks);
BENCHMARK(tilted_t)->Iterations(kBlocks);
BENCHMARK(option_by_table)->Iterations(kBlocks);
BENCHMARK(option_by_fine_table)->Iterations(kBlocks);
BENCHMARK(option_by_formula)->Iterations(kBlocks);
BENCHMARK(plain_book)->Iterations(kBlocks);
BENCHMARK(stratified_book)->Iterations(kBlocks);
BENCHMARK(book_by_lines)->Iterations(kBlocks);
BENCHMARK(underlying_of_many)->Iterations(kBlocks);
BENCHMARK(loan)->Iterations(kBlocks);
BENCHMARK(treaty_year)->Iterations(kBlocks);
BENCHMARK(line_of_business)->Iterations(kBlocks);
BENCHMARK(claim)->Iterations(kBlocks);
BENCHMARK(conditional_claim)->Iterations(kBlocks);
BENCHMARK(gbm_step)->Iterations(kBlocks);
BENCHMARK(heston_step)->Iterations(kBlocks);
BENCHMARK(sums)->Iterations(20);
BENCHMARK(selection)->Iterations(20);
BENCHMARK(selection_from_tilted_logs)->Iterations(20);

}  // namespace
}  // namespace bench
