// A mixture of distributions of a Gaussian vector, each of which changes it along one direction
// alone, or widens it in all of those directions.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "samplers/blend.hpp"
#include "samplers/lines/line.hpp"

namespace quantail::lines {

using Vector = std::vector<double>;

/// A block of points. Each vector holds rows with one number for each point.
struct Points {
  Vector coordinates;
  Vector projections;  ///< on each direction; then the squared length within their span
  Vector log_ratios;   ///< one row
  std::vector<samplers::Span> spans;
};

/// The log density of a distribution with `rank` of its deviations widened, over the standard
/// normal one.
inline double spread_log_ratio(double spread, std::size_t rank, double squared_length) {
  return (1 - 1 / (spread * spread)) * squared_length / 2 -
         static_cast<double>(rank) * std::log(spread);
}

struct ShiftMixture {
  std::vector<Vector> directions;  ///< of unit length
  std::vector<Line> lines;
  Vector shares;              ///< of each line, and then of each spread
  std::vector<Vector> basis;  ///< orthonormal, of the directions' span; empty without spreads
  Vector spreads;             ///< standard deviations within that span

  /// Each line is stratified. It takes the counter's stream and the next.
  [[nodiscard]] Points draw(kernels::Counter counter, std::size_t count) const;
};

}  // namespace quantail::lines
