// The stopping rule of every run to a relative tolerance.
#pragma once

#include <cstdint>

namespace quantail::samplers {

/// The half-width of a confidence interval over the one that `rtol` asks for. A run stops once
/// this is at most 1 for every measure. An interval from few tail points never stops it, and a
/// measure that diverges never keeps it going.
double width_ratio(double value, double width, bool few_tail_points, double rtol);

/// The factor by which a sample with that ratio must grow.
double needed_growth(double ratio);

/// The factor by which it grows before the rule is tested again, which is at most `most`.
double stage_growth(double ratio, double most);

/// The size at which a sampler's run is tested next, after `done` scenarios and a first stage of
/// `first`.
std::uint64_t next_stage(std::uint64_t done, double ratio, std::uint64_t first);

}  // namespace quantail::samplers
