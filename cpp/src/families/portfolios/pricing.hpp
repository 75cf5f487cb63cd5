// What the valuation of one position and that of a book share.
#pragma once

#include <optional>

#include "families/portfolios/american/premium.hpp"
#include "quantail/option_book.hpp"

namespace quantail::models {

inline bool is_option(const Position& position) {
  return position.kind == Instrument::call || position.kind == Instrument::put;
}

inline double dividend_of(const Position& position, const Market& market) {
  return market.dividends.empty() ? 0 : market.dividends[position.underlying];
}

inline std::optional<std::size_t> volatility_factor(std::size_t underlying, const Market& market) {
  return market.volatility_factors.empty() ? std::nullopt : market.volatility_factors[underlying];
}

inline bool volatility_moves(const Position& position, const Market& market) {
  return is_option(position) && position.volatility > 0 && position.volatility_beta != 0 &&
         volatility_factor(position.underlying, market);
}

void check(const Market& market);
void check(const Position& position, std::size_t place, const Market& market);

/// The put that an American option is after `time`. Nothing if it is worth its European value.
std::optional<american::Terms> american_terms(const Position& position, const Market& market,
                                              double time);

/// Today's value of one option, less its European value.
double premium_today(const Position& option, const Market& market);

}  // namespace quantail::models
