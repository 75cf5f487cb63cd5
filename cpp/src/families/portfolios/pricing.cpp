// One position today: its value, its Greeks and its implied volatility.
#include "families/portfolios/pricing.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numeric/roots.hpp"
#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail {
namespace models {

void check(const Market& market) {
  require(market.horizon >= 0 && market.horizon < kInfinity, "horizon is ", market.horizon,
          "; give years, 0 or more.");
  require(std::isfinite(market.rate), "rate is ", market.rate, "; give a finite number.");
  for (std::size_t i = 0; i < market.spots.size(); ++i) {
    require(market.spots[i] > 0 && market.spots[i] < kInfinity, "spots[", i, "] is ",
            market.spots[i], "; give a positive price.");
  }
  const auto fits = [&](std::size_t size) { return size == 0 || size == market.spots.size(); };
  require(fits(market.dividends.size()) && fits(market.volatility_factors.size()) &&
              fits(market.cash_dividends.size()),
          "dividends, cash_dividends and volatility_factors must be empty, or have one entry for "
          "each spot.");
  for (const std::vector<CashDividend>& dividends : market.cash_dividends) {
    for (const auto& [time, amount] : dividends) {
      require(time >= 0 && amount >= 0 && time + amount < kInfinity, "a cash dividend is ", amount,
              " after ", time, " years; give finite numbers, 0 or more.");
    }
  }
  for (std::size_t i = 0; i < market.dividends.size(); ++i)
    require(std::isfinite(market.dividends[i]), "dividends[", i, "] is ", market.dividends[i],
            "; give a finite number.");
}

void check(const Position& position, std::size_t place, const Market& market) {
  const auto field = [&](const char* name, double value, bool holds, const char* remedy) {
    require(holds && std::isfinite(value), "positions[", place, "] has the ", name, " ", value,
            "; give ", remedy, ".");
  };
  field("underlying", static_cast<double>(position.underlying),
        position.underlying < market.spots.size(), "the place of one of the spots");
  field("quantity", position.quantity, true, "a finite number");
  if (!legs_of(position).expires) return;
  field("expiry", position.expiry, position.expiry >= 0, "years from today, 0 or more");
  if (!is_option(position)) return;
  field("strike", position.strike, position.strike > 0, "a positive price");
  field("volatility_beta", position.volatility_beta, true, "a finite number");
  field("volatility", position.volatility, position.volatility >= 0, "0 or more, such as 0.3");
  if (market.cash_dividends.empty()) return;
  const double escrow = Escrow(position.underlying, position.expiry, market).value();
  field("cash dividends", escrow, escrow < market.spots[position.underlying],
        "less than the spot in all");
}

std::optional<american::Terms> american_terms(const Position& position, const Market& market,
                                              double time) {
  if (!is_option(position) || position.exercise != Exercise::american ||
      is_escrowed(position, market))
    return std::nullopt;
  american::Terms terms{position.expiry - time, position.volatility, market.rate,
                        dividend_of(position.underlying, market)};
  if (is_call(position)) std::swap(terms.rate, terms.dividend);
  return terms.years > 0 && has_premium(terms) ? std::optional(terms) : std::nullopt;
}

}  // namespace models

namespace {

/// One option and its market. A position's checks have been made.
struct Quote {
  Position option;
  models::Escrow escrow;
  double spot;  ///< less the escrow
  double rate, dividend;

  Quote(const Position& position, const Market& market)
      : option(position),
        escrow(position.underlying, models::is_option(position) ? position.expiry : -1, market),
        spot(market.spots[position.underlying] - escrow.value()),
        rate(market.rate),
        dividend(models::dividend_of(position.underlying, market)) {
    option.underlying = 0;
  }

  [[nodiscard]] double side() const { return models::is_call(option) ? 1 : -1; }
  [[nodiscard]] double payoff(double price) const {
    return side() * (price + escrow.value() - option.strike);
  }
  [[nodiscard]] bool is_escrowed_american() const {
    return option.exercise == Exercise::american && !escrow.dividends.empty();
  }
  [[nodiscard]] bool has_premium() const { return is_escrowed_american() || terms(); }
  [[nodiscard]] american::EscrowedPremium escrowed_premium(double volatility) const {
    return american::EscrowedPremium(
        {side(), option.strike, option.expiry, volatility, rate, escrow});
  }
  [[nodiscard]] std::optional<american::Terms> terms() const {
    return option.exercise == Exercise::american
               ? models::american_terms(option, {{spot}, 0, rate, false, {dividend}}, 0)
               : std::nullopt;
  }

