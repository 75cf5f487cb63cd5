// Every option is held as a put and a forward, by put-call parity. A call and a put on the same
// terms then cost one evaluation, and spreads do not cancel to noise at huge prices. An American
// option adds its premium to that.
#include "quantail/option_book.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "families/portfolios/netted.hpp"
#include "families/portfolios/pricing.hpp"
#include "kernels/kernels.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using kernels::Holding;
using kernels::Put;
using models::Netted;

static_assert(kTileSize == kernels::kTile);

double years_left(const Position& position, double time) {
  return std::max(position.expiry - time, 0.0);
}

/// The shares that one unit of the position's forward is worth after `time`.
double share_at(const Position& position, const Market& market, double time) {
  if (position.kind == Instrument::stock) return 1;
  const double growth = position.kind == Instrument::future ? market.rate : 0;
  return std::exp((growth - models::dividend_of(position, market)) * years_left(position, time));
}

double owed_at(const Position& position, const Market& market, double time) {
  return position.strike * std::exp(-market.rate * years_left(position, time));
}

/// With a dividend, a put on a share is fewer puts of a higher strike without one.
Put put_at(const Position& position, const Market& market, double time) {
  const double share = share_at(position, market, time);
  const double strike = owed_at(position, market, time) / share;
  const double deviation = position.volatility * std::sqrt(years_left(position, time));
  if (deviation < 1e-30) return {position.quantity * share, strike, 0, 0, 0};
  return {position.quantity * share, strike, deviation, 1 / deviation,
          std::log(market.spots[position.underlying] / strike) / deviation - deviation / 2};
}

/// The loss if the price stands still and the put is worthless at the horizon.
double constant_of(const Position& position, const Market& market) {
  const double spot = market.spots[position.underlying];
  double forward =
      spot * (share_at(position, market, 0) - share_at(position, market, market.horizon));
  if (!models::is_option(position)) return position.quantity * forward;
  forward += owed_at(position, market, market.horizon) - owed_at(position, market, 0);
  const Put today = put_at(position, market, 0);
  double loss = 0;
  kernels::active().holding_at_spot({spot, 0, 0, market.log_returns, &today, 1}, &loss);
  const double premium =
      position.exercise == Exercise::american ? models::premium_today(position, market) : 0;
  return position.quantity * (premium + (position.kind == Instrument::call ? forward : 0)) - loss;
}

models::Single single_of(const Position& position, const Market& market) {
  const double shares = position.kind == Instrument::put
                            ? 0
                            : position.quantity * share_at(position, market, market.horizon);
  const bool option = models::is_option(position);
  return {{market.spots[position.underlying], shares, constant_of(position, market),
           market.log_returns, nullptr, option ? 1U : 0U},
          option ? put_at(position, market, market.horizon) : Put{},
          position.volatility,
          models::volatility_moves(position, market) ? position.volatility_beta : 0,
          nullptr};
}

void complete(models::EarlyExercise& early, const Position& position, const Market& market) {
  const double spot = market.spots[position.underlying];
  Position one = position;
  one.quantity = 1;
  early.holding = {spot, 0, 0, market.log_returns, nullptr, 1};
  early.option = {put_at(one, market, market.horizon),
                  position.quantity,
                  position.strike,
                  std::log(spot / position.strike),
                  share_at(position, market, market.horizon),
                  owed_at(position, market, market.horizon),
                  position.kind == Instrument::call,
                  early.patch ? early.patch->view() : kernels::PremiumPatch{},
                  &early};
  early.log_volatility = std::log(position.volatility);
  early.beta = models::volatility_moves(position, market) ? position.volatility_beta : 0;
}

}  // namespace

/// Its parts point into one another, so a plan is never copied.
struct OptionBook::Plan {
  Market market;
  std::vector<models::EarlyExercise> early;
  std::vector<models::Single> singles;
  std::vector<std::size_t> underlyings;
  std::vector<Netted> netted;                   ///< one for each spot
  std::vector<std::vector<std::size_t>> moved;  ///< for each factor, the spots whose loss it moves
  double growth = 0;
  double cost = 0;

