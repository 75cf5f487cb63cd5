#pragma once

#include <cstdint>
#include <vector>

#include "quantail/estimate.hpp"
#include "quantail/execution.hpp"
#include "quantail/measures.hpp"
#include "quantail/sampler.hpp"

namespace quantail {

struct Run {
  /// The number of scenarios, from 2 to 1e13; with `rtol`, the most that may be used.
  std::uint64_t n = 100'000;
  std::uint64_t seed = 0;
  /// If positive, stop once every interval's half-width is this share of its value.
  double rtol = 0;
};

/// One estimate for each measure, from one run. The bits do not depend on the number of threads.
std::vector<Estimate> simulate(const Sampler& sampler, const std::vector<Measure>& measures,
                               const Run& run, const Execution& execution = {});

/// VaR as in Aditri (2026): bisection on the estimated tail probability, with the same scenarios
/// drawn anew at each step, from `start` until the bracket is narrower than `tolerance`. It
/// converges to the VaR that `simulate` finds in one pass. `run.rtol` must be 0.
double bisect_var(const Sampler& sampler, VaR measure, const Run& run, double start,
                  double tolerance, const Execution& execution = {});

}  // namespace quantail
