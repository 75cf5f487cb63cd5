#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "quantail/execution.hpp"
#include "quantail/holding.hpp"

namespace quantail {

enum class Instrument : std::uint8_t { call, put, stock, future };
enum class Exercise : std::uint8_t { european, american };

/// An option, a future or a holding of stock. A negative quantity is short.
struct Position {
  std::size_t underlying = 0;  ///< the place of its spot, and of its factor
  Instrument kind = Instrument::stock;
  double quantity = 0;
  double strike = 0;
  double expiry = 0;      ///< years from today; a future with 0 moves as its underlying does
  double volatility = 0;  ///< a year's, such as 0.3
  Exercise exercise = Exercise::european;
  /// Its underlying's volatility factor y turns the volatility into volatility * exp(beta * y).
  double volatility_beta = 1;
};

struct CashDividend {
  double time;    ///< years from today until the share goes ex
  double amount;  ///< for one share
};

struct Market {
  std::vector<double> spots;
  double horizon = 0;        ///< years
  double rate = 0;           ///< continuously compounded
  bool log_returns = false;  ///< the factors are simple returns otherwise
  /// For each spot, a continuous yield or a foreign rate. Empty if there are none.
  std::vector<double> dividends{};  // NOLINT(readability-redundant-member-init)
  /// For each spot, the place of the factor that moves its options' volatilities, which may lie
  /// past the spots' own. Empty if all are held still.
  std::vector<std::optional<std::size_t>>
      volatility_factors{};  // NOLINT(readability-redundant-member-init)
  /// For each spot, or empty. The spot less the present value of those before an option's expiry
  /// is lognormal, and the option's volatility is that of this part.
  std::vector<std::vector<CashDividend>>
      cash_dividends{};  // NOLINT(readability-redundant-member-init)
};

/// Today's value and its derivatives, times the quantity: per unit of the spot, of the volatility
/// and of the rate, and per year. A future's value is 0.
struct Greeks {
  double value = 0, delta = 0, gamma = 0, vega = 0, theta = 0, rho = 0, vanna = 0, volga = 0;
};

Greeks greeks(const Position& position, const Market& market);

/// An option's least and greatest price without arbitrage: at a volatility of 0 and of infinity.
struct PriceBounds {
  double lower, upper;
};

PriceBounds price_bounds(const Position& option, const Market& market);

/// The volatility at which one option costs `price`, or nothing if that is outside its bounds.
std::optional<double> implied_volatility(Position option, const Market& market, double price);

/// The loss is the book's Black-Scholes value today less its value at the horizon, undiscounted.
/// Prices are floored at zero, and an option that expires by then pays its payoff at that price.
/// An American option is good to 5e-5 of its spot, or to 1e-4 with cash dividends.
class OptionBook final : public Holding {
 public:
  OptionBook(const std::vector<Position>& positions, const Market& market,
             const Execution& execution = {});

  [[nodiscard]] std::size_t factor_count() const override;
  void losses(const double* factors, std::size_t count, double* losses) const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] double growth() const override;
  void partial_losses(std::size_t factor, const double* factors, std::size_t count,
                      double* losses) const override;
  [[nodiscard]] std::optional<std::size_t> partner_of(std::size_t factor) const override;

  [[nodiscard]] std::vector<std::size_t> factors() const override;
  [[nodiscard]] std::vector<double> values() const override;
  void position_losses(const double* factors, double* out) const override;

  /// The number of spots.
  [[nodiscard]] std::size_t underlying_count() const;
  /// As `losses`, for the positions on one of them.
  void underlying_losses(std::size_t underlying, const double* factors, double* out) const;

  [[nodiscard]] std::size_t position_count() const;

 private:
  struct Plan;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace quantail
