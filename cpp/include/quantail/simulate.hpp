#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <utility>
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

/// Waits for the result of the next job, and returns it.
using JobResults = std::function<std::string()>;
/// Starts jobs on other machines, each of which answers with `run_job`. A job names a seed and some
/// blocks in a few dozen bytes, and its result holds their sums and the scenarios near a quantile.
/// Both are for the same build of this library alone, and not for storing.
using Cluster = std::function<JobResults(const std::vector<std::string>& jobs)>;

/// One estimate for each measure, from one run. The bits depend neither on the number of threads
/// nor on whether a cluster draws the scenarios.
std::vector<Estimate> simulate(const Sampler& sampler, const std::vector<Measure>& measures,
                               const Run& run, const Execution& execution = {},
                               const Cluster& cluster = {});

/// A worker's part of `simulate`, given a sampler and measures that were made in the same way.
std::string run_job(const Sampler& sampler, const std::vector<Measure>& measures,
                    const std::string& job, const Execution& execution = {});

/// The first scenario of a block, and the number in it.
using BlockSpan = std::pair<std::uint64_t, std::size_t>;

/// How a stretch of scenarios is cut into blocks. They are of near-equal size and are batched in
/// turn to 64 sections, whose spread is the error of a stratified run. A short run has fewer, so
/// that its blocks still have room for strata. A run without `rtol` is the one stretch `Blocks(0, n
/// - pilot size, least sections, least block)`, so its scenarios can be drawn again.
class Blocks {
 public:
  /// Fix a standard error to 9%, at little cost in merging.
  static constexpr std::uint64_t kSections = 64;

  /// For one scenario or more.
  Blocks(std::uint64_t first, std::uint64_t scenarios,
         std::uint64_t least_sections = kLeastSections, std::uint64_t least_block = kLeastBlock);

  [[nodiscard]] std::uint64_t count() const { return count_; }
  /// The first scenario of a block; for `count()`, the end of the stretch.
  [[nodiscard]] std::uint64_t start_of(std::uint64_t block) const;
  [[nodiscard]] BlockSpan span_of(std::uint64_t block) const {
    return {start_of(block), start_of(block + 1) - start_of(block)};
  }

 private:
  std::uint64_t first_;
  std::uint64_t scenarios_;
  std::uint64_t count_;
};

/// VaR as in Aditri (2026): bisection on the estimated tail probability, with the same scenarios
/// drawn anew at each step, from `start` until the bracket is narrower than `tolerance`. It
/// converges to the VaR that `simulate` finds in one pass. `run.rtol` must be 0.
double bisect_var(const Sampler& sampler, VaR measure, const Run& run, double start,
                  double tolerance, const Execution& execution = {});

}  // namespace quantail