  /// The formulas of Black and Scholes, with Merton's dividend.
  [[nodiscard]] Greeks european(double price) const {
    const double years = option.expiry, volatility = option.volatility;
    const double share = std::exp(-dividend * years);
    const double strike = option.strike * std::exp(-rate * years);
    const double deviation = volatility * std::sqrt(years);
    const double moneyness = std::log(price * share / strike);
    const bool live = deviation > 0;
    const double d1 = live             ? moneyness / deviation + deviation / 2
                      : moneyness == 0 ? 0
                                       : std::copysign(40, moneyness);
    const double d2 = d1 - deviation;
    const double delta = side() * share * numeric::normal_tail(-side() * d1);
    const double owed = side() * strike * numeric::normal_tail(-side() * d2);
    const double curve =
        live ? share * std::exp(-d1 * d1 / 2) / std::sqrt(2 * std::acos(-1.0)) / deviation : 0;
    const double flow = years > 0 ? dividend * price * delta - rate * owed : 0;
    if (curve == 0) return {price * delta - owed, delta, 0, 0, flow, years * owed, 0, 0};
    return {price * delta - owed,
            delta,
            curve / price,
            price * curve * volatility * years,
            flow - price * curve * volatility * volatility / 2,
            years * owed,
            -curve * d2 * std::sqrt(years),
            price * curve * years * d1 * d2};
  }

  /// The American value less the European one, at three prices.
  [[nodiscard]] std::array<double, 3> premiums(double bump) const {
    std::array<double, 3> found{};
    if (is_escrowed_american()) {
      const american::EscrowedPremium premium = escrowed_premium(option.volatility);
      for (std::size_t k = 0; k < found.size(); ++k) {
        const double price = spot + bump * (static_cast<double>(k) - 1);
        found[k] = std::max(premium.if_held(price, std::log(price)),
                            premium.payoff(price) - european(price).value);
      }
      return found;
    }
    const std::optional<american::Terms> own = terms();
    if (!own) return found;
    const auto premium = american::solve(*own);
    for (std::size_t k = 0; k < found.size(); ++k) {
      const double price = spot + bump * (static_cast<double>(k) - 1);
      const double x = -side() * std::log(price / option.strike);
      const double held =
          x > premium->edge() ? premium->at(x) * (side() > 0 ? price : option.strike) : 0;
      found[k] = std::max({held, payoff(price) - european(price).value, 0.0});
    }
    return found;
  }

  [[nodiscard]] double value() const { return european(spot).value + premiums(0)[1]; }
};

/// By central differences, whose steps are large against the solution's error and small against
/// the scale on which the premium bends. Returns false if the option is exercised at once.
bool add_premium(const Quote& quote, Greeks& sum) {
  const double volatility = quote.option.volatility;
  const double ds =
      quote.spot *
      std::max(0.02 * std::min(volatility * std::sqrt(quote.option.expiry), 1.0), 1e-5);
  const double dv = 0.02 * volatility, dr = 2e-4;
  const auto moved = [&](double volatility_by, double rate_by) {
    Quote other = quote;
    other.option.volatility += volatility_by;
    other.rate += rate_by;
    other.escrow.carry += rate_by;
    return other.premiums(ds);
  };
  const auto own = moved(0, 0), up = moved(dv, 0), down = moved(-dv, 0);
  const double payoff = quote.payoff(quote.spot);
  if (payoff > 0 && sum.value + own[1] <= payoff * (1 + 1e-12)) {
    sum = {payoff, quote.side()};
    return false;
  }
  const double delta = (own[2] - own[0]) / (2 * ds),
               gamma = (own[2] - 2 * own[1] + own[0]) / (ds * ds);
  sum.value += own[1];
  sum.delta += delta;
  sum.gamma += gamma;
  // While the option is held, its premium obeys the Black-Scholes equation.
  sum.theta += quote.rate * own[1] - (quote.rate - quote.dividend) * quote.spot * delta -
               std::pow(volatility * quote.spot, 2) * gamma / 2;
  sum.rho += (moved(0, dr)[1] - moved(0, -dr)[1]) / (2 * dr);
  if (dv == 0) return true;
  sum.vega += (up[1] - down[1]) / (2 * dv);
  sum.volga += (up[1] - 2 * own[1] + down[1]) / (dv * dv);
  sum.vanna += (up[2] - up[0] - down[2] + down[0]) / (4 * ds * dv);
  return true;
}

Quote checked_option(const Position& option, const Market& market) {
  models::check(option, 0, market);
  require(models::is_option(option), "the position is no call or put, so it has no volatility.");
  return {option, market};
}

}  // namespace