  [[nodiscard]] models::Moves moves(std::size_t underlying, const double* factors) const {
    const auto other = models::volatility_factor(underlying, market);
    return {factors + underlying * kTileSize, other ? factors + *other * kTileSize : nullptr};
  }
};

OptionBook::OptionBook(const std::vector<Position>& positions, const Market& market,
                       const Execution& execution) {
  models::check(market);
  for (std::size_t p = 0; p < positions.size(); ++p) models::check(positions[p], p, market);
  const auto plan = std::make_shared<Plan>();
  plan->market = market;
  plan->early = models::solve_premiums(positions, market, execution);
  plan->singles.resize(positions.size());
  constexpr std::size_t kInTask = 256;  // positions, or a few underlyings' worth
  parallel::parallel_for((positions.size() + kInTask - 1) / kInTask, execution,
                         [&](std::size_t task) {
                           for (std::size_t p = task * kInTask;
                                p < std::min(positions.size(), (task + 1) * kInTask); ++p) {
                             plan->singles[p] = single_of(positions[p], market);
                             if (plan->early.empty() || !plan->early[p].counts()) continue;
                             complete(plan->early[p], positions[p], market);
                             plan->singles[p].early = &plan->early[p];
                           }
                         });
  plan->netted.reserve(market.spots.size());
  for (const double spot : market.spots) plan->netted.emplace_back(spot, market);
  for (std::size_t p = 0; p < positions.size(); ++p) {
    plan->underlyings.push_back(positions[p].underlying);
    plan->netted[positions[p].underlying].add(plan->singles[p]);
  }
  plan->moved.resize(market.spots.size());
  for (std::size_t i = 0; i < market.spots.size(); ++i) {
    Netted& netted = plan->netted[i];
    netted.settle(market.horizon);
    if (netted.is_short()) plan->growth = market.log_returns ? kInfinity : 1;
    plan->cost += netted.cost();
    plan->moved[i].push_back(i);
    if (const auto other = models::volatility_factor(i, market); other && *other != i) {
      constexpr std::size_t kMostFactors = 1 << 20;  // a larger place is a mistake, such as -1
      require(*other < kMostFactors, "volatility_factors[", i, "] is ", *other,
              "; give the place of a factor.");
      plan->moved.resize(std::max(plan->moved.size(), *other + 1));
      plan->moved[*other].push_back(i);
    }
  }
  plan_ = plan;
}

std::size_t OptionBook::factor_count() const { return plan_->moved.size(); }
std::size_t OptionBook::position_count() const { return plan_->singles.size(); }
double OptionBook::cost() const { return plan_->cost; }
double OptionBook::growth() const { return plan_->growth; }

std::optional<std::size_t> OptionBook::partner_of(std::size_t factor) const {
  if (factor >= plan_->netted.size()) return std::nullopt;
  const auto other = models::volatility_factor(factor, plan_->market);
  return other == factor ? std::nullopt : other;
}

void OptionBook::losses(const double* factors, std::size_t /*count*/, double* losses) const {
  const kernels::Table& table = kernels::active();
  std::fill_n(losses, kTileSize, 0);
  for (std::size_t i = 0; i < plan_->netted.size(); ++i)
    plan_->netted[i].add_losses(table, plan_->moves(i, factors), losses);
}

void OptionBook::partial_losses(std::size_t factor, const double* factors, std::size_t /*count*/,
                                double* losses) const {
  std::fill_n(losses, kTileSize, 0);
  for (const std::size_t i : plan_->moved.at(factor))
    plan_->netted[i].add_losses(kernels::active(), plan_->moves(i, factors), losses);
}

std::size_t OptionBook::underlying_count() const { return plan_->netted.size(); }

void OptionBook::underlying_losses(std::size_t underlying, const double* factors,
                                   double* out) const {
  std::fill_n(out, kTileSize, 0);
  plan_->netted.at(underlying)
      .add_losses(kernels::active(), plan_->moves(underlying, factors), out);
}

void OptionBook::position_losses(const double* factors, double* out) const {
  std::fill_n(out, position_count() * kTileSize, 0);
  for (std::size_t p = 0; p < position_count(); ++p)
    plan_->singles[p].add_losses(kernels::active(), plan_->moves(plan_->underlyings[p], factors),
                                 out + p * kTileSize);
}

}  // namespace quantail
