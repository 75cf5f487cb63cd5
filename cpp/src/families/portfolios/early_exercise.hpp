#pragma once

#include <memory>
#include <vector>

#include "families/portfolios/american/table.hpp"
#include "kernels/kernels.hpp"
#include "quantail/option_book.hpp"

namespace quantail::models {

/// One underlying's scenarios, in the forms that its options need.
struct Moves {
  const double* returns;
  const double* volatility;  ///< the volatility factor's row; null if there is none
};

/// What the right to exercise early adds to a position's loss.
struct EarlyExercise {
  std::shared_ptr<const american::Column> column;    ///< if its volatility is held still
  std::shared_ptr<const american::Surface> surface;  ///< if it moves
  kernels::Holding holding;                          ///< with no puts yet
  kernels::Put put;  ///< the European twin, whose value is that of one put
  double quantity, strike, log_moneyness, log_volatility, beta;
  double share, owed;  ///< a European call is that put, plus the price times `share`, less `owed`
  bool call;

  void add_losses(const Moves& moves, double* losses) const;
};

/// Solves the tables that the positions need, each once, and gives each position its own. A
/// position with no premium at the horizon gets neither, and if all are such, the list is empty.
std::vector<EarlyExercise> solve_tables(const std::vector<Position>& positions,
                                        const Market& market, const Execution& execution);

}  // namespace quantail::models
