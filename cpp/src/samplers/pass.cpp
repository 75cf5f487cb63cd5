#include "samplers/pass.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "tail/wire.hpp"

namespace quantail {
namespace {

using tail::Accumulator;
using tail::kSections;

static_assert(kMaxBlockSize == kernels::kBlock && Blocks::kSections == kSections);

constexpr std::uint64_t kFirstWave = 1 << 13;      // scenarios before the windows first narrow
constexpr std::uint64_t kBlocksPerWave = 1 << 11;  // the most between two merges
constexpr double kTaskCost = 2e5;              // nanoseconds; less is not worth waking a thread for
constexpr double kJobCost = 2e7;               // less is not worth a message
constexpr std::size_t kMostJobs = 1 << 14;     // that a cluster is given at once
constexpr std::size_t kBatchPoints = 1 << 20;  // distortions sort about this many at a time
constexpr std::size_t kWindowPoints = 1 << 26;  // 1.6 GB

tail::Scheme scheme_of(const Sampler& sampler) {
  return sampler.stratified() ? tail::Scheme::sectioned : tail::Scheme::independent;
}

Accumulator::Grouping grouping(const Sampler& sampler, const Blocks& stage) {
  const double block = sampler.cost() * static_cast<double>(stage.start_of(1) - stage.start_of(0));
  const double per_task = std::floor(std::fmin(std::fmax(kTaskCost / block, 1), kSections));
  const double tasks = std::fmin(std::fmax(kJobCost / block / per_task, 1), kBlocksPerWave);
  return {static_cast<std::uint64_t>(per_task), static_cast<std::uint64_t>(tasks)};
}

struct Job {
  std::uint64_t seed;
  Blocks stage;
  std::uint64_t first, last;  // blocks

  void add_to(Accumulator& total, const Sampler& sampler, const Execution& execution) const {
    total.add_blocks(first, last, grouping(sampler, stage), execution,
                     [&](auto block, Accumulator& part) {
                       alignas(64) std::array<double, kMaxBlockSize> losses;
                       alignas(64) std::array<double, kMaxBlockSize> log_ratios;
                       const std::uint64_t start = stage.start_of(block);
                       const std::size_t size = stage.start_of(block + 1) - start;
                       const parallel::CountedBlock counted(size);
                       sampler.draw(seed, start, size, losses.data(), log_ratios.data());
                       part.add({losses.data(), nullptr, log_ratios.data(), size,
                                 static_cast<std::uint32_t>(block % kSections)});
                     });
  }
};

}  // namespace

std::string run_job(const Sampler& sampler, const std::vector<Measure>& measures,
                    const std::string& job, const Execution& execution) {
  Job blocks{0, Blocks(0, 1), 0, 0};
  Accumulator part(measures, scheme_of(sampler));
  tail::Unpacker given(job);
  given(blocks);
  part.carry_bounds(given);
  given.finish();
  blocks.add_to(part, sampler, execution);
  tail::Packer result;
  part.carry_content(result);
  return result.bytes();
}

namespace samplers {

Pass::Pass(const Sampler& sampler, const std::vector<Measure>& measures, std::uint64_t seed,
           double margin, const Execution& execution, const Cluster& cluster)
    : sampler_(&sampler),
      execution_(&execution),
      cluster_(&cluster),
      seed_(seed),
      margin_(margin),
      accumulator_(measures, scheme_of(sampler)),
      next_narrowing_(kFirstWave / 2) {}

std::optional<std::vector<Estimate>> Pass::advance_to(std::uint64_t n) {
  const Blocks stage(done_, n - done_, sampler_->least_sections(), sampler_->least_block());
  stages_.push_back(stage);
  dispatched_ = 0;
  for (std::uint64_t block = 0; block < stage.count();) {
    // A batch closes only when a good share of another is still to come.
    const bool room = stage.count() - block >= std::min(stage.count(), longest_wave() / 2);
    if (accumulator_.points_kept(true) > kBatchPoints && room &&
        !accumulator_.close_batch(*execution_)) {
      return std::nullopt;
    }
    const std::uint64_t last = wave_end(stage, block);
    draw(stage, block, last);
    block = last;
  }
  return accumulator_.estimates(true, *execution_);
}

std::uint64_t Pass::longest_wave() const {
  return kBlocksPerWave / std::max<std::size_t>(1, accumulator_.window_count());
}

std::uint64_t Pass::wave_end(const Blocks& stage, std::uint64_t first) const {
  const std::uint64_t wanted =
      std::max(kFirstWave, 3 * stage.start_of(first)) / (stage.start_of(1) - stage.start_of(0));
  return std::min(stage.count(),
                  first + std::max<std::uint64_t>(1, std::min(wanted, longest_wave())));
}

bool Pass::narrows_at(std::uint64_t scenario) const {
  return scenario >= next_narrowing_ && margin_ < kInfinity && accumulator_.window_count() > 0;
}

// All the waves until the windows next narrow can run at once.
void Pass::dispatch(const Blocks& stage, std::uint64_t first) {
  const std::uint64_t per_job = grouping(*sampler_, stage).per_job();
  std::vector<std::string> jobs;
  do {
    const std::uint64_t last = wave_end(stage, first);
    for (; first < last; first = std::min(first + per_job, last)) {
      tail::Packer job;
      job(Job{seed_, stage, first, std::min(first + per_job, last)});
      accumulator_.carry_bounds(job);
      jobs.push_back(job.bytes());
    }
  } while (first < stage.count() && jobs.size() < kMostJobs && !narrows_at(stage.start_of(first)));
  dispatched_ = first;
  results_ = (*cluster_)(jobs);
}

void Pass::draw(const Blocks& stage, std::uint64_t first, std::uint64_t last) {
  if (*cluster_) {
    if (first == dispatched_) dispatch(stage, first);
    const std::uint64_t per_job = grouping(*sampler_, stage).per_job();
    for (auto block = first; block < last; block += per_job) {
      if (execution_->cancel && execution_->cancel()) throw Cancelled();
      const std::string bytes = results_();
      tail::Unpacker result(bytes);
      Accumulator part = accumulator_.empty_copy();
      part.carry_content(result);
      result.finish();
      accumulator_.merge(part);
      if (Progress* progress = execution_->progress)
        progress->done += stage.start_of(std::min(block + per_job, last)) - stage.start_of(block);
    }
  } else {
    Job{seed_, stage, first, last}.add_to(accumulator_, *sampler_, *execution_);
  }
  done_ = stage.start_of(last);
  if (narrows_at(done_)) {
    accumulator_.narrow(margin_);
    next_narrowing_ = 2 * done_;
  }
  require(accumulator_.points_kept(false) <= kWindowPoints, "after ", done_,
          " scenarios the quantiles are still too uncertain to hold in memory. Use a sampler "
          "with more even weights, fewer levels or fewer scenarios.");
}

}  // namespace samplers
}  // namespace quantail
