#pragma once

#include <cstddef>
#include <vector>

#include "quantail/revaluation.hpp"

namespace quantail {

/// Positions of one kind, in one currency. A new kind of instrument implements this, and a `Book`
/// adds it to the others. Its factors have their places in that book's tile.
class Holding : public Revaluation {
 public:
  /// The places of the factors that it reads, in rising order.
  [[nodiscard]] virtual std::vector<std::size_t> factors() const = 0;

  /// What each position is worth today.
  [[nodiscard]] virtual std::vector<double> values() const = 0;

  /// As `losses`, for each position apart: that of position p is `out[p * kTileSize + s]`. A
  /// holding of one position need not override it.
  virtual void position_losses(const double* factors, double* out) const {
    losses(factors, kTileSize, out);
  }

  [[nodiscard]] std::size_t factor_count() const override {
    const std::vector<std::size_t> places = factors();
    return places.empty() ? 0 : places.back() + 1;
  }
};

}  // namespace quantail
