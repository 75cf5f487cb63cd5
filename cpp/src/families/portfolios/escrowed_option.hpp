#pragma once

#include <vector>

#include "families/portfolios/american/escrowed.hpp"
#include "families/portfolios/early_exercise.hpp"

namespace quantail::models {

/// An option with cash dividends before its expiry: a European one on the price less their present
/// value, and for an American one a premium on top.
class EscrowedOption {
 public:
  EscrowedOption(const Position& position, const Market& market);

  [[nodiscard]] double value() const { return quantity_ * (european_value_ + premium_); }
  /// What it comes to hold at a high price.
  [[nodiscard]] double shares() const { return shares_; }
  void add_losses(const Moves& moves, double* losses) const;

 private:
  /// At the horizon, if the option is held. `move` is that of the log volatility.
  [[nodiscard]] double premium_at(double price, double move) const;

  double quantity_, shares_, beta_, spot_;
  double escrow_, later_escrow_;  // today, and at the horizon
  bool log_returns_;
  OptionBook european_;  // one option; its factors are a simple return and the volatility's
  double european_value_, premium_ = 0;
  std::vector<american::EscrowedPremium> premiums_;  // at even steps of the log volatility
};

}  // namespace quantail::models
