// Timing a piece of work beside the most that the machine could do.
#pragma once

#include <benchmark/benchmark.h>

#include <cstddef>
#include <functional>

namespace bench {

using Work = std::function<void()>;

/// Times the work, and adds the counter "each": its time for one of `items`.
void measure(benchmark::State& state, double items, const Work& work);

/// The same on one thread. With AVX-512 on Linux it adds "ops", the 512-bit operations for an item,
/// and "peak", their rate as a share of that of a loop of nothing but multiply-adds.
void measure_against_peak(benchmark::State& state, double items, const Work& work);

/// The same for work that must read two arrays. "bandwidth" is its speed as a share of that of a
/// loop which only adds them up.
void measure_against_reading(benchmark::State& state, const double* a, const double* b,
                             std::size_t size, const Work& work);

}  // namespace bench
