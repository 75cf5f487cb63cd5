// Reading a landscape: its losses at points and along rays, and its slopes.
#pragma once

#include <limits>
#include <vector>

#include "samplers/lines/design_points.hpp"

namespace quantail::lines {

inline constexpr std::size_t kRayPoints = 12;  // evaluations along one direction

double dot(const Vector& a, const Vector& b);

/// A branch's tangent plane at a point.
struct Plane {
  Vector direction;  // empty where it is flat
  double height, steepness;

  /// From the origin to where it reaches `loss`, if it was taken at `foot`.
  [[nodiscard]] double distance_to(double loss, const Vector& foot) const {
    return dot(direction, foot) + (loss - height) / steepness;
  }
};

class Probe {
 public:
  Probe(const Landscape& landscape, const std::vector<Target>& targets);

  /// For rows of coordinates. A loss that is not finite becomes a huge gain.
  Vector losses_at(const Vector& points);
  /// A loss may be undefined absurdly far out, so a ray ends soon after the targets, and is then
  /// continued as a line.
  Region along(Vector direction);
  /// The same for several directions, in fewer calls of the landscape.
  std::vector<Region> along_each(std::vector<Vector> directions);
  /// From the highest branch down.
  std::vector<Plane> planes_at(const Vector& point);

  [[nodiscard]] std::uint64_t evaluations() const { return evaluations_; }
  /// The most evaluations for the planes at one point and two rays.
  [[nodiscard]] std::size_t climb_cost() const {
    return landscape_->dimension + group_count() + 2 + 2 * kRayPoints;
  }

 private:
  void extend_ray(const Vector& direction, std::size_t known, Vector& points) const;
  Vector branches_at(const Vector& points);
  std::vector<std::size_t> active_at(const Vector& point);
  [[nodiscard]] std::size_t group_count() const;

  const Landscape* landscape_;
  bool sparse_;  // slopes have so far had few coordinates
  double reach_ = 5;
  double highest_ = -std::numeric_limits<double>::infinity();  // of the thresholds
  std::uint64_t evaluations_ = 0;
};

}  // namespace quantail::lines
