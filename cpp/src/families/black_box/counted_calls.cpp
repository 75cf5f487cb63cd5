#include "families/black_box/counted_calls.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "require.hpp"
#include "samplers/stored_sampler.hpp"

namespace quantail::black_box {
namespace {

constexpr std::size_t kMostDiagnosed = 2'000'000;  // calls that are sorted for the diagnostics
constexpr double kNoVariance = 0.5;                // the Pareto shape of an estimate's terms
constexpr double kSteadyTail = 100;     // effective scenarios; with fewer, such terms undercover
constexpr double kHarmlessBias = 0.25;  // in standard errors; a 95% interval then covers 94%

/// The places of the scenarios, section by section.
std::vector<std::uint32_t> by_section(const std::vector<std::uint8_t>& sections) {
  std::array<std::uint32_t, Blocks::kSections + 1> starts{};
  for (const std::uint8_t section : sections) ++starts[section + 1U];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::uint32_t> places(sections.size());
  for (std::uint32_t i = 0; i < places.size(); ++i) places[starts[sections[i]]++] = i;
  return places;
}

}  // namespace

void CountedCalls::add(const double* stage_losses, const Vector& stage_ratios,
                       const std::vector<std::uint8_t>& stage_sections,
                       const std::vector<bool>& pulled_in) {
  for (std::size_t i = 0; i < pulled_in.size(); ++i) {
    if (pulled_in[i]) pulled_in_.push_back(losses.size() + i);
  }
  losses.insert(losses.end(), stage_losses, stage_losses + stage_ratios.size());
  log_ratios.insert(log_ratios.end(), stage_ratios.begin(), stage_ratios.end());
  sections.insert(sections.end(), stage_sections.begin(), stage_sections.end());
}

// How much each estimate would rise if the scenarios that were pulled in lost twice as much past
// the least estimate. Under a Pareto tail of index 2, that is what pulling them in has left out.
std::vector<double> CountedCalls::remote_parts(const std::vector<Measure>& measures,
                                               const std::vector<Estimate>& estimates,
                                               const Execution& execution) const {
  std::vector<double> parts(estimates.size());
  if (pulled_in_.empty()) return parts;
  double least = kInfinity;
  for (const Estimate& own : estimates) least = std::min(least, own.value);
  CountedCalls doubled = *this;
  for (const std::size_t i : pulled_in_) doubled.losses[i] += std::max(losses[i] - least, 0.0);
  const std::vector<Estimate> raised = doubled.estimate(measures, execution);
  for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = raised[k].value - estimates[k].value;
  return parts;
}

std::vector<Estimate> CountedCalls::estimate(const std::vector<Measure>& measures,
                                             const Execution& execution) const {
  // They are put in the order in which one run of their size would fill its sections.
  const std::size_t size = losses.size();
  const std::vector<std::uint32_t> from = by_section(sections), to = by_section(sections_of(size));
  Vector ordered_losses(size), ordered_ratios(size);
  for (std::size_t k = 0; k < size; ++k) {
    ordered_losses[to[k]] = losses[from[k]];
    ordered_ratios[to[k]] = log_ratios[from[k]];
  }
  const samplers::StoredSampler stored({ordered_losses.data(), ordered_ratios.data(), size},
                                       stratified_, pilot.scenarios());
  return simulate(stored, measures, {size}, execution);
}

std::vector<BlackBoxEstimate> CountedCalls::results(const std::vector<Measure>& measures,
                                                    std::uint64_t calls,
                                                    const Execution& execution) const {
  const std::size_t step = ((losses.size() - 1) / kMostDiagnosed + 1) | 1U;
  Vector some_losses, some_ratios;
  for (std::size_t i = 0; i < losses.size(); i += step) {
    some_losses.push_back(losses[i]);
    some_ratios.push_back(log_ratios[i]);
  }
  const RankedLosses sample(std::move(some_losses), std::move(some_ratios));
  const bool missed_band = band.finds_missed_band(sample);
  std::vector<BlackBoxEstimate> all;
  std::vector<Estimate> estimates = estimate(measures, execution);
  const std::vector<double> remote = remote_parts(measures, estimates, execution);
  for (Estimate& raw : estimates) {
    const Measure& measure = measures[all.size()];
    if (remote[all.size()] > kHarmlessBias * raw.standard_error)
      raw.caveats.push_back(Caveat::remote_scenarios);
    BlackBoxEstimate& result = all.emplace_back(BlackBoxEstimate{std::move(raw)});
    result.n = calls;
    if (result.standard_error > 0 && result.standard_error < kInfinity) {
      result.variance_ratio =
          std::pow(plain_deviation(sample, measure) / result.standard_error, 2) /
          static_cast<double>(calls);
    }
    if (missed_band) result.caveats.push_back(Caveat::narrow_band);
    // Another model's sampler knows where its large terms lie, and so needs firmer evidence.
    if (result.caveats.empty() && result.pareto_k > kNoVariance && result.tail.ess < kSteadyTail)
      result.caveats.push_back(Caveat::heavy_summands);
    // An infinite measure explains heavy terms, and its advice is the one that helps.
    if (const std::optional<double> index = divergent_index(measure, sample, probe)) {
      result.tail_index = *index;
      result.caveats = {Caveat::may_diverge};
    }
  }
  return all;
}

}  // namespace quantail::black_box
