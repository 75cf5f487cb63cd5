#include "tail/accumulator.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "parallel/parallel_for.hpp"
#include "tail/estimators.hpp"

namespace quantail::tail {
namespace {

/// VaR and ES at one level share a window.
std::size_t window_at(double level, std::vector<Window>& windows) {
  const double tail = tail_of(level);
  for (std::size_t k = 0; k < windows.size(); ++k) {
    if (!windows[k].open_top() && windows[k].tail() == tail) return k;
  }
  windows.emplace_back(tail, false);
  return windows.size() - 1;
}

/// The mean of independent estimates, each counted by its number of scenarios.
Estimate pool(const std::vector<Estimate>& batches) {
  if (batches.size() == 1) return batches.front();
  double size = 0;
  for (const Estimate& batch : batches) size += static_cast<double>(batch.n);
  Mean mean{0, 0, 0, static_cast<double>(kSections - 1)};
  WeightDiagnostics tail;
  for (const Estimate& batch : batches) {
    const double share = static_cast<double>(batch.n) / size;
    mean.value += share * batch.value;
    mean.standard_error = std::hypot(mean.standard_error, share * batch.standard_error);
    for (std::size_t s = 0; s < batch.section_errors.size(); ++s)
      mean.residuals[s] += share * batch.section_errors[s];
    tail.count += batch.tail.count;
    tail.ess += batch.tail.ess;
    tail.max_weight = std::max(tail.max_weight, share * batch.tail.max_weight);
  }
  Estimate pooled = mean.around(mean.value);
  pooled.tail = tail;
  pooled.pareto_k = batches.front().pareto_k;
  pooled.caveats = batches.front().caveats;
  return pooled;
}

}  // namespace

Accumulator::Accumulator(const std::vector<Measure>& measures, Scheme scheme)
    : measures_(&measures), scheme_(scheme), batches_(measures.size()) {
  require(!measures.empty(), "the list of measures is empty; give at least one.");
  for (const Measure& measure : measures) {
    if (const auto* var = std::get_if<VaR>(&measure)) {
      slots_.push_back(window_at(var->level, windows_));
    } else if (const auto* es = std::get_if<ES>(&measure)) {
      slots_.push_back(window_at(es->level, windows_));
    } else if (const auto* g = std::get_if<Distortion>(&measure)) {
      slots_.push_back(windows_.size());
      windows_.emplace_back(g->reach() > 0.6 ? 1 : g->reach(), true);
    } else {
      const double threshold = std::get<TailProbability>(measure).threshold;
      require(!std::isnan(threshold), "threshold is NaN; give a loss.");
      slots_.push_back(masses_.size());
      masses_.emplace_back(threshold);
    }
  }
}

Accumulator::Accumulator(const Accumulator* layout)
    : measures_(layout->measures_),
      scheme_(layout->scheme_),
      slots_(layout->slots_),
      batches_(layout->batches_.size()) {
  for (const Window& window : layout->windows_) windows_.push_back(window.empty_copy());
  for (const Mass& mass : layout->masses_) masses_.push_back(mass.empty_copy());
}

Accumulator Accumulator::empty_copy() const { return Accumulator(this); }

void Accumulator::add(Block block) {
  const kernels::Table& table = kernels::active();
  alignas(64) std::array<double, kernels::kBlock> weights;
  const bool logs = block.weights == nullptr;
  const Tally all =
      logs ? table.survey_logs(block.losses, block.log_weights, block.size, weights.data())
           : table.survey(block.losses, block.weights, block.size);
  if (logs) block.weights = weights.data();
  require(!std::isnan(all.w) && all.largest < kInfinity,
          "a scenario has a loss that is not finite, or a weight that is infinite or NaN.");
  whole_.add(block, all);
  sizes_[block.section] += static_cast<double>(block.size);
  if (!sparse_) {
    add_tail(block);
    return;
  }

  // While few losses count, it is quicker to pick those out than to mask the others.
  double floor = kInfinity;
  for (const Window& window : windows_) floor = std::min(floor, window.low());
  for (const Mass& mass : masses_) floor = std::min(floor, mass.threshold());
  constexpr std::size_t kFew = kernels::kBlock / 8;
  std::array<std::uint16_t, kernels::kBlock> places;
  const std::size_t count =
      table.find_between(block.losses, block.size, floor, kInfinity, places.data());
  sparse_ = count <= std::min(kFew, block.size / 4);
  if (!sparse_) {
    add_tail(block);
    return;
  }
  std::array<std::array<double, kFew>, 3> few;
  for (std::size_t k = 0; k < count; ++k) {
    few[0][k] = block.losses[places[k]];
    few[1][k] = block.weights[places[k]];
    if (logs) few[2][k] = block.log_weights[places[k]];
  }
  add_tail({few[0].data(), few[1].data(), logs ? few[2].data() : nullptr, count, block.section});
}

void Accumulator::add_tail(const Block& block) {
  for (Window& window : windows_) window.add(block);
  for (Mass& mass : masses_) mass.add(block);
}

void Accumulator::merge(const Accumulator& other) {
  whole_.merge(other.whole_);
  for (std::size_t k = 0; k < windows_.size(); ++k) windows_[k].merge(other.windows_[k]);
  for (std::size_t k = 0; k < masses_.size(); ++k) masses_[k].merge(other.masses_[k]);
  for (std::size_t s = 0; s < kSections; ++s) sizes_[s] += other.sizes_[s];
}

void Accumulator::add_blocks(std::uint64_t first, std::uint64_t last, Grouping grouping,
                             const Execution& execution,
                             const std::function<void(std::uint64_t, Accumulator&)>& feed) {
  const std::uint64_t per_task = grouping.per_task;
  std::vector<std::optional<Accumulator>> parts((last - first + per_task - 1) / per_task);
  // A distortion keeps many points. In slices, the tasks' memory for them is used again.
  constexpr std::uint64_t kSliceBlocks = 256;
  const bool keeps = std::any_of(windows_.begin(), windows_.end(), std::mem_fn(&Window::open_top));
  const std::size_t slice =
      keeps ? std::max<std::size_t>(kSliceBlocks / per_task, 1) : parts.size();
  for (std::size_t done = 0; done < parts.size(); done += slice) {
    const std::size_t count = std::min(slice, parts.size() - done);
    parallel::parallel_for(count, execution, [&](std::size_t task) {
      Accumulator& part = parts[done + task].emplace(empty_copy());
      const std::uint64_t start = first + (done + task) * per_task;
      for (auto b = start; b < std::min<std::uint64_t>(start + per_task, last); ++b) feed(b, part);
    });
    take_points(&parts[done], count, execution);
  }
  for (std::size_t start = 0; start < parts.size(); start += grouping.tasks) {
    Accumulator job = empty_copy();
    for (auto k = start; k < std::min<std::uint64_t>(start + grouping.tasks, parts.size()); ++k) {
      if (const auto part = std::exchange(parts[k], std::nullopt)) job.merge(*part);
    }
    merge(job);
  }
}

void Accumulator::take_points(std::optional<Accumulator>* parts, std::size_t count,
                              const Execution& execution) {
  for (std::size_t k = 0; k < windows_.size(); ++k) {
    std::vector<Window*> others;
    std::for_each(parts, parts + count, [&](std::optional<Accumulator>& part) {
      if (part && windows_[k].open_top()) others.push_back(&part->windows_[k]);
    });
    if (!others.empty()) windows_[k].take_points(others, execution);
  }
}

SamplingDesign Accumulator::design(bool of_open_batch) const {
  SamplingDesign design{scheme_, sizes_, whole_.sums().total};
  for (std::size_t s = 0; of_open_batch && s < kSections; ++s) design.sizes[s] -= closed_sizes_[s];
  return design;
}

void Accumulator::narrow(double margin) {
  sparse_ = true;
  for (Window& window : windows_) window.narrow(design(window.open_top()).divisor(), margin);
}

void Accumulator::forget(double size) {
  sparse_ = true;
  for (Window& window : windows_) window.forget(size);
}

std::size_t Accumulator::points_kept(bool by_distortions) const {
  std::size_t count = 0;
  for (const Window& window : windows_) {
    if (window.open_top() == by_distortions) count += window.size();
  }
  return count;
}

std::optional<Estimate> Accumulator::open_batch(std::size_t measure, bool two_sided,
                                                const Execution& execution) {
  const SamplingDesign open = design(true);
  std::optional<Estimate> batch =
      estimate_distortion(std::get<Distortion>((*measures_)[measure]), windows_[slots_[measure]],
                          open, two_sided, execution);
  if (batch) batch->n = static_cast<std::uint64_t>(open.size());
  return batch;
}

bool Accumulator::close_batch(const Execution& execution) {
  for (std::size_t k = 0; k < slots_.size(); ++k) {
    if (!std::holds_alternative<Distortion>((*measures_)[k])) continue;
    const std::optional<Estimate> batch = open_batch(k, true, execution);
    if (!batch) return false;
    batches_[k].push_back(*batch);
    windows_[slots_[k]].points().clear();
  }
  closed_sizes_ = sizes_;
  return true;
}

std::optional<std::vector<Estimate>> Accumulator::estimates(bool two_sided,
                                                            const Execution& execution) {
  const SamplingDesign all = design(false);
  require(all.whole.count > 0, "every weight is zero; at least one must be positive.");
  std::vector<Estimate> results;
  for (std::size_t k = 0; k < slots_.size(); ++k) {
    if (execution.cancel && execution.cancel()) throw Cancelled();
    const Measure& measure = (*measures_)[k];
    std::optional<Estimate> result;
    if (std::holds_alternative<VaR>(measure)) {
      result = estimate_var(windows_[slots_[k]], all);
    } else if (std::holds_alternative<ES>(measure)) {
      result = estimate_es(windows_[slots_[k]], all);
    } else if (std::holds_alternative<TailProbability>(measure)) {
      result = estimate_probability(masses_[slots_[k]], whole_, all);
    } else if (const std::optional<Estimate> last = open_batch(k, two_sided, execution)) {
      std::vector<Estimate> batches = batches_[k];
      batches.push_back(*last);
      result = pool(batches);
    }
    if (!result) return std::nullopt;
    result->n = static_cast<std::uint64_t>(all.size());
    result->whole = diagnose(all.whole);
    results.push_back(*result);
  }
  return results;
}

}  // namespace quantail::tail
