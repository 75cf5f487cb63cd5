// A design-point search (Hasofer and Lind, 1974; Der Kiureghian and Dakessian, 1998, for several):
// the directions in which a loss of a Gaussian vector soonest becomes large.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "quantail/measures.hpp"
#include "samplers/lines/mixture.hpp"

namespace quantail::lines {

/// A loss that is the largest of several smooth branches, or of one.
struct Landscape {
  std::size_t dimension, branches;
  double nudge;  ///< of a coordinate, to measure a slope
  /// From a row of coordinates for each point to a row of branches, which need not be finite.
  std::function<Vector(const Vector&)> losses;
};

/// A tail that a measure needs.
struct Target {
  double depth;  ///< in normal deviations; unknown for a threshold
  std::optional<double> threshold;
  bool sharp;  ///< only the probability of passing it counts, and not by how much
};

std::vector<Target> targets_of(const std::vector<Measure>& measures);

/// No tail beyond this depth fits in a double.
inline constexpr double kDeepest = 37;

/// The standard deviation of the last probes. One in 15 then lands past 4.5 in any direction, and
/// one in 40 past 3 in two at once. Each coordinate is cut off at `kFurthestProbe`.
inline constexpr double kWideSpread = 3;
inline constexpr double kFurthestProbe = 10;

/// The large losses around one design point, as the ray from the origin through that point.
struct Region {
  Vector direction;
  Vector ray;  ///< the largest loss met so far, at fixed distances along the direction
  bool blind =
      false;  ///< the loss was flat or erratic, so the direction is only a mean of bad points

  [[nodiscard]] double loss_at(double distance) const;
  /// Where the loss first exceeds `loss`; infinite if it never does.
  [[nodiscard]] double distance_to(double loss) const;
  /// The same for a target, and always finite.
  [[nodiscard]] double distance_to(const Target& target) const;
  /// E max(loss along the ray - `loss`, 0), for a standard normal distance.
  [[nodiscard]] double excess_over(double loss) const;
  /// A region in another direction, where each loss lies `stretch` times as far out.
  [[nodiscard]] Region turned(Vector other, double stretch) const;
};

struct Survey {
  std::vector<Region> regions;
  std::vector<Vector> basis;  ///< orthonormal; it spans the directions, nearly
  std::uint64_t evaluations = 0;
  bool complete = true;  ///< false if the budget ran out while new directions still turned up
};

/// Draws points from a widened distribution, and climbs from each bad one that no known region
/// explains to the nearest most likely point of the tail. Makes at most `budget` evaluations.
/// `starts` are rows of coordinates that are suspected of lying in a region.
Survey find_design_points(const Landscape& landscape, const std::vector<Target>& targets,
                          std::uint64_t budget, std::uint64_t seed, const Vector& starts = {});

/// Scales to unit length. False if that cannot be done.
bool normalise(Vector& direction);

}  // namespace quantail::lines
