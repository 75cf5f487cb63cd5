#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "families/portfolios/american/patch.hpp"
#include "families/portfolios/american/table.hpp"
#include "kernels/kernels.hpp"
#include "quantail/option_book.hpp"

namespace quantail::models {

/// One underlying's scenarios, in the forms that its options need.
struct Moves {
  const double* returns;
  const double* volatility;  ///< the volatility factor's row; null if there is none
};

/// What the right to exercise early adds to a position's loss. It has a patch if one fits, and else
/// a table. It has neither if there is no premium at the horizon.
struct EarlyExercise {
  std::optional<american::Patch> patch;
  std::shared_ptr<const american::SharedPremium> beyond;  ///< for the volatilities past the patch
  std::shared_ptr<const american::Column> column;         ///< if its volatility is held still
  std::shared_ptr<const american::Surface> surface;       ///< if it moves
  kernels::Holding holding;                               ///< with no puts yet
  kernels::American option;
  double log_volatility;
  double beta;  ///< 0 if the volatility is held still

  [[nodiscard]] bool counts() const { return patch || column || surface; }
  /// From its table.
  void add_losses(const Moves& moves, double* losses) const;
};

/// Adds the losses on the puts and the premiums of options with patches, one underlying and one
/// beta.
void add_patched_losses(const kernels::American* options, std::size_t count, const Moves& moves,
                        double* losses);

/// Solves the boundaries that the positions need, each once, and gives each position its premium.
/// If none has one, the list is empty.
std::vector<EarlyExercise> solve_premiums(const std::vector<Position>& positions,
                                          const Market& market, const Execution& execution);

}  // namespace quantail::models
