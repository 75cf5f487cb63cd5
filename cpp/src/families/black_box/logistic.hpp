#pragma once

#include "families/black_box/regression.hpp"

namespace quantail::black_box {

/// The points whose projection on the direction exceeds the distance.
struct HalfSpace {
  Vector direction;  ///< of unit length, or empty if the points show none
  double distance;
};

/// The half-space that best holds the `inside` points, by logistic regression with a ridge.
HalfSpace fit_half_space(const Matrix& points, const std::vector<bool>& inside);

}  // namespace quantail::black_box
