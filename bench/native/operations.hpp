// Counting operations on whole AVX2 or AVX-512 vectors without the processor's counters, which
// virtual machines often lack.
#pragma once

#include <cstdint>
#include <functional>

namespace bench {

#if defined(__linux__) && defined(__x86_64__)
inline constexpr bool kCanCount = true;
#else
inline constexpr bool kCanCount = false;
#endif

/// Steps through the work an instruction at a time. Loads, stores and copies do not count.
std::uint64_t count_operations(const std::function<void()>& work);

/// That many independent multiply-adds, which is the processor's peak.
void multiply_adds(std::uint64_t count);

}  // namespace bench
