// What the valuation of one position and that of a book share.
#pragma once

#include <optional>

#include "families/portfolios/american/escrowed.hpp"
#include "families/portfolios/american/premium.hpp"
#include "quantail/errors.hpp"
#include "quantail/option_book.hpp"

namespace quantail::models {

/// What one unit of a position in an `OptionBook` is made of. Any other kind of instrument is a
/// `Holding` of its own.
struct Legs {
  bool put;       ///< it holds a put, and so has a strike and a volatility
  bool share;     ///< it holds a share, or a claim to one; a call does, by put-call parity
  bool expires;   ///< it has an expiry
  bool margined;  ///< it is settled every day, and so is worth nothing
};

inline Legs legs_of(const Position& position) {
  switch (position.kind) {
    case Instrument::call:
      return {true, true, true, false};
    case Instrument::put:
      return {true, false, true, false};
    case Instrument::stock:
      return {false, true, false, false};
    case Instrument::future:
      return {false, true, true, true};
  }
  throw InputError("a position's kind is unknown; give call, put, stock or future.");
}

inline bool is_option(const Position& position) { return legs_of(position).put; }
inline bool is_call(const Position& option) { return legs_of(option).share; }

inline double dividend_of(std::size_t underlying, const Market& market) {
  return market.dividends.empty() ? 0 : market.dividends[underlying];
}

/// Whether it is an option with a cash dividend before its expiry.
inline bool is_escrowed(const Position& position, const Market& market) {
  return !market.cash_dividends.empty() && is_option(position) &&
         !Escrow(position.underlying, position.expiry, market).dividends.empty();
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

/// The put that an American option is after `time`. Nothing if it is worth its European value,
/// or has cash dividends.
std::optional<american::Terms> american_terms(const Position& position, const Market& market,
                                              double time);

/// Today's value of one option, less its European value.
double premium_today(const Position& option, const Market& market);

}  // namespace quantail::models
