#pragma once

#include <vector>

#include "quantail/estimate.hpp"
#include "quantail/measures.hpp"
#include "quantail/sampler.hpp"

namespace quantail::samplers {

/// Adds a caveat to each estimate that the pilot shows to be too low. A sampler that misses a way
/// into the tail errs on that side, and a pilot is drawn more widely than the run.
void check_against_pilot(const PilotScenarios& pilot, const std::vector<Measure>& measures,
                         std::vector<Estimate>& estimates);

}  // namespace quantail::samplers
