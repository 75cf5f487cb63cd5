// Every option is held as a put and a forward, by put-call parity. A call and a put on the same
// terms then cost one evaluation, and spreads do not cancel to noise at huge prices.
#include "quantail/option_book.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "families/portfolios/netted.hpp"
#include "kernels/kernels.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using kernels::Holding;
using kernels::Put;
using models::Netted;

static_assert(kTileSize == kernels::kTile);

void check(const Market& market) {
  require(market.horizon >= 0 && market.horizon < kInfinity, "horizon is ", market.horizon,
          "; give years, 0 or more.");
  require(std::isfinite(market.rate), "rate is ", market.rate, "; give a finite number.");
  for (std::size_t i = 0; i < market.spots.size(); ++i) {
    require(market.spots[i] > 0 && market.spots[i] < kInfinity, "spots[", i, "] is ",
            market.spots[i], "; give a positive price.");
  }
}

void check(const Position& position, std::size_t place, const Market& market) {
  const auto field = [&](const char* name, double value, bool holds, const char* remedy) {
    require(holds && std::isfinite(value), "positions[", place, "] has the ", name, " ", value,
            "; give ", remedy, ".");
  };
  field("underlying", static_cast<double>(position.underlying),
        position.underlying < market.spots.size(), "the place of one of the spots");
  field("quantity", position.quantity, true, "a finite number");
  if (position.kind == Instrument::stock) return;
  field("strike", position.strike, position.strike > 0, "a positive price");
  field("expiry", position.expiry, position.expiry >= 0, "years from today, 0 or more");
  field("volatility", position.volatility, position.volatility >= 0, "0 or more, such as 0.3");
}

Put put_at(const Position& position, const Market& market, double time) {
  const double left = std::max(position.expiry - time, 0.0);
  const double strike = position.strike * std::exp(-market.rate * left);
  const double deviation = position.volatility * std::sqrt(left);
  if (deviation < 1e-30) return {position.quantity, strike, 0, 0, 0};
  return {position.quantity, strike, deviation, 1 / deviation,
          std::log(market.spots[position.underlying] / strike) / deviation - deviation / 2};
}

/// One position as a holding with no constant, whose put is `put` at `time`.
Holding hold(const Position& position, const Market& market, const Put* put) {
  return {market.spots[position.underlying],
          position.kind == Instrument::put ? 0 : position.quantity,
          0,
          market.log_returns,
          put,
          position.kind == Instrument::stock ? 0U : 1U};
}

/// The put's value today, less the rise in the discounted strike that a call owes.
double constant_of(const Position& position, const Market& market) {
  if (position.kind == Instrument::stock) return 0;
  const Put today = put_at(position, market, 0);
  Holding holding = hold(position, market, &today);
  const std::array<double, kTileSize> unchanged{};
  std::array<double, kTileSize> loss{};
  kernels::active().holding_tile(holding, unchanged.data(), loss.data());
  if (position.kind == Instrument::put) return -loss[0];
  return position.quantity * (put_at(position, market, market.horizon).strike - today.strike) -
         loss[0];
}

}  // namespace

/// Holdings point into the vectors of puts, so a plan is never copied.
struct OptionBook::Plan {
  std::vector<Put> single_puts;
  std::vector<Holding> singles;
  std::vector<std::size_t> underlyings;
  std::vector<Netted> netted;  ///< one for each factor
  double growth = 0;
  double cost = 0;
};

OptionBook::OptionBook(const std::vector<Position>& positions, const Market& market) {
  check(market);
  const auto plan = std::make_shared<Plan>();
  plan->single_puts.resize(positions.size());
  plan->netted.reserve(market.spots.size());
  for (const double spot : market.spots) plan->netted.emplace_back(spot, market);
  for (std::size_t p = 0; p < positions.size(); ++p) {
    const Position& position = positions[p];
    check(position, p, market);
    if (position.kind != Instrument::stock)
      plan->single_puts[p] = put_at(position, market, market.horizon);
    Holding& single = plan->singles.emplace_back(hold(position, market, &plan->single_puts[p]));
    single.constant = constant_of(position, market);
    plan->underlyings.push_back(position.underlying);
    plan->netted[position.underlying].add(single, position.volatility);
  }
  for (Netted& netted : plan->netted) {
    netted.settle(market.horizon);
    if (netted.is_short()) plan->growth = market.log_returns ? kInfinity : 1;
    plan->cost += 1 + 2 * static_cast<double>(netted.put_count());
  }
  plan_ = plan;
}

std::size_t OptionBook::factor_count() const { return plan_->netted.size(); }
std::size_t OptionBook::position_count() const { return plan_->singles.size(); }
double OptionBook::cost() const { return plan_->cost; }
double OptionBook::growth() const { return plan_->growth; }

void OptionBook::losses(const double* factors, std::size_t /*count*/, double* losses) const {
  const kernels::Table& table = kernels::active();
  std::fill_n(losses, kTileSize, 0);
  for (std::size_t i = 0; i < factor_count(); ++i) {
    plan_->netted[i].add_losses(table, factors + i * kTileSize, losses);
  }
}

void OptionBook::position_losses(const double* factors, double* out) const {
  const kernels::Table& table = kernels::active();
  std::fill_n(out, position_count() * kTileSize, 0);
  for (std::size_t p = 0; p < position_count(); ++p) {
    table.holding_tile(plan_->singles[p], factors + plan_->underlyings[p] * kTileSize,
                       out + p * kTileSize);
  }
}

}  // namespace quantail
