#pragma once

#include <array>
#include <memory>
#include <vector>

#include "kernels/kernels.hpp"
#include "quantail/aggregate_loss.hpp"

namespace quantail::claims {

/// The distribution of what is paid on one claim, with a table of the integral of its survival
/// function.
class Payment {
 public:
  Payment(std::shared_ptr<const Severity> severity, const Layer& layer);

  [[nodiscard]] const Severity& severity() const { return *severity_; }
  [[nodiscard]] kernels::ClaimLayer layer() const { return layer_; }

  /// Replaces each hazard by its payment.
  void at_hazards(double* h, std::size_t count) const;
  [[nodiscard]] double at_hazard(double h) const;
  [[nodiscard]] double survival(double y) const;
  /// E max(Y - y, 0).
  [[nodiscard]] double excess(double y) const;
  void mean_survivals(double origin, double step, std::size_t cells, double* out) const;
  [[nodiscard]] double tail_index() const;
  /// True if sums of payments are known to have no separate modes or point masses, but at 0.
  [[nodiscard]] bool smooth() const { return smooth_; }

 private:
  /// Between two nodes the survival function is a parabola, through three inner points.
  struct Cell {
    std::array<double, 3> terms;
    double after;  ///< the integral from its end on
  };

  void place_nodes();
  void fit_cells();
  bool split_rough_cells();
  /// The integral from the start of a cell up to y.
  [[nodiscard]] double within(std::size_t cell, double y) const;

  std::shared_ptr<const Severity> severity_;
  kernels::ClaimLayer layer_;
  std::vector<double> nodes_;
  std::vector<Cell> cells_;
  bool smooth_ = false;
  double beyond_ = 0;  // the integral past the last node
  double decay_ = 0;   // the power at which it falls there
};

}  // namespace quantail::claims
