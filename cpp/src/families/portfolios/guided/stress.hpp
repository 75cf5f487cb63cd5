#pragma once

#include <vector>

#include "families/portfolios/guided/model.hpp"

namespace quantail::guided {

struct StressScan {
  std::vector<Component> components;
  std::size_t evaluations = 0;
};

/// Looks for losses that a guide may not see, such as those of short options far out of the money.
///
/// Moves each factor up and down, with the others following by their correlation, to depths around
/// each of `tails`. Returns shifts towards the moves that add most to the tail above each of
/// `losses`. A move may reach a tail only together with an ordinary bad day, so the moves are also
/// made from `start`, unless that is empty. It makes at most `budget` evaluations.
StressScan scan_stresses(const Model& model, const std::vector<double>& tails,
                         const std::vector<double>& losses, const std::vector<double>& start,
                         std::size_t budget, const Execution& execution);

/// Looks along the same moves for peaks that pass `loss` in too narrow a range for a pilot to meet,
/// as at the strike of a long option that expires. Returns a component as narrow as each. Like the
/// guide's fit, it is part of the set-up. It finds none among many factors, which blur such peaks.
std::vector<Component> narrow_peaks(const Model& model, double loss);

}  // namespace quantail::guided
