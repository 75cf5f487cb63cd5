#include "families/portfolios/early_exercise.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "families/portfolios/pricing.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::models {

namespace {

double premium_beyond(const void* owner, double x, double move) {
  const auto& early = *static_cast<const EarlyExercise*>(owner);
  return early.beyond->value(x, early.log_volatility + move);
}

/// The positions by their rate, their dividend, and their time left with its sign turned.
using ByTerms = std::map<std::array<double, 3>, std::vector<std::size_t>>;

/// For the options that no patch fits: those with two boundaries, or with extreme terms. Those of
/// any strike share a table, and if their volatilities move, those of any volatility.
void solve_tables(american::Terms terms, const std::vector<std::size_t>& places,
                  const std::vector<Position>& positions, const Market& market,
                  std::vector<EarlyExercise>& early) {
  std::map<double, std::vector<std::size_t>> users;  // by the volatility, or -1 if it moves
  for (const std::size_t p : places) {
    if (!early[p].patch)
      users[volatility_moves(positions[p], market) ? -1 : positions[p].volatility].push_back(p);
  }
  for (const auto& [volatility, own] : users) {
    terms.volatility = 0;
    for (const std::size_t p : own)
      terms.volatility = std::max(terms.volatility, positions[p].volatility);
    EarlyExercise tables{};
    if (volatility < 0) {
      tables.surface = std::make_shared<const american::Surface>(terms);
    } else {
      tables.column = std::make_shared<const american::Column>(terms);
    }
    for (const std::size_t p : own) early[p] = tables;
  }
}

void fit_patches(const std::shared_ptr<const american::SharedPremium>& premium, double years,
                 const std::vector<std::size_t>& places, const std::vector<Position>& positions,
                 const Market& market, std::vector<EarlyExercise>& early) {
  std::map<std::pair<double, bool>, std::size_t> fitted;  // the first position with each patch
  for (const std::size_t p : places) {
    const double volatility = positions[p].volatility;
    if (volatility < american::least_volatility(years)) continue;
    const bool moves = volatility_moves(positions[p], market);
    const auto [entry, fresh] = fitted.try_emplace({volatility, moves}, p);
    early[p].patch = fresh ? american::Patch::of(*premium, std::log(volatility), moves)
                           : early[entry->second].patch;
    if (moves) early[p].beyond = premium;
    parallel::poll();
  }
}

}  // namespace

void EarlyExercise::add_losses(const Moves& moves, double* losses) const {
  const auto& [put, quantity, strike, log_moneyness, share, owed, call, no_patch, owner] = option;
  const kernels::Table& table = kernels::active();
  std::array<double, kTileSize> growth, logs, european{};
  for (std::size_t s = 0; s < kTileSize; ++s) {
    logs[s] = std::clamp(moves.returns[s], -200.0, 200.0);
    growth[s] = std::max(1 + moves.returns[s], 1e-300);
  }
  if (holding.log_returns) {
    table.exp(logs.data(), kTileSize, growth.data());
  } else {
    table.log(growth.data(), kTileSize, logs.data());
  }
  kernels::Holding twin = holding;
  twin.puts = &put;
  if (beta != 0) {
    table.moving_holding_tile(twin, beta, moves.returns, moves.volatility, european.data());
  } else {
    table.holding_tile(twin, moves.returns, european.data());
  }
  for (std::size_t s = 0; s < kTileSize; ++s) {
    const double price = holding.spot * growth[s];
    const double x = call ? -(log_moneyness + logs[s]) : log_moneyness + logs[s];
    const double held =
        column ? column->at(x) : surface->at(x, log_volatility + beta * moves.volatility[s]);
    // The kernel gave minus the put's value.
    const double gain =
        european[s] + (call ? price * (1 - share) - (strike - owed) : strike - price);
    losses[s] -= quantity * std::max({held * (call ? price : strike), gain, 0.0});
  }
}

void add_patched_losses(const kernels::American* options, std::size_t count, const Moves& moves,
                        double* losses) {
  const auto& first = *static_cast<const EarlyExercise*>(options->owner);
  kernels::active().american_tile(
      {first.holding.spot, first.beta, first.holding.log_returns, options, count, premium_beyond},
      moves.returns, moves.volatility, losses);
}

std::vector<EarlyExercise> solve_premiums(const std::vector<Position>& positions,
                                          const Market& market, const Execution& execution) {
  ByTerms users;
  for (std::size_t p = 0; p < positions.size(); ++p) {
    if (const auto terms = american_terms(positions[p], market, market.horizon))
      users[{terms->rate, terms->dividend, -terms->years}].push_back(p);
  }
  struct Task {
    american::Terms terms;
    const std::vector<std::size_t>* places;
    std::shared_ptr<const american::SharedBoundary> boundary;
  };
  std::vector<Task> tasks;
  for (const auto& [key, places] : users) {
    Task task{{-key[2], 0, key[0], key[1]}, &places, nullptr};
    if (!american::has_two_boundaries(task.terms)) {
      const Task* last = tasks.empty() ? nullptr : &tasks.back();
      const bool served =
          last != nullptr && last->terms.rate == key[0] && last->terms.dividend == key[1] &&
          task.terms.years >= american::SharedBoundary::kShortest * last->boundary->span();
      task.boundary =
          served ? last->boundary : std::make_shared<const american::SharedBoundary>(task.terms);
    }
    tasks.push_back(std::move(task));
  }
  std::vector<EarlyExercise> early(tasks.empty() ? 0 : positions.size());
  parallel::parallel_for(tasks.size(), execution, [&](std::size_t k) {
    const auto& [terms, places, boundary] = tasks[k];
    if (boundary)
      fit_patches(std::make_shared<const american::SharedPremium>(terms, boundary), terms.years,
                  *places, positions, market, early);
    solve_tables(terms, *places, positions, market, early);
  });
  return early;
}

}  // namespace quantail::models
