// Every option is held as a put and a forward, by put-call parity. A call and a put on the same
// terms then cost one evaluation, and spreads do not cancel to noise at huge prices. An American
// option adds its premium to that.
#include "quantail/option_book.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <utility>

#include "families/portfolios/netted.hpp"
#include "families/portfolios/pricing.hpp"
#include "kernels/kernels.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using kernels::Put;
using models::Netted;

static_assert(kTileSize == kernels::kTile);

double years_left(const Position& position, double time) {
  return std::max(position.expiry - time, 0.0);
}

/// The shares that one unit of the position's forward is worth after `time`.
double share_at(const Position& position, const Market& market, double time) {
  const models::Legs legs = models::legs_of(position);
  if (!legs.expires) return 1;
  const double growth = legs.margined ? market.rate : 0;
  return std::exp((growth - models::dividend_of(position.underlying, market)) *
                  years_left(position, time));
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

struct Today {
  double value;
  double constant;  ///< the loss if the price stands still and the put is worthless at the horizon
};

Today today_of(const Position& position, const Market& market) {
  const models::Legs legs = models::legs_of(position);
  const double spot = market.spots[position.underlying], share = share_at(position, market, 0);
  double forward = spot * (share - share_at(position, market, market.horizon));
  if (!legs.put) return {legs.margined ? 0 : position.quantity * spot, position.quantity * forward};
  const double owed = owed_at(position, market, 0);
  forward += owed_at(position, market, market.horizon) - owed;
  const Put today = put_at(position, market, 0);
  double loss = 0;
  kernels::active().holding_at_spot({spot, 0, 0, market.log_returns, &today, 1}, &loss);
  const double premium =
      position.exercise == Exercise::american ? models::premium_today(position, market) : 0;
  return {position.quantity * (premium + (legs.share ? spot * share - owed : 0)) - loss,
          position.quantity * (premium + (legs.share ? forward : 0)) - loss};
}

models::Single single_of(const Position& position, const Market& market) {
  models::Single single{};
  if (models::is_escrowed(position, market)) {
    single.escrowed = std::make_shared<const models::EscrowedOption>(position, market);
    single.value = single.escrowed->value();
    return single;
  }
  const models::Legs legs = models::legs_of(position);
  const double shares =
      legs.share ? position.quantity * share_at(position, market, market.horizon) : 0;
  const auto [value, constant] = today_of(position, market);
  single.holding = {market.spots[position.underlying],
                    shares,
                    constant,
                    market.log_returns,
                    nullptr,
                    legs.put ? 1U : 0U};
  if (legs.put) single.put = put_at(position, market, market.horizon);
  single.volatility = position.volatility;
  single.beta = models::volatility_moves(position, market) ? position.volatility_beta : 0;
  single.value = value;
  return single;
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
                  models::is_call(position),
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
  std::vector<std::size_t> underlyings;         ///< of each position
  std::set<std::size_t> held;                   ///< the same, each once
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
  plan->held = {plan->underlyings.begin(), plan->underlyings.end()};
  plan->moved.resize(market.spots.size());
  for (std::size_t i = 0; i < market.spots.size(); ++i) {
    Netted& netted = plan->netted[i];
    netted.settle(market.horizon);
    if (netted.is_short()) plan->growth = market.log_returns ? kInfinity : 1;
    if (plan->held.count(i) > 0) plan->cost += netted.cost();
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
  for (const std::size_t i : plan_->held)
    plan_->netted[i].add_losses(table, plan_->moves(i, factors), losses);
}

void OptionBook::partial_losses(std::size_t factor, const double* factors, std::size_t /*count*/,
                                double* losses) const {
  std::fill_n(losses, kTileSize, 0);
  for (const std::size_t i : plan_->moved.at(factor))
    plan_->netted[i].add_losses(kernels::active(), plan_->moves(i, factors), losses);
}

std::vector<std::size_t> OptionBook::factors() const {
  std::set<std::size_t> places = plan_->held;
  for (const std::size_t i : plan_->held) places.insert(partner_of(i).value_or(i));
  return {places.begin(), places.end()};
}

std::vector<double> OptionBook::values() const {
  std::vector<double> each(position_count());
  for (std::size_t p = 0; p < each.size(); ++p) each[p] = plan_->singles[p].value;
  return each;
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
