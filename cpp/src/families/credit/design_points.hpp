// The most likely states of the factors, given a large loss.
#pragma once

#include <vector>

#include "families/credit/conditional.hpp"
#include "quantail/execution.hpp"

namespace quantail::credit {

using Direction = std::vector<double>;

/// A local minimum of |z|^2 / 2 less the logarithm of Chernoff's bound on reaching the aim at z.
struct DesignPoint {
  Direction direction;  ///< of unit length
  double radius;
  double rate;  ///< that minimum
};

/// The best point on one ray.
DesignPoint on_ray(const Groups& groups, const Aim& aim, Direction direction);

/// The way in which the mean loss rises fastest, the largest sectors' own, and the shock's.
std::vector<Direction> first_directions(const Groups& groups);

/// The distinct minima that a descent reaches from the starts, from the most likely. Those that
/// are far less likely than the first are left out, and starts that are nearly as likely are added.
std::vector<DesignPoint> design_points(const Groups& groups, const Aim& aim,
                                       const std::vector<Direction>& starts,
                                       const Execution& execution);

}  // namespace quantail::credit
