// Choosing the mixture for a list of measures.
#pragma once

#include <optional>

#include "families/portfolios/guided/line_sampler.hpp"
#include "families/portfolios/guided/mixture.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::guided {

struct Planned {
  GuideMixture mixture;
  std::uint64_t evaluations = 0;          ///< spent on pilots
  samplers::RankedLosses pilot;           ///< the last
  std::optional<LineSampler> lines = {};  ///< for the blocks that have room for them
};

/// P(L > x) falls as x^-index.
double tail_index(const Model& model);

/// Scenarios of a mixture before `rtol` is first tested.
std::uint64_t first_stage(const Model& model);

Planned plan_published(const Model& model, const std::vector<Measure>& measures,
                       const GuidedTilt& tilt, const Run& run);
Planned plan_adaptive(const Model& model, const std::vector<Measure>& measures, const Run& run,
                      const Execution& execution, LineSampling lines);

}  // namespace quantail::guided
