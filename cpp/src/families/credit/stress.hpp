// The factors, given that some of their indices are among their worst.
//
// Standard normal variables are mapped into the stressed region, one index after the other, by the
// method of Geweke, Hajivassiliou and Keane. So every sampler goes on drawing normal variables.
#pragma once

#include <vector>

#include "quantail/credit_portfolio.hpp"

namespace quantail::credit {

class Stress {
 public:
  Stress() = default;
  Stress(std::vector<FactorStress> stresses, std::size_t factors);

  [[nodiscard]] bool empty() const { return axes_.empty(); }

  /// Maps the variables, which lie `stride` apart. Returns their weight: 1 for a single stress, and
  /// otherwise 1 on average.
  double apply(double* z, std::size_t stride = 1) const;
  /// Turns a gradient in the mapped factors into one in `z`, but for the bounds' own movement.
  void pull_back(const double* z, double* gradient) const;

 private:
  /// The part of a stressed direction that is orthogonal to the earlier ones.
  struct Axis {
    std::vector<double> direction;
    std::vector<double> earlier;  ///< the stressed direction's entries on those, over that on this
    double bound;                 ///< on this axis, where the earlier ones are 0
  };

  /// Maps coordinates on the axes, and returns the product of the probabilities past each bound.
  double truncate(std::vector<double>& coordinates) const;
  [[nodiscard]] std::vector<double> coordinates_of(const double* z, std::size_t stride) const;
  [[nodiscard]] double probability() const;

  std::vector<Axis> axes_;
  double probability_ = 1;  // that all the stresses hold
};

}  // namespace quantail::credit
