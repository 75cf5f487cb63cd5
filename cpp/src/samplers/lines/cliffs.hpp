// A design-point search where the loss jumps, so that no slope leads to the large losses.
#pragma once

#include <optional>

#include "samplers/lines/probe.hpp"

namespace quantail::lines {

/// Where a segment passes a level: two points that are all but the same.
struct Crossing {
  Vector under, over;
  bool jumps;
};

/// The evaluations that one takes.
inline constexpr std::size_t kCrossingCost = 13;

/// By bisection, between a point under the level and one over it.
Crossing cross_level(Probe& probe, Vector under, Vector over, double over_loss, double level);

/// A point just over the level that is about the nearest to the origin, by cutting planes from the
/// crossing towards `inside`. Nothing if the evaluations would pass `budget`, or the edge is
/// erratic.
std::optional<Vector> design_point(Probe& probe, Crossing crossing, const Vector& inside,
                                   double inside_loss, double level, std::uint64_t budget);

}  // namespace quantail::lines
