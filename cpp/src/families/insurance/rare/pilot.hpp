#pragma once

#include "families/insurance/rare/mixture.hpp"
#include "quantail/execution.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::rare {

struct Pilot {
  samplers::RankedLosses ranked;
  std::vector<Trace> traces;
};

Pilot draw_pilot(const Scheme& scheme, const LadderMixture& mixture, std::uint64_t seed,
                 std::size_t size, const Execution& execution);

/// The distribution that would estimate a tail best, as weights on a pilot's largest losses.
struct Target {
  std::vector<double> weights;  ///< by rank; they sum to 1
  double loss = 0;              ///< the least of them
  bool reached = false;         ///< false if the pilot was too short of the tail, so it is nearer
};

/// With `excess`, half of the weight goes by the excess over the quantile, as ES needs.
Target target_of(const samplers::RankedLosses& ranked, double tail, bool excess);

/// The mixture of one tilt and the ladder that is likeliest for a target.
struct Fit {
  std::shared_ptr<const Tilt> tilt;
  double tilt_share = 0;
  std::vector<double> ladder;
};

/// `ladder` is where the search starts. Its shares sum to 1.
Fit fit_mixture(const Scheme& scheme, const Pilot& pilot, const Target& target,
                std::vector<double> ladder);

}  // namespace quantail::rare
