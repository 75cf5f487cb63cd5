// Cash dividends in the escrowed model (Roll, 1977): the price less the present value of those
// that fall before an option's expiry is lognormal.
#pragma once

#include <cstddef>
#include <vector>

#include "quantail/option_book.hpp"

namespace quantail::models {

/// The cash dividends of one underlying up to an expiry.
struct Escrow {
  std::vector<CashDividend> dividends;  ///< in the order of their times
  double carry;                         ///< the rate less the yield, at which they are discounted

  Escrow(std::size_t underlying, double expiry, const Market& market);

  /// The factors are total returns, so a dividend within `time` is still in the price. It then
  /// goes ex at once.
  [[nodiscard]] Escrow after(double time) const;
  /// Today's, of them all.
  [[nodiscard]] double value() const;
  /// Its derivative in the rate.
  [[nodiscard]] double rate_slope() const;
};

}  // namespace quantail::models

namespace quantail::american {

struct EscrowedTerms {
  double side;  ///< 1 for a call, and -1 for a put
  double strike, years, volatility, rate;
  models::Escrow escrow;
};

/// An American option's value less its European one, as a function of the lognormal part of the
/// price. It comes from a trinomial lattice that is refined towards a near dividend.
class EscrowedPremium {
 public:
  explicit EscrowedPremium(const EscrowedTerms& terms);

  /// If it is not exercised today.
  [[nodiscard]] double if_held(double price, double log_price) const;
  /// What exercise today gives, before or after any dividend of today.
  [[nodiscard]] double payoff(double price) const;
  /// The best that exercise gives if the price follows its forward.
  [[nodiscard]] double least_value(double price) const;

 private:
  /// Exercise at some time is worth `shares` times the price, plus `fixed`.
  struct Exercise {
    double shares, fixed;
    [[nodiscard]] double at(double price) const { return shares * price + fixed; }
  };

  void solve(const EscrowedTerms& terms);

  std::vector<Exercise> exercises_;  // today, on each side of each dividend, and at the expiry
  std::vector<double> premiums_;     // at evenly spaced log prices
  double first_ = 0, step_ = 1;
};

}  // namespace quantail::american
