// From a covariance matrix and a portfolio to the `GuidedModel` that the samplers take.
#pragma once

#include <limits>
#include <memory>
#include <vector>

#include "quantail/execution.hpp"
#include "quantail/guided_sampler.hpp"
#include "quantail/revaluation.hpp"

namespace quantail {

/// Student-t risk factors, or normal ones if `df` is infinite.
struct Factors {
  std::vector<double> mean;
  /// Symmetric and semidefinite, row by row; or its diagonal alone. For normal factors it is the
  /// covariance, and for t factors the covariance times (df - 2) / df.
  std::vector<double> shape;
  double df = std::numeric_limits<double>::infinity();
};

/// The loss -(carry + delta'x + x'gamma x / 2) of the factors x.
struct DeltaGamma {
  std::vector<double> delta;
  std::vector<double> gamma;  ///< symmetric, row by row; or its diagonal alone
  double carry = 0;
};

/// A guide for a loss: a parabola in each factor, by least squares over a range as wide as tail
/// scenarios have. Unlike the Greeks, it sees strikes away from the spot and payoffs within the
/// horizon. It takes 17 revaluations a factor. The only cross terms are those of partners, which
/// take 102 more and are fitted at their correlation, if the shape is a matrix.
DeltaGamma fit_guide(const Revaluation& revaluation, const Factors& factors,
                     const Execution& execution = {});

/// Rotates the factors so that the guide is a sum of separate squares. Without a revaluation the
/// guide is the loss itself, and the result's `guide` is its exact distribution.
GuidedModel guided_model(const Factors& factors, const DeltaGamma& guide,
                         std::shared_ptr<const Revaluation> revaluation = nullptr);

}  // namespace quantail
