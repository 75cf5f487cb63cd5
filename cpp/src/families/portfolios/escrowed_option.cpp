#include "families/portfolios/escrowed_option.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "families/portfolios/holdings/growths.hpp"
#include "families/portfolios/pricing.hpp"
#include "numeric/lagrange.hpp"

namespace quantail::models {
namespace {

// A moving volatility has its premium solved at so many steps each way, out to a fifth and to
// fivefold. Beyond that, the premium stays as it is there.
constexpr int kVolatilitySteps = 8;
constexpr double kVolatilityStep = 0.2;

OptionBook european_twin(Position option, const Market& market, double spot) {
  Market own{{spot}, market.horizon, market.rate, false, {dividend_of(option.underlying, market)}};
  if (volatility_moves(option, market)) own.volatility_factors = {1};
  option.underlying = 0;
  option.quantity = 1;
  option.exercise = Exercise::european;
  Execution alone;  // since it is made within a task
  alone.threads = 1;
  return {{option}, own, alone};
}

}  // namespace

EscrowedOption::EscrowedOption(const Position& position, const Market& market)
    : quantity_(position.quantity),
      shares_(is_call(position) ? quantity_ : 0),
      beta_(volatility_moves(position, market) ? position.volatility_beta : 0),
      spot_(market.spots[position.underlying]),
      escrow_(Escrow(position.underlying, position.expiry, market).value()),
      later_escrow_(
          Escrow(position.underlying, position.expiry, market).after(market.horizon).value()),
      log_returns_(market.log_returns),
      european_(european_twin(position, market, spot_ - escrow_)),
      european_value_(european_.values()[0]) {
  if (position.exercise != Exercise::american) return;
  premium_ = premium_today(position, market);
  american::EscrowedTerms terms{
      is_call(position) ? 1.0 : -1.0,
      position.strike,
      std::max(position.expiry - market.horizon, 0.0),
      0,
      market.rate,
      Escrow(position.underlying, position.expiry, market).after(market.horizon)};
  const int steps = beta_ == 0 ? 0 : kVolatilitySteps;
  for (int k = -steps; k <= steps; ++k) {
    terms.volatility = position.volatility * std::exp(kVolatilityStep * k);
    premiums_.emplace_back(terms);
  }
}

double EscrowedOption::premium_at(double price, double move) const {
  const double log_price = std::log(price);
  if (premiums_.size() == 1) return premiums_[0].if_held(price, log_price);
  const double last = 2 * kVolatilitySteps;
  const double place = std::clamp(move / kVolatilityStep + kVolatilitySteps, 0.0, last);
  const auto first = static_cast<std::size_t>(std::clamp(place - 1, 0.0, last - 3));
  return numeric::cubic_at(place - static_cast<double>(first + 1), [&](std::size_t k) {
    return premiums_[first + k].if_held(price, log_price);
  });
}

void EscrowedOption::add_losses(const Moves& moves, double* losses) const {
  TileRow prices = price_growths(moves.returns, log_returns_), european{};
  std::array<double, 2 * kTileSize> factors{};
  for (std::size_t s = 0; s < kTileSize; ++s) {
    prices[s] = std::max(spot_ * prices[s] - later_escrow_, 1e-300);
    factors[s] = prices[s] / (spot_ - escrow_) - 1;
    if (beta_ != 0) factors[kTileSize + s] = moves.volatility[s];
  }
  european_.losses(factors.data(), kTileSize, european.data());
  for (std::size_t s = 0; s < kTileSize; ++s) {
    double loss = european[s];
    if (!premiums_.empty()) {
      const double exercised = premiums_[0].payoff(prices[s]) - (european_value_ - european[s]);
      const double held = premium_at(prices[s], beta_ * factors[kTileSize + s]);
      loss += premium_ - std::max({held, exercised, 0.0});
    }
    losses[s] += quantity_ * loss;
  }
}

}  // namespace quantail::models
