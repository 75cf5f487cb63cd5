// Whether line sampling beats the mixture that a pilot has settled on.
#pragma once

#include <optional>
#include <vector>

#include "families/portfolios/guided/line_sampler.hpp"
#include "families/portfolios/guided/pilot.hpp"

namespace quantail::guided {

/// What a run must estimate: the probability above an aim, or the mean excess over it.
struct Target {
  std::size_t aim;
  bool excess;
  double variance;  ///< of one of the mixture's scenarios, relative to the squared mean
  double effect;    ///< the measure's relative error, for one of 1 in this

  [[nodiscard]] double term(double loss, double cut) const {
    return loss > cut ? (excess ? loss - cut : 1) : 0;
  }
};

struct LineTrial {
  LineSampler sampler;
  std::vector<double> variances;  ///< for each target, as its own but of one evaluation
  std::uint64_t evaluations;
};

/// `rest` has the pilot's components, with any shares. `block` is the size of the run's blocks.
LineTrial try_lines(const Model& model, const Pilot& pilot, std::vector<LineAim> aims,
                    const std::vector<Target>& targets, GuideMixture rest, std::size_t block,
                    std::uint64_t seed, const Execution& execution);

}  // namespace quantail::guided
