// No one states a black box's tail index, so it is read from its losses.
#pragma once

#include "families/black_box/pilots.hpp"

namespace quantail::black_box {

/// Points in a row, from the tail outwards, that show how the loss grows beyond the scenarios.
struct GrowthProbe {
  /// For the likeliest tail of the measures that are means. It has no points if there is none.
  GrowthProbe(const Pilots& pilots, const std::vector<Measure>& measures);

  Matrix points;
  double depth = 0;  ///< of the first point, in normal deviations
  Vector losses;     ///< once they are known
};

/// The index of the loss's tail as far as it was seen, if it suggests that the measure is infinite.
std::optional<double> divergent_index(const Measure& measure, const RankedLosses& sample,
                                      const std::optional<GrowthProbe>& probe);

}  // namespace quantail::black_box
