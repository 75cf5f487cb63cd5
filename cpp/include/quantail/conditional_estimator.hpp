#pragma once

#include <memory>
#include <vector>

#include "quantail/aggregate_loss.hpp"
#include "quantail/simulate.hpp"

namespace quantail {

/// Scenarios of an aggregate loss with the largest claim integrated out. Each gives a whole
/// survival function, and takes 32 bytes.
class ConditionalSample {
 public:
  [[nodiscard]] Estimate estimate(VaR measure, const Execution& execution = {}) const;
  [[nodiscard]] Estimate estimate(ES measure, const Execution& execution = {}) const;
  [[nodiscard]] Estimate estimate(TailProbability measure, const Execution& execution = {}) const;

  /// Each independent section's estimate of P(L > x), for other measures. A short sample has
  /// fewer than 64.
  [[nodiscard]] std::vector<double> survival_by_section(double x,
                                                        const Execution& execution = {}) const;

  struct Body;

 private:
  friend class ConditionalEstimator;
  explicit ConditionalSample(std::shared_ptr<const Body> body);
  std::shared_ptr<const Body> body_;
};

/// Asmussen and Kroese's estimator: N P(X > max(M, x - S)), with M and S the largest and the sum of
/// N - 1 claims. Claims are ranked before the layer applies, so ties at a limit need no care. The
/// count and M are stratified.
class ConditionalEstimator {
 public:
  /// The estimator as it is.
  explicit ConditionalEstimator(AggregateLoss loss);

  /// Pilots fit tilts of the count, of M and of the other claims' hazards for these measures. The
  /// tilts vanish where one large claim causes the loss, and take over where many do.
  ConditionalEstimator(AggregateLoss loss, const std::vector<Measure>& measures, const Run& run,
                       const Execution& execution = {});

  /// Scenarios `first` to `first + count - 1`. Samples that do not overlap are independent.
  [[nodiscard]] ConditionalSample sample(std::uint64_t seed, std::uint64_t first, std::size_t count,
                                         const Execution& execution = {}) const;

  [[nodiscard]] std::uint64_t pilot_size() const;
  /// The largest share by which a tilt lowers the hazard rate of the smaller claims.
  [[nodiscard]] double hazard_tilt() const;
  /// False if the pilots ran out before they found twists with even weights.
  [[nodiscard]] bool settled() const;

 private:
  struct Plan;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace quantail
