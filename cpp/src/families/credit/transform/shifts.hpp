// The distribution that the factors are drawn from: a mixture of shifted normal ones.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "families/credit/transform/conditional.hpp"

namespace quantail::credit::transform {

struct Shift {
  double share, length;
  std::vector<double> direction;  ///< of unit length

  [[nodiscard]] std::vector<double> point() const;
};

/// A power of two from 64 to 256 of Sobol's points. Blocks with different numbers are independent.
struct PointBlock {
  std::uint64_t seed, number;
  std::size_t size;
};

/// Of the first shift and the plain distribution, only the denser counts at any point. Were they
/// added, the few plain points that reach the tail would make most of the error, and skew it.
class ShiftMixture {
 public:
  /// The shifts share what `plain_share` leaves, in proportion to their own shares.
  /// `deviation` is that of every variable about its shift.
  ShiftMixture(std::vector<Shift> shifts, double plain_share, double deviation = 1);

  /// Without the plain one.
  [[nodiscard]] std::vector<Shift> shifts() const { return {shifts_.begin(), shifts_.end() - 1}; }

  /// Fills the tile's points and weights, and calls `use`, for each tile of the block in turn.
  void draw(const PointBlock& block, Tile& tile, const std::function<void()>& use) const;
  /// Sets the tile's likelihood ratios from its points, which are in multiples of the deviation.
  void weigh(Tile& tile) const;

 private:
  /// The probabilities that a shift's first coordinate takes, and its share of the points.
  struct Range {
    double start, width, mass;
  };

  /// A point's `first` coordinate chooses the shift, and is then spread over that one's range by a
  /// map with this `slope`.
  std::size_t choose_shift(double& first, double& slope) const;
  /// Multiplies the points by the deviation, and corrects their likelihood ratios.
  void widen(Tile& tile) const;

  std::vector<Shift> shifts_;
  double deviation_;
  std::vector<Range> ranges_;
  // For each shift. A reflection takes the first axis, which is the most even, to its direction.
  std::vector<double> means_, mirrors_, log_scales_;
};

}  // namespace quantail::credit::transform
