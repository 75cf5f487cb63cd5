#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "families/credit/transform/shifts.hpp"

namespace quantail::credit::transform {

/// The share of the points that are not shifted. It bounds the weights, and serves a tail that one
/// large default makes in an ordinary year.
inline constexpr double kPlainShare = 1.0 / 16;

struct Aim {
  double tail;  ///< 0 if the loss is given
  double loss;  ///< in the obligors' unit
  bool shortfall;
};

struct Plan {
  ConditionalTransform conditional;  ///< centred near the loss
  double tail;
  std::vector<Shift> shifts;
  std::uint64_t pilot_size;
  double deviation = 1;  ///< of the variables about the shifts
};

/// Finds the loss or its tail roughly, and the factors that cause it. Nothing if that fails.
std::optional<Plan> plan_for(const Obligors& obligors, const Aim& aim, double smoothing,
                             std::uint64_t seed);

}  // namespace quantail::credit::transform
