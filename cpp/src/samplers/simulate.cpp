#include "quantail/simulate.hpp"

#include <algorithm>
#include <cmath>

#include "require.hpp"
#include "samplers/pass.hpp"
#include "samplers/pilot_check.hpp"
#include "samplers/stopping.hpp"
#include "tail/estimators.hpp"

namespace quantail {
namespace {

// Indices and counts stay exact in a double.
constexpr std::uint64_t kLargestRun = 10'000'000'000'000;

std::uint64_t block_count(std::uint64_t scenarios, std::uint64_t least, std::uint64_t size) {
  require(least >= 2 && least <= Blocks::kSections, "least_sections is ", least, "; give 2 to 64.");
  require(size >= 1 && size <= kMaxBlockSize, "least_block is ", size, "; give 1 to 1024.");
  constexpr std::uint64_t kRound = Blocks::kSections * kMaxBlockSize;
  const std::uint64_t blocks = (scenarios - 1) / size + 1;
  if (blocks < Blocks::kSections || size == kMaxBlockSize)
    return std::min(scenarios, std::max(blocks, least));
  return ((scenarios - 1) / kRound + 1) * Blocks::kSections;
}

/// Once a heavy tail is known from the model, what the scenarios show of it adds nothing.
void forget_symptoms(Estimate& estimate) {
  const auto is_symptom = [](Caveat caveat) {
    return caveat == Caveat::heavy_summands || caveat == Caveat::stray_scenarios;
  };
  auto& caveats = estimate.caveats;
  caveats.erase(std::remove_if(caveats.begin(), caveats.end(), is_symptom), caveats.end());
}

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
    forget_symptoms(estimate);
    tail::give_up_error_bar(estimate, Caveat::infinite_variance);
  } else if (limit < 3) {
    forget_symptoms(estimate);
    estimate.caveats.push_back(Caveat::heavy_tailed_error);
  } else if (estimate.standard_error == 0 && sampler.can_exceed(estimate.value)) {
    estimate.caveats.push_back(Caveat::flat_tail);
  }
  if (estimate.caveats.empty() && estimate.tail.count < 20) {
    estimate.caveats.push_back(Caveat::few_tail_points);
  }
  if (sampler.may_miss_losses()) estimate.caveats.push_back(Caveat::unfinished_search);
}

bool has(const Estimate& estimate, Caveat caveat) {
  return std::count(estimate.caveats.begin(), estimate.caveats.end(), caveat) > 0;
}

double width_ratio(const Estimate& estimate, double rtol) {
  return samplers::width_ratio(estimate.value, estimate.upper - estimate.lower,
                               has(estimate, Caveat::few_tail_points), rtol);
}

/// The next size to try, or nothing once more scenarios would not help.
std::optional<std::uint64_t> next_size(const std::vector<Estimate>& estimates, const Run& run,
                                       std::uint64_t first, Progress* progress) {
  const std::uint64_t done = estimates.front().n;
  double worst = 0;
  for (const Estimate& estimate : estimates) {
    if (!has(estimate, Caveat::infinite_variance)) {
      worst = std::max(worst, width_ratio(estimate, run.rtol));
    }
  }
  if (worst <= 1 || done == run.n) return std::nullopt;
  if (progress != nullptr) {
    progress->expected = static_cast<std::uint64_t>(std::min(
        samplers::needed_growth(worst) * static_cast<double>(done), static_cast<double>(run.n)));
  }
  const std::uint64_t wanted = samplers::next_stage(done, worst, first);
  return wanted + wanted / 4 >= run.n ? run.n : wanted;
}

std::optional<std::vector<Estimate>> attempt(const Sampler& sampler,
                                             const std::vector<Measure>& measures, const Run& run,
                                             double margin, const Execution& execution,
                                             const Cluster& cluster, std::vector<Blocks>* stages) {
  samplers::Pass pass(sampler, measures, run.seed, margin, execution, cluster);
  const std::uint64_t first = sampler.first_stage();
  require(first >= 2, "first_stage is ", first, "; give 2 or more.");
  std::optional<std::uint64_t> size = run.rtol > 0 && run.n > 2 * first ? first : run.n;
  std::optional<std::vector<Estimate>> estimates;
  while (size) {
    estimates = pass.advance_to(*size);
    if (!estimates) return std::nullopt;
    for (std::size_t k = 0; k < measures.size(); ++k) judge((*estimates)[k], measures[k], sampler);
    size = run.rtol > 0 ? next_size(*estimates, run, first, execution.progress) : std::nullopt;
  }
  if (stages != nullptr) *stages = pass.stages();
  return estimates;
}

}  // namespace

Blocks::Blocks(std::uint64_t first, std::uint64_t scenarios, std::uint64_t least_sections,
               std::uint64_t least_block)
    : first_(first),
      scenarios_(scenarios),
      count_(block_count(scenarios, least_sections, least_block)) {
  require(scenarios > 0, "scenarios is 0; give one or more.");
}

std::uint64_t Blocks::start_of(std::uint64_t block) const {
  return first_ + block * (scenarios_ / count_) + std::min(block, scenarios_ % count_);
}

std::vector<Estimate> simulate(const Sampler& sampler, const std::vector<Measure>& measures,
                               const Run& run, const Execution& execution, const Cluster& cluster) {
  return samplers::simulate_in_stages(sampler, measures, run, execution, cluster, nullptr);
}

std::vector<Estimate> samplers::simulate_in_stages(const Sampler& sampler,
                                                   const std::vector<Measure>& measures,
                                                   const Run& run, const Execution& execution,
                                                   const Cluster& cluster,
                                                   std::vector<Blocks>* stages) {
  require(run.n >= 2 && run.n <= kLargestRun, "n is ", run.n, "; give 2 to 1e13 scenarios.");
  require(run.rtol >= 0 && run.rtol < kInfinity, "rtol is ", run.rtol,
          "; give a positive share such as 0.001.");
  const std::uint64_t pilot = sampler.pilot_size();
  require(run.n >= pilot + 2, "n is ", run.n, ", and the pilot has used ", pilot, "; raise n.");
  const Run rest{run.n - pilot, run.seed, run.rtol};
  // A window can miss only if the weights are wild. The same scenarios are then drawn again.
  for (const double margin : {7.0, 70.0, kInfinity}) {
    if (auto estimates = attempt(sampler, measures, rest, margin, execution, cluster, stages)) {
      samplers::check_against_pilot(sampler.pilot(), measures, *estimates);
      for (Estimate& estimate : *estimates) {
        estimate.n += pilot;
        if (run.rtol > 0 && quantail::width_ratio(estimate, run.rtol) > 1) {
          estimate.caveats.push_back(Caveat::tolerance_not_met);
        }
      }
      return *estimates;
    }
  }
  throw std::logic_error("an open window missed its quantile");
}

}  // namespace quantail
