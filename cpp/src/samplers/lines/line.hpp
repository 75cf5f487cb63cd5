#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace quantail::lines {

/// Where along a line the loss passes a level: with the chance Phi((t - place) / blur).
struct Edge {
  double place, blur;
};

/// A part of a line's distribution.
struct Aim {
  double share;
  double centre;             ///< of a normal distribution of unit variance
  std::optional<Edge> edge;  ///< if known, most of the share goes beyond it and on it
};

/// A distribution on a line, whose log density is linear between knots. So it can take any shape,
/// has a quantile in closed form, and gives weights that are continuous, as strata need.
class Line {
 public:
  /// `strata` is how many scenarios of a block will follow it.
  Line(const std::vector<Aim>& aims, double strata);

  [[nodiscard]] double quantile(double u) const;
  /// The logarithm of its density over the standard normal one.
  [[nodiscard]] double log_ratio(double t) const;

 private:
  std::vector<double> knots_;
  std::vector<double> logs_;               // of the density at each knot
  std::vector<double> slopes_;             // of that, after each knot
  std::vector<double> below_;              // the probability under each knot
  std::vector<std::size_t> first_pieces_;  // in each of the even cells from the first knot on
};

}  // namespace quantail::lines
