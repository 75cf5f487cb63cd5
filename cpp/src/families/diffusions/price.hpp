// The built-in models as one family: GBM is Heston's model with a variance that stands still.
#pragma once

#include "kernels/kernels.hpp"
#include "quantail/path_loss.hpp"

namespace quantail::paths {

struct Price : Heston {
  /// Throws for a `Diffusion`.
  explicit Price(const PathLoss& model);

  bool stochastic = false;  ///< the variance is part of the state
  bool logs = true;         ///< the state is log(X / x0), and not X / x0

  void losses_of(const double* states, std::size_t count, double* out) const;
  /// The state under which the loss is above `loss`; minus infinity if there is none.
  [[nodiscard]] double state_of(double loss) const;
  /// The same as a logarithm.
  [[nodiscard]] double log_of(double loss) const;

  /// The expected integral of the variance over `time`, given the variance at its start.
  [[nodiscard]] kernels::Affine integral(double time) const;
  [[nodiscard]] kernels::HestonStep step(double time) const;
};

/// Throws for a model that cannot be walked.
void check(const PathLoss& model);

}  // namespace quantail::paths
