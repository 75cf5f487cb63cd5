// Choosing the mixture for a list of measures.
#pragma once

#include <optional>

#include "families/portfolios/guided/line_sampler.hpp"
#include "families/portfolios/guided/mixture.hpp"
#include "families/portfolios/rays/ray_sampler.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::guided {

struct Planned {
  GuideMixture mixture;
  std::uint64_t evaluations = 0;              ///< spent on pilots
  samplers::RankedLosses pilot;               ///< the last
  std::optional<LineSampler> lines = {};      ///< for the blocks that have room for them
  std::optional<rays::RaySampler> rays = {};  ///< likewise
  std::uint64_t first_stage = kFirstStage;    ///< scenarios before `rtol` is first tested
};

/// P(L > x) falls as x^-index.
double tail_index(const Model& model);

Planned plan_published(const Model& model, const std::vector<Measure>& measures,
                       const GuidedTilt& tilt, const Run& run);
Planned plan_adaptive(const Model& model, const std::vector<Measure>& measures, const Run& run,
                      const Execution& execution, LineSampling lines);

}  // namespace quantail::guided
