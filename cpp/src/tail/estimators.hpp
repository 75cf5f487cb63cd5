// From kept scenarios and sums to estimates. A missing result means that the window missed.
#pragma once

#include <optional>

#include "quantail/estimate.hpp"
#include "quantail/execution.hpp"
#include "quantail/measures.hpp"
#include "tail/mass.hpp"
#include "tail/sampling_design.hpp"
#include "tail/window.hpp"

namespace quantail::tail {

std::optional<Estimate> estimate_var(Window& window, const SamplingDesign& design);
std::optional<Estimate> estimate_es(Window& window, const SamplingDesign& design);
/// `whole` is the mass of all the scenarios.
Estimate estimate_probability(const Mass& mass, const Mass& whole, const SamplingDesign& design);
/// A probability above 1 is moved to 1, with its interval.
Estimate within_unit_interval(Estimate estimate);

/// With `two_sided`, probabilities under the median are summed from the bottom. That keeps the
/// noise in the total weight out of the lower tail, where it would be multiplied by large losses.
std::optional<Estimate> estimate_distortion(const Distortion& g, Window& window,
                                            const SamplingDesign& design, bool two_sided,
                                            const Execution& execution);

/// Sets a wider interval, and raises the standard error to a quarter of its width.
void extend_interval(Estimate& estimate, double lower, double upper);

/// Adds a caveat, and makes the standard error and the interval infinite.
void give_up_error_bar(Estimate& estimate, Caveat caveat);

}  // namespace quantail::tail