double models::premium_today(const Position& option, const Market& market) {
  return Quote(option, market).premiums(0)[1];
}

Greeks greeks(const Position& position, const Market& market) {
  models::check(position, 0, market);
  const Quote quote(position, market);
  Greeks one{quote.spot, 1};
  if (models::legs_of(position).margined) {
    const double carry = quote.rate - quote.dividend;
    const double growth = std::exp(carry * position.expiry);
    one = {0,
           growth,
           0,
           0,
           position.expiry > 0 ? -carry * quote.spot * growth : 0,
           position.expiry * quote.spot * growth};
  } else if (models::is_option(position)) {
    one = quote.european(quote.spot);
    if (!quote.has_premium() || add_premium(quote, one)) {  // the escrow grows and is discounted
      one.theta -= one.delta * quote.escrow.carry * quote.escrow.value();
      one.rho -= one.delta * quote.escrow.rate_slope();
    }
  }
  for (double* field : {&one.value, &one.delta, &one.gamma, &one.vega, &one.theta, &one.rho,
                        &one.vanna, &one.volga})
    *field *= position.quantity;
  return one;
}

PriceBounds price_bounds(const Position& option, const Market& market) {
  const Quote quote = checked_option(option, market);
  const auto worth = [&](double time) {  // of exercise then, if the price follows its forward
    return quote.side() * (quote.spot * std::exp(-quote.dividend * time) -
                           option.strike * std::exp(-quote.rate * time));
  };
  const bool call = models::is_call(option);
  const double most = call ? quote.spot : option.strike;
  const double discount = std::exp(-(call ? quote.dividend : quote.rate) * option.expiry);
  PriceBounds bounds{std::max(worth(option.expiry), 0.0), most * discount};
  if (quote.is_escrowed_american()) {
    bounds = {quote.escrowed_premium(0).least_value(quote.spot),
              std::max(bounds.upper, most + (call ? quote.escrow.value() : 0))};
  } else if (option.exercise == Exercise::american) {
    const double turn = std::log(quote.rate * option.strike / (quote.dividend * quote.spot)) /
                        (quote.rate - quote.dividend);
    bounds.lower =
        std::max({bounds.lower, worth(0), turn > 0 && turn < option.expiry ? worth(turn) : 0});
    bounds.upper = std::max(bounds.upper, most);
  }
  return option.expiry > 0 ? bounds : PriceBounds{bounds.lower, bounds.lower};
}

std::optional<double> implied_volatility(Position option, const Market& market, double price) {
  option.volatility = 0;
  const PriceBounds bounds = price_bounds(option, market);
  const double lower = bounds.lower;
  Quote quote(option, market);
  if (std::abs(price - lower) <= 1e-13 * (lower > 0 ? quote.spot + option.strike : 0)) return 0.0;
  if (!(price > lower && price < bounds.upper)) return std::nullopt;
  const auto lack = [&](double volatility) {
    quote.option.volatility = volatility;
    return price - (volatility > 0 ? quote.value() : lower);
  };
  double low = 0, high = 0.5;
  while (lack(high) > 0) {
    if (high > american::most_volatility(option.expiry)) return std::nullopt;
    low = high;
    high *= 2;
  }
  return numeric::find_root(lack, low, high, quote.has_premium() ? 1e-8 : 1e-13);
}

}  // namespace quantail
