// A put's one exercise boundary, and the premium that follows from it.
#pragma once

#include <array>
#include <cstddef>

#include "families/portfolios/american/premium.hpp"
#include "kernels/kernels.hpp"

namespace quantail::american {

inline constexpr std::size_t kTimes = kernels::kBoundaryTimes;

/// How far the boundary's logarithm lies under that at expiry, at each node of a span of time.
using Depths = std::array<double, kTimes>;

/// The time over which the boundary still moves, up to the put's own.
double span_of(const Terms& terms);
/// Over that span.
Depths solve_depths(const Terms& terms);

/// Kim's (1990) integral of what exercise earns.
class KimIntegral final : public Premium {
 public:
  [[nodiscard]] double edge() const override { return edge_; }
  [[nodiscard]] double width() const override { return width_; }
  [[nodiscard]] double at(double x) const override;

 private:
  friend class Expiry;
  KimIntegral(const kernels::PremiumSteps& steps, const Depths& depths, double volatility)
      : steps_(steps), depths_(depths), volatility_(volatility) {}

  kernels::PremiumSteps steps_;
  Depths depths_;
  double volatility_, edge_ = 0, width_ = 0;
};

/// What that integral takes from the times alone. A boundary depends on neither the strike nor the
/// expiry, so one of a longer span serves too.
class Expiry {
 public:
  /// The integral covers the time ahead up to `reach`. The terms' volatility is not used.
  Expiry(const Terms& terms, double span, double reach);

  [[nodiscard]] KimIntegral premium(double volatility, const Depths& depths) const;
  /// Its value at one log price, which is 0 where the put is exercised.
  [[nodiscard]] double value(double volatility, const Depths& depths, double x) const;

 private:
  [[nodiscard]] double edge(const Depths& depths) const;

  Terms terms_;
  kernels::PremiumSteps steps_{};
  Depths mix_today_;
};

/// False at a log price where no boundary is needed: the put is exercised even if it never expires,
/// or it has next to no chance of reaching any boundary.
bool needs_boundary(const Terms& terms, double x);

KimIntegral solve_boundary(const Terms& terms);

}  // namespace quantail::american
