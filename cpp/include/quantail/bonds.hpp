#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "quantail/holding.hpp"

namespace quantail {

/// A yield falls no further than this under the lower of 0 and its level today. Otherwise a short
/// bond's loss under t factors would have no mean.
inline constexpr double kYieldFloor = 0.05;

/// A bill or a fixed-coupon bond. Its yield compounds once in each period between coupons.
struct Bond {
  double face = 0;       ///< negative if it is short
  double coupon = 0;     ///< a year's, as a share of the face, such as 0.04
  double frequency = 2;  ///< periods in a year
  double periods = 0;    ///< until it matures; its coupons fall whole periods before that
  double yield = 0;
  /// The yield changes by (1 - weight) times the first of these factors, plus weight times the
  /// second, plus the spread's factor if it has one. A change of 0.0001 is a basis point.
  std::size_t shorter_tenor = 0, longer_tenor = 0;
  double weight = 0;
  std::optional<std::size_t> spread = std::nullopt;
};

/// The price of a face of 1, with its accrued interest, and that price's derivatives in the yield.
struct BondPrice {
  double dirty, slope, convexity;
};

BondPrice bond_price(const Bond& bond);

/// The yield that gives this dirty price of a face of 1, or nothing if none from -50% to 1000%
/// does.
std::optional<double> bond_yield(Bond bond, double dirty_price);

/// A payment that falls within the horizon, in years, still counts at its face.
std::shared_ptr<Holding> bonds(const std::vector<Bond>& held, double horizon);

}  // namespace quantail
