#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "quantail/credit_portfolio.hpp"

namespace quantail {

namespace credit::transform {
class Obligors;
struct Average;
}  // namespace credit::transform

/// A measure that is read from a transform.
struct TransformEstimate {
  Estimate estimate;  ///< with the error of the sampled factors alone
  /// What smoothing the loss and interpolating between loans may add, as a standard error.
  double approximation_error = 0;
};

/// Euler contributions to one measure.
struct CreditParts {
  /// One row for each grouping. The values add up to the measure, to within its errors.
  std::vector<std::vector<double>> values, standard_errors;
  std::vector<double> typical;  ///< the factors' mean
  /// The points that weigh most: for each, the mean loss, the share of the measure and the factors.
  std::vector<double> scenarios;
};

/// The distribution of a portfolio's loss near one level or threshold.
class CreditTail {
 public:
  /// Nothing for a distortion, for a measure too far from those that it was made for, or where the
  /// approximation's error would be larger than it is for those.
  [[nodiscard]] std::optional<TransformEstimate> estimate(const Measure& measure) const;

  /// To the VaR and to the ES at a level whose VaR it can estimate. A grouping has each loan's
  /// group, counted from 0; an empty one stands for the loans themselves.
  [[nodiscard]] std::array<CreditParts, 2> contributions(
      double level, const std::vector<std::vector<std::uint32_t>>& groupings, std::size_t scenarios,
      const Execution& execution = {}) const;

  /// Writes a weighted sample of the whole distribution, in independent blocks of 256. The large
  /// obligors are drawn exactly, and the sum of the small ones with its first three cumulants.
  void draw(std::size_t blocks, double* losses, double* log_likelihood_ratios) const;

  [[nodiscard]] std::uint64_t pilot_size() const;
  /// The number of shifts of the factors.
  [[nodiscard]] std::size_t design_points() const;
  /// The number of obligors that are taken exactly.
  [[nodiscard]] std::size_t large_obligors() const;

 private:
  friend class CreditTransform;
  explicit CreditTail(std::shared_ptr<const credit::transform::Average> average);
  std::shared_ptr<const credit::transform::Average> average_;
};

/// A portfolio's tail with no default drawn: the Laplace transform of the loss given the factors is
/// averaged over importance-sampled Sobol points, and inverted once.
class CreditTransform {
 public:
  explicit CreditTransform(CreditPortfolio portfolio);

  /// For a VaR and an ES of one level, or for one tail probability. `run.n` counts points of the
  /// factors. Nothing where point masses matter, where the points' weights are uneven, or where
  /// LGDs depend on the factors or on each other; a `CreditSampler` serves there.
  [[nodiscard]] std::optional<CreditTail> tail(const std::vector<Measure>& measures, const Run& run,
                                               const Execution& execution = {}) const;

 private:
  std::shared_ptr<const credit::transform::Obligors> obligors_;
};

}  // namespace quantail
