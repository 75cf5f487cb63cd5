#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <string>

namespace quantail {

/// How far a call has come, in scenarios. Read it from `Execution::cancel`, or from any thread.
struct Progress {
  std::atomic<std::uint64_t> done{0};
  /// With `Run::rtol`, how many the error so far calls for; 0 until that is known.
  std::atomic<std::uint64_t> expected{0};
};

/// How a call runs. Nothing here changes a result.
struct Execution {
  /// From 1 to 1024, or 0 for `default_threads()`.
  int threads = 0;
  /// Polled between blocks, on the calling thread alone. True ends the call with `Cancelled`.
  std::function<bool()> cancel;
  /// If given, the call counts its work there.
  Progress* progress = nullptr;
};

/// OpenMP's thread limit, cut to the CPU affinity and the container's quota; 1 without OpenMP.
int default_threads();

/// "baseline", "avx2" or "avx512": the widest on offer, unless QUANTAIL_SIMD names another.
std::string instruction_set();

}  // namespace quantail
