// Whether rays suit a book, and their aims and bands if they do.
#pragma once

#include <optional>
#include <vector>

#include "families/portfolios/rays/ray_sampler.hpp"

namespace quantail::rays {

struct RayPlan {
  std::optional<RaySampler> sampler;
  std::uint64_t evaluations = 0;   ///< of the true loss
  std::uint64_t needed = 0;        ///< scenarios, before the intervals of the mean excesses hold
  bool lines_look_better = false;  ///< in a short trial of each
};

/// `run.n` is the number of scenarios to size the pilots for. P(L > x) falls as x^-index.
RayPlan plan_rays(const guided::Model& model, const std::vector<Measure>& measures, double index,
                  const Run& run, const Execution& execution);

}  // namespace quantail::rays
