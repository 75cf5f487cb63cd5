// Checks of the terms that an importance sampler adds up.
#pragma once

#include "quantail/estimate.hpp"
#include "tail/sampling_design.hpp"

namespace quantail::tail {

/// Adds a caveat if a few of the weights in `tail` carry it.
void check_weights(Estimate& estimate, const Tally& tail, const SamplingDesign& design);

/// Sets `pareto_k` from each section's largest term, and adds a caveat if the error bar cannot
/// hold.
void check_summands(Estimate& estimate, const Sums& terms, const SamplingDesign& design);

}  // namespace quantail::tail
