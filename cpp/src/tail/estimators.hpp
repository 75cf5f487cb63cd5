// From kept scenarios and sums to estimates. A missing result means that the window missed.
#pragma once

#include <optional>

#include "quantail/estimate.hpp"
#include "quantail/execution.hpp"
#include "quantail/measures.hpp"
#include "tail/frame.hpp"
#include "tail/mass.hpp"
#include "tail/window.hpp"

namespace quantail::tail {

std::optional<Estimate> estimate_var(Window& window, const Frame& frame);
std::optional<Estimate> estimate_es(Window& window, const Frame& frame);
Estimate estimate_probability(const Mass& mass, const Frame& frame);

/// With `two_sided`, probabilities under the median are summed from the bottom. That keeps the
/// noise in the total weight out of the lower tail, where it would be multiplied by large losses.
std::optional<Estimate> estimate_distortion(const Distortion& g, Window& window, const Frame& frame,
                                            bool two_sided, const Execution& execution);

/// Adds a caveat if a few of the weights in `tail` carry it.
void check_weights(Estimate& estimate, const Tally& tail, const Frame& frame);

/// Adds a caveat, and makes the standard error and the interval infinite.
void give_up_error_bar(Estimate& estimate, Caveat caveat);

}  // namespace quantail::tail
