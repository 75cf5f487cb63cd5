#pragma once

#include <vector>

#include "families/diffusions/steered.hpp"

namespace quantail::paths {

/// log E exp(tilt log X) at the horizon, by Riccati's recursion, and the drift that realises such a
/// tilt. It takes each step of the variance to be normal, so it is a guide and not the truth.
class Cumulant {
 public:
  explicit Cumulant(const PathLoss& model);

  /// The loss at the mean of log X under the tilt, and about the probability of a larger one.
  struct Saddle {
    double tilt, loss, tail;
  };
  [[nodiscard]] Saddle at_loss(double loss) const;
  [[nodiscard]] Saddle at_tail(double tail) const;

  [[nodiscard]] std::vector<Direction> directions(double tilt) const;

 private:
  struct Value {
    double mean;  // of log(X / x0) under the tilt
    double rate;  // of large deviations at that mean
  };
  Value evaluate(double tilt, std::vector<Direction>* directions = nullptr) const;
  template <class Excess>
  [[nodiscard]] Saddle solve(const Excess& excess) const;

  Price price_;
  std::size_t spans_;
  double length_;  // of a span
  kernels::HestonStep step_;
  double deviation_;  // of log X, roughly
};

}  // namespace quantail::paths
