// When line sampling is tried, and when it is taken.
#pragma once

#include <optional>
#include <vector>

#include "families/portfolios/guided/line_sampler.hpp"
#include "families/portfolios/guided/pilot.hpp"

namespace quantail::guided {

/// What the last pilot has led to. Both mixtures have its components.
struct Settled {
  const Pilot* pilot;
  const GuideMixture* best;
  const GuideMixture* wide;           ///< for what the lines leave
  std::vector<double> tails, losses;  ///< of the aims
  bool excess;                        ///< each aim has that for a second target
};

struct LineChoice {
  std::optional<LineSampler> sampler;
  std::uint64_t evaluations = 0;
};

/// `spent` evaluations of the run have gone into pilots.
LineChoice choose_lines(const Model& model, const std::vector<Measure>& measures,
                        const Settled& settled, const Run& run, std::uint64_t spent,
                        const Execution& execution);

}  // namespace quantail::guided
