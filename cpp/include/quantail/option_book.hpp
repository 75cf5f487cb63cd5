#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "quantail/revaluation.hpp"

namespace quantail {

enum class Instrument : std::uint8_t { call, put, stock };

/// A European option or a holding of stock. A negative quantity is short.
struct Position {
  std::size_t underlying = 0;  ///< the place of its spot, and of its factor
  Instrument kind = Instrument::stock;
  double quantity = 0;
  double strike = 0;
  double expiry = 0;      ///< years from today
  double volatility = 0;  ///< a year's, such as 0.3
};

struct Market {
  std::vector<double> spots;
  double horizon = 0;        ///< years
  double rate = 0;           ///< continuously compounded
  bool log_returns = false;  ///< the factors are simple returns otherwise
};

/// The loss is the book's Black-Scholes value today less its value at the horizon, undiscounted.
/// Prices are floored at zero, and an option that expires by then pays its payoff at that price.
class OptionBook final : public Revaluation {
 public:
  OptionBook(const std::vector<Position>& positions, const Market& market);

  [[nodiscard]] std::size_t factor_count() const override;
  void losses(const double* factors, std::size_t count, double* losses) const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] double growth() const override;

  [[nodiscard]] std::size_t position_count() const;
  /// As `losses`, for each position apart: that of position p is `out[p * kTileSize + s]`.
  void position_losses(const double* factors, double* out) const;

 private:
  struct Plan;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace quantail
