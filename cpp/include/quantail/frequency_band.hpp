#pragma once

#include "quantail/measures.hpp"
#include "quantail/moment_bounds.hpp"
#include "quantail/simulate.hpp"

namespace quantail {

/// Every distribution under which each event is at most `factor` times as frequent as the model
/// says, and at least its `factor`th part. One of them has the greatest tail at every loss, and one
/// the least, so the bounds on every measure are sharp.
class FrequencyBand {
 public:
  /// `factor` is from 1 to 1e6.
  explicit FrequencyBand(double factor = 2);

  /// Return the extreme probabilities of an event that has this one under the model.
  [[nodiscard]] double least(double probability) const;
  [[nodiscard]] double greatest(double probability) const;

  /// Return the measures whose values under the model are the bounds on this one. A
  /// `TailProbability` comes back as it is, and its value goes through `least` and `greatest`.
  [[nodiscard]] Measure lower(const Measure& measure) const;
  [[nodiscard]] Measure upper(const Measure& measure) const;

  /// Simulates both bounds in one run. Plan the sampler for `lower` and `upper` too.
  [[nodiscard]] Interval bounds(const Sampler& sampler, const Measure& measure, const Run& run,
                                const Execution& execution = {}) const;

 private:
  double factor_;
};

}  // namespace quantail
