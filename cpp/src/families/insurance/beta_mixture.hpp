#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "quantail/execution.hpp"

namespace quantail::claims {

/// A loss of `exposure` times a beta variable with the shapes a and b, which occurs at `rate`.
/// That is negative for some nodes of an `EventLattice`.
struct BetaEvent {
  double rate, exposure, a, b;
};

/// The rate at which any of many events exceeds a loss, to about 1e-6 of that rate.
///
/// Each event's survival function is cut into quintic pieces in log(loss), on the cells of one
/// binary tree. A cell adds up its pieces, so the work is linear in the events, and a loss is read
/// along one path of the tree.
class BetaMixture {
 public:
  BetaMixture(const std::vector<BetaEvent>& events, const Execution& execution);

  [[nodiscard]] double rate_above(double loss) const;

  /// A function's value and its first two derivatives.
  using Jet = std::array<double, 3>;

 private:
  struct Cell {
    Jet start{}, end{};
    std::array<std::uint32_t, 2> halves{};  ///< 0 for none
  };
  class Curve;

  void add(const Curve& curve, std::uint32_t cell, double from, double width, const Jet& start,
           const Jet& end);
  std::uint32_t half_of(std::uint32_t cell, std::size_t side);

  std::vector<Cell> cells_{1};
  double top_ = 0;  // the largest exposure
  double narrowest_, faintest_;
};

}  // namespace quantail::claims
