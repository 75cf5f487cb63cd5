// Sharing the calls among candidates and strata, so that the pilots' variance would be least.
#pragma once

#include "families/black_box/candidates.hpp"
#include "families/black_box/pilots.hpp"

namespace quantail::black_box {

struct Allocation {
  Mixture mixture;
  /// Plain Monte Carlo's second moment over the mixture's, on points that did not choose it.
  double gain;
  double effective_size;  ///< of the points behind that figure
};

/// `least_plain` is the least share of the true distribution.
Allocation allocate(const Pilots& pilots, const std::vector<Measure>& measures,
                    const Candidates& candidates, double least_plain);

}  // namespace quantail::black_box
