#include "quantail/simulate.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "require.hpp"
#include "tail/accumulator.hpp"
#include "tail/estimators.hpp"

namespace quantail {
namespace {

using tail::kSections;

static_assert(kMaxBlockSize == kernels::kBlock && Blocks::kSections == kSections);

constexpr std::uint64_t kLargestRun = 10'000'000'000'000;
constexpr std::uint64_t kFirstStage = 1 << 14;     // scenarios before `rtol` is first tested
constexpr std::uint64_t kFirstWave = 1 << 13;      // scenarios before the windows first narrow
constexpr std::uint64_t kBlocksPerWave = 1 << 11;  // the most between two merges
constexpr double kTaskCost = 2e5;              // nanoseconds; less is not worth waking a thread for
constexpr std::size_t kBatchPoints = 1 << 20;  // distortions sort about this many at a time
constexpr std::size_t kWindowPoints = 1 << 26;  // 1.6 GB

/// One pass over a run's scenarios, with windows `margin` standard errors wide.
class Pass {
 public:
  Pass(const Sampler& sampler, const std::vector<Measure>& measures, std::uint64_t seed,
       double margin, const Execution& execution)
      : sampler_(&sampler),
        execution_(&execution),
        seed_(seed),
        margin_(margin),
        accumulator_(measures,
                     sampler.stratified() ? tail::Scheme::sectioned : tail::Scheme::independent) {}

  /// Draws up to scenario `n`, and estimates. Nothing if a window missed.
  std::optional<std::vector<Estimate>> advance_to(std::uint64_t n) {
    const Blocks stage(done_, n - done_);
    const std::uint64_t block_size = stage.start_of(1) - stage.start_of(0);
    const std::uint64_t longest =
        kBlocksPerWave / std::max<std::size_t>(1, accumulator_.window_count());
    for (std::uint64_t block = 0; block < stage.count();) {
      // A batch closes only when a good share of another is still to come.
      const bool room = stage.count() - block >= std::min(stage.count(), longest / 2);
      if (accumulator_.points_kept(true) > kBatchPoints && room &&
          !accumulator_.close_batch(*execution_)) {
        return std::nullopt;
      }
      const std::uint64_t wanted = std::max(kFirstWave, 3 * done_) / block_size;
      const std::uint64_t last =
          std::min(stage.count(), block + std::max<std::uint64_t>(1, std::min(wanted, longest)));
      draw(stage, block, last);
      block = last;
    }
    return accumulator_.estimates(true, *execution_);
  }

 private:
  void draw(const Blocks& stage, std::uint64_t first, std::uint64_t last) {
    const double block_cost =
        sampler_->cost() * static_cast<double>(stage.start_of(1) - stage.start_of(0));
    const double per_task = std::fmin(std::fmax(kTaskCost / block_cost, 1), kSections);
    accumulator_.add_blocks(first, last, static_cast<std::uint64_t>(per_task), *execution_,
                            [&](auto block, tail::Accumulator& part) {
                              alignas(64) std::array<double, kMaxBlockSize> losses;
                              alignas(64) std::array<double, kMaxBlockSize> log_ratios;
                              const std::uint64_t start = stage.start_of(block);
                              const std::size_t size = stage.start_of(block + 1) - start;
                              sampler_->draw(seed_, start, size, losses.data(), log_ratios.data());
                              part.add({losses.data(), nullptr, log_ratios.data(), size,
                                        static_cast<std::uint32_t>(block % kSections)});
                            });
    done_ = stage.start_of(last);
    if (done_ >= next_narrowing_ && margin_ < kInfinity) {
      accumulator_.narrow(margin_);
      next_narrowing_ = 2 * done_;
    }
    require(accumulator_.points_kept(false) <= kWindowPoints, "after ", done_,
            " scenarios the quantiles are still too uncertain to hold in memory. Use a sampler "
            "with more even weights, fewer levels or fewer scenarios.");
  }

