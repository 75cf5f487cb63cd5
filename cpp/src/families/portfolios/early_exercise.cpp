#include "families/portfolios/early_exercise.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "families/portfolios/pricing.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::models {

void EarlyExercise::add_losses(const Moves& moves, double* losses) const {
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
  if (surface) {
    table.moving_holding_tile(twin, beta, moves.returns, moves.volatility, european.data());
  } else {
    table.holding_tile(twin, moves.returns, european.data());
  }
  for (std::size_t s = 0; s < kTileSize; ++s) {
    const double price = holding.spot * growth[s];
    const double x = call ? -(log_moneyness + logs[s]) : log_moneyness + logs[s];
    const double held =
        surface ? surface->at(x, log_volatility + beta * moves.volatility[s]) : column->at(x);
    // The kernel gave minus the put's value.
    const double gain =
        european[s] + (call ? price * (1 - share) - (strike - owed) : strike - price);
    losses[s] -= quantity * std::max({held * (call ? price : strike), gain, 0.0});
  }
}

std::vector<EarlyExercise> solve_tables(const std::vector<Position>& positions,
                                        const Market& market, const Execution& execution) {
  // Options of any strike share a table, and if their volatilities move, of any volatility.
  std::map<std::array<double, 4>, std::vector<std::size_t>> users;
  for (std::size_t p = 0; p < positions.size(); ++p) {
    if (const auto terms = american_terms(positions[p], market, market.horizon)) {
      const double volatility = volatility_moves(positions[p], market) ? -1 : terms->volatility;
      users[{terms->years, volatility, terms->rate, terms->dividend}].push_back(p);
    }
  }
  std::vector<EarlyExercise> found(users.empty() ? 0 : positions.size());
  std::vector<const decltype(users)::value_type*> tasks;
  tasks.reserve(users.size());
  for (const auto& entry : users) tasks.push_back(&entry);
  parallel::parallel_for(tasks.size(), execution, [&](std::size_t task) {
    const auto& [key, places] = *tasks[task];
    american::Terms terms{key[0], 0, key[2], key[3]};
    for (const std::size_t p : places)
      terms.volatility = std::max(terms.volatility, positions[p].volatility);
    EarlyExercise tables{};
    if (key[1] < 0) {
      tables.surface = std::make_shared<const american::Surface>(terms);
    } else {
      tables.column = std::make_shared<const american::Column>(terms);
    }
    for (const std::size_t p : places) found[p] = tables;
  });
  return found;
}

}  // namespace quantail::models
