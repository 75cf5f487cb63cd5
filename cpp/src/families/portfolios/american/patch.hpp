// One option's premium as a polynomial, which a tile of scenarios reads with no look-up.
#pragma once

#include <optional>
#include <vector>

#include "families/portfolios/american/shared.hpp"
#include "kernels/kernels.hpp"

namespace quantail::american {

/// It covers all prices, and the log volatilities within `kernels::kPatchReach` of the option's.
class Patch {
 public:
  /// For a volatility that moves, or for this one alone. Nothing if it misses the tolerance, as
  /// judged by its last coefficients and against a boundary that is solved afresh.
  static std::optional<Patch> of(const SharedPremium& premium, double log_volatility, bool moves);

  /// It points into this patch.
  [[nodiscard]] kernels::PremiumPatch view() const;

 private:
  [[nodiscard]] double at(double x, double u) const;

  kernels::PremiumPatch shape_{};
  std::vector<double> terms_;
};

}  // namespace quantail::american
