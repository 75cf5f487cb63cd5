// The distance of X from the origin, which is independent of its direction.
#pragma once

#include <vector>

#include "families/portfolios/guided/component.hpp"

namespace quantail::rays {

using guided::Row;
using kernels::kTile;

/// A radius is named by its depth: the log odds against a longer one, under the law that is
/// sampled. That law is a table, close to the one of t variables with `sampled_df`. Its likelihood
/// ratio is exact whatever the table's error.
class RadiusLaw {
 public:
  RadiusLaw(std::size_t size, double df, double sampled_df);

  [[nodiscard]] double radius_at(double depth) const;
  /// The true probability of a longer radius, to about 0.1%, and the inverse of that.
  [[nodiscard]] double tail_at(double depth) const;
  [[nodiscard]] double depth_of(double tail) const;

  /// From the sampled law's chances of a longer radius, to those radii and their log likelihood
  /// ratios.
  void draw(const Row& chances, Row& radii, Row& log_ratios) const;

 private:
  double size_, df_;
  double log_constant_;                                 // of the true density of the log radius
  std::vector<double> log_radii_, tails_, log_slopes_;  // at even depths
};

}  // namespace quantail::rays
