#pragma once

#include <cstddef>
#include <vector>

#include "quantail/estimate.hpp"
#include "quantail/execution.hpp"
#include "quantail/measures.hpp"

namespace quantail {

/// A view of the caller's arrays, which must outlive it. They are never copied or changed.
///
/// The first 65,536 entries are checked at once. Since the caller may change the arrays, every
/// estimate checks all of them as it reads.
class Sample {
 public:
  /// Observations. `weights` are probabilities, rescaled to sum to 1; null means equal ones.
  static Sample empirical(const double* losses, const double* weights, std::size_t size);

  /// Independent scenarios from an importance sampler. Each has the weight exp(log ratio) / size,
  /// which is never rescaled. A log ratio of minus infinity is a weight of zero.
  static Sample importance(const double* losses, const double* log_likelihood_ratios,
                           std::size_t size);

  /// One estimate for each measure, from one pass, with the errors of independent observations.
  [[nodiscard]] std::vector<Estimate> estimate(const std::vector<Measure>& measures,
                                               const Execution& execution = {}) const;

 private:
  Sample(const double* losses, const double* second, bool logs, std::size_t size);

  const double* losses_;
  const double* second_;
  bool logs_;
  std::size_t size_;
};

}  // namespace quantail
