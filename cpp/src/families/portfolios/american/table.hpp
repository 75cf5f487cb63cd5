// The premium of all puts with one expiry, rate and dividend, at any price and volatility.
#pragma once

#include <atomic>
#include <cstddef>
#include <vector>

#include "families/portfolios/american/premium.hpp"
#include "numeric/lagrange.hpp"

namespace quantail::american {

/// The premium at one volatility, as cubics in t = z / (z + width), z being the height above the
/// edge. The cells are halved until each one's middle agrees with the solution.
class Column {
 public:
  explicit Column(const Terms& terms);

  [[nodiscard]] double edge() const { return edge_; }
  [[nodiscard]] double width() const { return width_; }

  /// For a t from 0 to just under 1.
  [[nodiscard]] double at_share(double t) const {
    const double place = t * count_;
    const auto cell = static_cast<int>(place);
    const double u = place - cell;
    const float* y = &nodes_[static_cast<std::size_t>(cell)];
    return numeric::cubic_at(u, [&](std::size_t k) { return static_cast<double>(y[k]); });
  }
  /// At the log price x, and 0 at or under the edge.
  [[nodiscard]] double at(double x) const {
    return x > edge_ ? at_share((x - edge_) / (x - edge_ + width_)) : 0;
  }

 private:
  double edge_, width_, count_;
  std::vector<float> nodes_;  // at the ends of the cells, and one more on each side
};

/// Columns at even steps of the log volatility. Each is solved when a scenario first needs it, by
/// whichever thread that is, so no volatility is out of range.
class Surface {
 public:
  /// The step is halved until the surface agrees with the solution near these terms' volatility.
  explicit Surface(const Terms& terms);
  Surface(const Surface&) = delete;
  Surface& operator=(const Surface&) = delete;
  ~Surface();

  /// At the log price x, and 0 where the put is exercised.
  [[nodiscard]] double at(double x, double log_volatility) const;

 private:
  void reset(double step);
  [[nodiscard]] const Column& column(std::size_t k) const;
  [[nodiscard]] double error_near(double log_volatility) const;

  Terms terms_;
  double lowest_, step_ = 0;  // of the log volatility
  mutable std::vector<std::atomic<const Column*>> columns_;
};

}  // namespace quantail::american
