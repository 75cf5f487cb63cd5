// Normal or t factors, as a function of independent standard normal coordinates.
#pragma once

#include "families/black_box/regression.hpp"
#include "quantail/factors.hpp"

namespace quantail::black_box {

class FactorMap {
 public:
  explicit FactorMap(const Factors& factors);

  /// Under a t distribution, the last one rises with the common shock.
  [[nodiscard]] std::size_t coordinate_count() const;
  [[nodiscard]] std::size_t factor_count() const { return mean_.size(); }
  [[nodiscard]] double df() const { return df_; }

  /// From rows of coordinates to rows of factors. A row's bits do not depend on the other rows.
  void apply(const double* points, std::size_t count, double* rows) const;

 private:
  Vector mean_;
  Matrix root_;
  double df_;
};

}  // namespace quantail::black_box
