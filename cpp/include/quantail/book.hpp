// A book of any instruments, in any currencies.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "quantail/holding.hpp"

namespace quantail {

/// An exchange rate rises at most this many times within the horizon, and falls as far. Otherwise
/// the inverse of a rate under t factors would have no mean.
inline constexpr double kLargestExchangeMove = 100;

/// An exchange rate that is the product of some factors' prices, over those of others.
struct CrossRate {
  std::vector<std::size_t> times;
  std::vector<std::size_t> over = {};
};

/// The sum of its holdings, whose losses are all in one currency.
class Book final : public Revaluation {
 public:
  /// To the holdings, the return of cross rate k is the factor at the place `factor_count + k`.
  Book(std::size_t factor_count, std::vector<std::shared_ptr<const Holding>> holdings,
       std::vector<CrossRate> crosses = {}, bool log_returns = false);

  [[nodiscard]] std::size_t factor_count() const override { return moved_.size(); }
  void losses(const double* factors, std::size_t count, double* losses) const override;
  [[nodiscard]] double cost() const override { return cost_; }
  [[nodiscard]] double growth() const override;
  void partial_losses(std::size_t factor, const double* factors, std::size_t count,
                      double* losses) const override;
  [[nodiscard]] std::optional<std::size_t> partner_of(std::size_t factor) const override;

  /// Of all the holdings.
  [[nodiscard]] std::size_t position_count() const { return starts_.back(); }
  /// As `Holding::position_losses`, with the holdings in their order.
  void position_losses(const double* factors, double* out) const;

 private:
  class Tile;
  /// A holding that a factor moves. Through a cross rate, it may move any of its terms.
  struct Moved {
    std::size_t holding;
    bool through_cross;
  };

  std::vector<std::shared_ptr<const Holding>> holdings_;
  std::vector<CrossRate> crosses_;
  bool log_returns_;
  std::vector<std::vector<Moved>> moved_;  // for each factor
  std::vector<std::size_t> starts_{0};     // of each holding's positions
  double cost_ = 0;
};

/// The price of one unit of a currency, in the book's own.
struct ExchangeRate {
  double today;
  std::size_t factor;  ///< the place of its return
  bool log_returns = false;
};

/// A holding in another currency, whose value is converted at each scenario's own rate.
std::shared_ptr<Holding> converted(std::shared_ptr<const Holding> holding,
                                   const ExchangeRate& rate);

/// Balances, which earn nothing within the horizon. So only `converted` gives them a risk.
std::shared_ptr<Holding> cash(std::vector<double> amounts);

}  // namespace quantail
