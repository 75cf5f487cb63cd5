#pragma once

#include <optional>
#include <vector>

#include "quantail/simulate.hpp"
#include "tail/accumulator.hpp"

namespace quantail::samplers {

/// One pass over a run's scenarios, with windows `margin` standard errors wide.
///
/// Blocks merge into tasks, tasks into jobs and jobs into the total, always in order. How they are
/// grouped depends on the run alone, so threads and a cluster give the same bits.
class Pass {
 public:
  Pass(const Sampler& sampler, const std::vector<Measure>& measures, std::uint64_t seed,
       double margin, const Execution& execution, const Cluster& cluster);

  /// Draws up to scenario `n`, and estimates. Nothing if a window missed.
  std::optional<std::vector<Estimate>> advance_to(std::uint64_t n);

  /// The stretches of scenarios that each `advance_to` drew.
  [[nodiscard]] const std::vector<Blocks>& stages() const { return stages_; }

 private:
  [[nodiscard]] std::uint64_t longest_wave() const;
  [[nodiscard]] std::uint64_t wave_end(const Blocks& stage, std::uint64_t first) const;
  [[nodiscard]] bool narrows_at(std::uint64_t scenario) const;
  void dispatch(const Blocks& stage, std::uint64_t first);
  void draw(const Blocks& stage, std::uint64_t first, std::uint64_t last);

  const Sampler* sampler_;
  const Execution* execution_;
  const Cluster* cluster_;
  std::uint64_t seed_;
  double margin_;
  tail::Accumulator accumulator_;
  std::uint64_t done_ = 0;
  std::uint64_t next_narrowing_;
  std::uint64_t dispatched_ = 0;  // the block of the stage up to which the cluster has jobs
  JobResults results_;
  std::vector<Blocks> stages_;
};

/// Does as `simulate`, and writes the stretches that it drew to `stages`, unless that is null.
std::vector<Estimate> simulate_in_stages(const Sampler& sampler,
                                         const std::vector<Measure>& measures, const Run& run,
                                         const Execution& execution, const Cluster& cluster,
                                         std::vector<Blocks>* stages);

}  // namespace quantail::samplers
