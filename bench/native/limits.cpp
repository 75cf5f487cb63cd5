#include "limits.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <numeric>

#include "operations.hpp"
#include "quantail/execution.hpp"

namespace bench {
namespace {

double seconds_of(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// The limit's best time over the work's. They take turns, so a busy spell hits both.
double share_of(const Work& limit, const Work& work) {
  double least = seconds_of(limit);
  double own = seconds_of(work);
  for (double spent = 0; spent < 1;) {
    const std::array times{seconds_of(limit), seconds_of(work)};
    least = std::min(least, times[0]);
    own = std::min(own, times[1]);
    spent += times[0] + times[1];
  }
  return least / own;
}

void add_up(const double* a, const double* b, std::size_t size) {
  std::array<double, 16> sums{};
  for (std::size_t i = 0; i + sums.size() <= size; i += sums.size()) {
    const std::size_t ahead = std::min(i + 1024, size - sums.size());
    for (const double* line : {a + ahead, a + ahead + 8, b + ahead, b + ahead + 8})
      __builtin_prefetch(line, 0, 2);
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += a[i + k] + b[i + k];
  }
  double total = std::accumulate(sums.begin(), sums.end(), 0.0);
  benchmark::DoNotOptimize(total);
}

}  // namespace

void measure(benchmark::State& state, double items, const Work& work) {
  while (state.KeepRunning()) work();
  using benchmark::Counter;
  state.counters["each"] = Counter(items, Counter::kIsIterationInvariantRate | Counter::kInvert);
}

void measure_against_peak(benchmark::State& state, double items, const Work& work) {
  measure(state, items, work);
  if (!kCanCount || quantail::instruction_set() == "baseline") return;
  const std::uint64_t operations = count_operations(work);
  state.counters["ops"] = static_cast<double>(operations) / items;
  state.counters["peak"] = share_of([&] { multiply_adds(operations); }, work);
}

void measure_against_reading(benchmark::State& state, const double* a, const double* b,
                             std::size_t size, const Work& work) {
  measure(state, static_cast<double>(size), work);
  state.counters["bandwidth"] = share_of([&] { add_up(a, b, size); }, work);
}

}  // namespace bench
