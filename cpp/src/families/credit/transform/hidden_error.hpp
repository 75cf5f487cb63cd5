#pragma once

#include <vector>

#include "families/credit/transform/conditional.hpp"

namespace quantail::credit::transform {

/// The standard errors that two things add to a quantile, judged at a typical point of the tail:
/// the interpolation between classes, and losses that bunch on a lattice too fine for the kernel.
struct HiddenError {
  double interpolation = 0, lattice = 0;
};

HiddenError hidden_error(const ConditionalTransform& conditional, const std::vector<double>& point);

}  // namespace quantail::credit::transform
