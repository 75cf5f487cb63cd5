#pragma once

#include "families/insurance/rare/mixture.hpp"
#include "quantail/simulate.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::rare {

struct Plan {
  LadderMixture mixture;
  std::uint64_t pilot_size = 0;
  samplers::RankedLosses pilot;  ///< the last one
};

/// The least of the rows' tail indices.
double tail_index(const Scheme& scheme);

/// Multilevel cross-entropy (Rubinstein and Kroese, 2004).
Plan plan(const Scheme& scheme, const std::vector<Measure>& measures, const Run& run,
          const Execution& execution);

}  // namespace quantail::rare
