#pragma once

#include <cstdint>

#include "tail/sums.hpp"

namespace quantail::tail {

enum class Scheme : std::uint8_t {
  normalised,   ///< independent observations; the weights are rescaled to sum to 1
  independent,  ///< independent scenarios; the weights are divided by their number
  sectioned,    ///< the same, but only whole sections are independent
};

/// A sample mean with what its interval needs.
struct Mean {
  double value;
  double standard_error;
  double skewness;  ///< of the mean itself
  double df;
  bool sections = false;  ///< a skew from so few terms is noisy, and may only widen the interval
  BySection residuals{};  ///< of each section's sum

  /// The 97.5% point of Student's distribution with `df` degrees of freedom.
  [[nodiscard]] double critical_value() const;
  /// An estimate centred on `centre`, with the interval corrected for skew (Hall, 1992).
  [[nodiscard]] Estimate around(double centre) const;
};

/// Shares the estimate's standard error among the sections, as their residuals do.
void share_error(Estimate& estimate, const BySection& residuals);

/// How a sample was drawn, which decides the variance of a mean over it.
struct SamplingDesign {
  Scheme scheme;
  BySection sizes;
  Tally whole;  ///< of all the weights

  [[nodiscard]] double size() const;
  /// The weight that stands for probability 1.
  [[nodiscard]] double divisor() const;
  /// The mean of the terms y. Scenarios that `sums` leaves out have y = 0.
  [[nodiscard]] Mean mean(const Sums& sums) const;
  /// The same, with fewer degrees of freedom if the points in `tail` are few.
  [[nodiscard]] Mean tail_mean(const Sums& sums, const Tally& tail) const;
};

}  // namespace quantail::tail
