// Choosing the mixture for a list of measures.
#pragma once

#include "samplers/guided/mixture.hpp"

namespace quantail::guided {

struct Planned {
  Mixture mixture;
  std::uint64_t evaluations = 0;  ///< spent on pilots
};

/// P(L > x) falls as x^-index.
double tail_index(const GuidedModel& model);

Planned plan_published(const GuidedModel& model, const std::vector<Measure>& measures,
                       const GuidedTilt& tilt, const Run& run);
Planned plan_adaptive(const GuidedModel& model, const std::vector<Measure>& measures,
                      const Run& run, const Execution& execution);

}  // namespace quantail::guided
