// Factors with distributions of their own, as functions of their copula's normal or t variables.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "quantail/revaluation.hpp"

namespace quantail::models {

/// A function of a variable z, as cubics. Their cells are even within each doubling of 1 + |z|,
/// which suits a power's tail. Past the last cell the function stays as it is there.
class QuantileTable {
 public:
  /// The values of |z| at which a table needs the function, to reach that far in about these cells.
  static std::vector<double> nodes(double reach, std::size_t cells);

  /// From the function at minus each of those nodes, and at each of them.
  QuantileTable(double reach, std::size_t cells, const std::vector<double>& below,
                const std::vector<double>& above);

  /// Writes `location + scale * f(z)` for `count` numbers that lie `stride` apart.
  void apply(const double* z, std::size_t count, std::size_t stride, double location, double scale,
             double* out) const;

 private:
  int shift_;                                  // of the bits of 1 + |z|, which leaves its cell
  double top_;                                 // of 1 + |z|
  std::vector<std::array<double, 4>> cubics_;  // for each cell, above 0 and then below it
};

/// Each factor is its location, plus its scale times its table's function.
struct MarginalMap {
  std::vector<std::shared_ptr<const QuantileTable>> tables;
  std::vector<double> locations, scales;

  /// For rows of variables. `out` may be `rows` itself.
  void apply_to_rows(const double* rows, std::size_t count, double* out) const;
};

/// A loss of the factors, as a function of the copula's variables.
class ThroughMarginals final : public Revaluation {
 public:
  /// `index` is the least tail index of the factors.
  ThroughMarginals(std::shared_ptr<const Revaluation> loss, MarginalMap map, double index);

  [[nodiscard]] std::size_t factor_count() const override { return loss_->factor_count(); }
  void losses(const double* variables, std::size_t count, double* losses) const override;
  void partial_losses(std::size_t factor, const double* variables, std::size_t count,
                      double* losses) const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] double growth() const override { return loss_->growth(); }
  [[nodiscard]] std::optional<std::size_t> partner_of(std::size_t factor) const override {
    return loss_->partner_of(factor);
  }

  [[nodiscard]] const MarginalMap& map() const { return map_; }
  /// That of the loss, which the copula's own does not give.
  [[nodiscard]] double tail_index() const;

 private:
  void fill(const double* variables, double* factors) const;

  std::shared_ptr<const Revaluation> loss_;
  MarginalMap map_;
  double index_;
};

}  // namespace quantail::models
