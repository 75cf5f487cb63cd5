// Choosing the mixture for a list of measures.
#pragma once

#include "families/portfolios/guided/mixture.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::guided {

struct Planned {
  Mixture mixture;
  std::uint64_t evaluations = 0;  ///< spent on pilots
  samplers::RankedLosses pilot;   ///< the last
};

/// P(L > x) falls as x^-index.
double tail_index(const GuidedModel& model);

Planned plan_published(const GuidedModel& model, const std::vector<Measure>& measures,
                       const GuidedTilt& tilt, const Run& run);
Planned plan_adaptive(const GuidedModel& model, const std::vector<Measure>& measures,
                      const Run& run, const Execution& execution);

}  // namespace quantail::guided