  const Sampler* sampler_;
  const Execution* execution_;
  std::uint64_t seed_;
  double margin_;
  tail::Accumulator accumulator_;
  std::uint64_t done_ = 0;
  std::uint64_t next_narrowing_ = kFirstWave / 2;
};

/// Adds what the sampler knows of the tail, and what the scenarios alone cannot show.
void judge(Estimate& estimate, const Measure& measure, const Sampler& sampler) {
  const auto* g = std::get_if<Distortion>(&measure);
  if (g == nullptr && !std::holds_alternative<ES>(measure)) {
    if (estimate.tail.count == 0) estimate.caveats.push_back(Caveat::beyond_sample);
  } else if (const double exponent = g != nullptr ? g->exponent() : 1;
             exponent * sampler.tail_index() <= 1) {
    estimate.value = estimate.lower = estimate.upper = kInfinity;
    estimate.standard_error = 0;
    estimate.caveats = {Caveat::diverges};
  } else if (const double limit = sampler.moment_limit(exponent); limit <= 2) {
    tail::give_up_error_bar(estimate, Caveat::infinite_variance);
  } else if (limit < 3) {
    estimate.caveats.push_back(Caveat::heavy_tailed_error);
  }
  if (estimate.caveats.empty() && estimate.tail.count < 20) {
    estimate.caveats.push_back(Caveat::few_tail_points);
  }
  if (sampler.may_miss_losses()) estimate.caveats.push_back(Caveat::unfinished_search);
}

bool has(const Estimate& estimate, Caveat caveat) {
  return std::count(estimate.caveats.begin(), estimate.caveats.end(), caveat) > 0;
}

/// The interval's half-width over the one that is wanted.
double shortfall(const Estimate& estimate, double rtol) {
  if (has(estimate, Caveat::diverges)) return 0;
  if (has(estimate, Caveat::few_tail_points)) return kInfinity;
  const double half_width = (estimate.upper - estimate.lower) / 2;
  return half_width == 0 ? 0 : half_width / (rtol * std::abs(estimate.value));
}

/// The next size to try, or nothing once more scenarios would not help.
std::optional<std::uint64_t> next_size(const std::vector<Estimate>& estimates, const Run& run) {
  const std::uint64_t done = estimates.front().n;
  double worst = 0;
  for (const Estimate& estimate : estimates) {
    if (!has(estimate, Caveat::infinite_variance)) {
      worst = std::max(worst, shortfall(estimate, run.rtol));
    }
  }
  if (worst <= 1 || done == run.n) return std::nullopt;
  const double growth = std::clamp(1.1 * worst * worst, 1.5, 8.0);
  const auto wanted = static_cast<std::uint64_t>(growth * static_cast<double>(done));
  return wanted + wanted / 4 >= run.n ? run.n : wanted;
}

std::optional<std::vector<Estimate>> attempt(const Sampler& sampler,
                                             const std::vector<Measure>& measures, const Run& run,
                                             double margin, const Execution& execution) {
  Pass pass(sampler, measures, run.seed, margin, execution);
  std::optional<std::uint64_t> size = run.rtol > 0 && run.n > 2 * kFirstStage ? kFirstStage : run.n;
  std::optional<std::vector<Estimate>> estimates;
  while (size) {
    estimates = pass.advance_to(*size);
    if (!estimates) return std::nullopt;
    for (std::size_t k = 0; k < measures.size(); ++k) judge((*estimates)[k], measures[k], sampler);
    size = run.rtol > 0 ? next_size(*estimates, run) : std::nullopt;
  }
  return estimates;
}

}  // namespace

Blocks::Blocks(std::uint64_t first, std::uint64_t scenarios)
    : first_(first),
      scenarios_(scenarios),
      count_(std::min(scenarios, ((scenarios - 1) / (kSections * kMaxBlockSize) + 1) * kSections)) {
  require(scenarios > 0, "scenarios is 0; give one or more.");
}

std::uint64_t Blocks::start_of(std::uint64_t block) const {
  return first_ + block * (scenarios_ / count_) + std::min(block, scenarios_ % count_);
}

std::vector<Estimate> simulate(const Sampler& sampler, const std::vector<Measure>& measures,
                               const Run& run, const Execution& execution) {
  require(run.n >= 2 && run.n <= kLargestRun, "n is ", run.n, "; give 2 to 1e13 scenarios.");
  require(run.rtol >= 0 && run.rtol < kInfinity, "rtol is ", run.rtol,
          "; give a positive share such as 0.001.");
  const std::uint64_t pilot = sampler.pilot_size();
  require(run.n >= pilot + 2, "n is ", run.n, ", and the pilot has used ", pilot, "; raise n.");
  const Run rest{run.n - pilot, run.seed, run.rtol};
  // A window can miss only if the weights are wild. The same scenarios are then drawn again.
  for (const double margin : {7.0, 70.0, kInfinity}) {
    if (auto estimates = attempt(sampler, measures, rest, margin, execution)) {
      for (Estimate& estimate : *estimates) {
        estimate.n += pilot;
        if (run.rtol > 0 && shortfall(estimate, run.rtol) > 1) {
          estimate.caveats.push_back(Caveat::tolerance_not_met);
        }
      }
      return *estimates;
    }
  }
  throw std::logic_error("an open window missed its quantile");
}

}  // namespace quantail
