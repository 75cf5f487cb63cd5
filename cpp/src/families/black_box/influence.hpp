// What a weighted sample of the loss says of a measure's variance.
#pragma once

#include <vector>

#include "quantail/measures.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::black_box {

using samplers::RankedLosses;
using Vector = std::vector<double>;

/// The distance, in normal deviations, beyond which this much probability lies. It is at least 0.
double depth_of(double tail);

/// The effective number of points with these weights, of either sign.
double effective_size(const Vector& weights);

/// For each point, the probability of its loss or a larger one.
Vector tails_of(const RankedLosses& sample);

/// For each point, a value whose mean has the measure's sampling error. It is 0 outside the
/// measure's reach.
Vector influence_of(const RankedLosses& sample, const Measure& measure);

/// The standard error of plain Monte Carlo, times the root of its size.
double plain_deviation(const RankedLosses& sample, const Measure& measure);

/// The value that has this share of the values under it.
double quantile_of(Vector values, double share);

}  // namespace quantail::black_box
