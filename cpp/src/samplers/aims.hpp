#pragma once

#include <functional>
#include <vector>

#include "quantail/simulate.hpp"

namespace quantail::samplers {

/// The tail probabilities, falling from at most 1/2, at which to aim a mixture of tilts so that it
/// serves every measure. `tail_at` gives the probability above a loss, and falls as x^-index.
std::vector<double> tails_to_aim_at(const std::vector<Measure>& measures, double index,
                                    const std::function<double(double)>& tail_at);

/// The degrees of freedom at which to sample a loss whose tail falls as x^-index, given a true
/// `df`, so that each scenario's contribution to ES and to distortion measures stays bounded.
double df_to_sample(const std::vector<Measure>& measures, double df, double index);

/// `Sampler::moment_limit` for an unbounded loss. A power tail is sampled with `df_ratio` times its
/// degrees of freedom, and a lighter one with tilts out to `deepest` normal deviations.
double moment_limit(double exponent, double index, double df_ratio, double deepest);

/// The run to size pilots for. With `rtol`, its `n` is only a cap.
Run planned(Run run);

/// About the number of scenarios in one of the run's blocks.
double block_size(const Run& run);

void check_df(double df);

/// Sampling with fewer degrees of freedom could overflow a loss.
inline constexpr double kLeastDf = 0.25;

/// True if a measure depends on the size of a loss in its tail, and not on its chance alone.
bool weighs_excess(const std::vector<Measure>& measures);

}  // namespace quantail::samplers
