#pragma once

#include <cstddef>
#include <optional>

namespace quantail {

/// Scenarios are revalued this many at a time.
inline constexpr std::size_t kTileSize = 64;

/// Copies `count` rows of `size` numbers into a tile, padded with zeros.
inline void rows_to_tile(const double* rows, std::size_t count, std::size_t size, double* tile) {
  for (std::size_t j = 0; j < size; ++j) {
    for (std::size_t s = 0; s < kTileSize; ++s)
      tile[j * kTileSize + s] = s < count ? rows[s * size + j] : 0;
  }
}

/// The reverse.
inline void tile_to_rows(const double* tile, std::size_t count, std::size_t size, double* rows) {
  for (std::size_t s = 0; s < count; ++s) {
    for (std::size_t j = 0; j < size; ++j) rows[s * size + j] = tile[j * kTileSize + s];
  }
}

/// The loss as a function of the risk factors.
class Revaluation {
 public:
  virtual ~Revaluation() = default;

  [[nodiscard]] virtual std::size_t factor_count() const = 0;

  /// Factor i of scenario s is `factors[i * kTileSize + s]`. Writes the first `count` losses. Both
  /// arrays are whole tiles, and the other scenarios are finite and may be revalued too. It is
  /// called from several threads at once.
  virtual void losses(const double* factors, std::size_t count, double* losses) const = 0;

  /// Roughly the nanoseconds that a scenario takes. It must not depend on the machine.
  [[nodiscard]] virtual double cost() const { return 1000; }

  /// The loss grows as this power of the factors, at most: 0 if it is bounded above, and infinite
  /// if it outgrows every power. With t factors, it decides whether ES is finite.
  [[nodiscard]] virtual double growth() const { return 1; }

  /// As `losses`, but it may leave out the terms that do not depend on `factor`.
  virtual void partial_losses(std::size_t /*factor*/, const double* factors, std::size_t count,
                              double* out) const {
    losses(factors, count, out);
  }

  /// Another factor that acts together with this one, as a price's volatility does. The guide gets
  /// their cross term. Name each pair from one side only.
  [[nodiscard]] virtual std::optional<std::size_t> partner_of(std::size_t /*factor*/) const {
    return std::nullopt;
  }

 protected:
  Revaluation() = default;
  Revaluation(const Revaluation&) = default;
  Revaluation(Revaluation&&) = default;
  Revaluation& operator=(const Revaluation&) = default;
  Revaluation& operator=(Revaluation&&) = default;
};

}  // namespace quantail
