// Whole calls for VaR and ES by each model's best method, with their set-up and their pilots.
#include "limits.hpp"
#include "models.hpp"

namespace bench {
namespace {

using Call = qt::Estimate (*)(const qt::Run&, const qt::Execution&);

qt::Estimate linear_t(const qt::Run& run, const qt::Execution& execution) {
  return simulate(tilted({0, 1, 5}), var_and_es(), run, execution).back();
}

qt::Estimate option_book(const qt::Run& run, const qt::Execution& execution) {
  const auto sampler = qt::GuidedSampler::adaptive(guided_book(), var_and_es(), run, execution);
  return simulate(sampler, var_and_es(), run, execution).back();
}

qt::Estimate claims(const qt::Run& run, const qt::Execution& execution) {
  const qt::ConditionalEstimator estimator(ten_claims(), var_and_es(), run, execution);
  return estimator.sample(run.seed, 0, run.n - estimator.pilot_size(), execution)
      .estimate(qt::ES{0.99}, execution);
}

qt::Estimate heston_paths(const qt::Run& run, const qt::Execution& execution) {
  const auto sampler = qt::PathSampler::adaptive(heston(), var_and_es(), run, execution);
  return simulate(sampler, var_and_es(), run, execution).back();
}

qt::Estimate credit(const qt::Run& run, const qt::Execution& execution) {
  const auto sampler = qt::CreditSampler::adaptive(loans(), var_and_es(), run, execution);
  return simulate(sampler, var_and_es(), run, execution).back();
}

template <qt::InsuranceSampler (*Make)()>
qt::Estimate insurance(const qt::Run& run, const qt::Execution& execution) {
  return simulate(Make().aimed_at(var_and_es(), run, execution), var_and_es(), run, execution)
      .back();
}

/// "error" is ES's standard error as a share of its value.
template <Call Estimate>
void run(benchmark::State& state) {
  const qt::Run run{static_cast<std::uint64_t>(state.range(0)), 1};
  const qt::Execution execution{static_cast<int>(state.range(1)), {}};
  qt::Estimate found;
  measure(state, static_cast<double>(run.n), [&] { found = Estimate(run, execution); });
  state.counters["error"] = found.standard_error / found.value;
}

constexpr auto kSizes = [](auto* family) {
  family->ArgNames({"n", "threads"})->UseRealTime()->Unit(benchmark::kMicrosecond);
  family->Args({1000, 1})->Args({500'000, 1})->Args({500'000, 2});
};

BENCHMARK(run<linear_t>)->Apply(kSizes);
BENCHMARK(run<option_book>)->Apply(kSizes);
BENCHMARK(run<claims>)->Apply(kSizes);
BENCHMARK(run<heston_paths>)->Apply(kSizes);
BENCHMARK(run<credit>)->Apply(kSizes);
BENCHMARK(run<insurance<treaty_years>>)->Apply(kSizes);
BENCHMARK(run<insurance<ten_lines>>)->Apply(kSizes);

}  // namespace
}  // namespace bench
