// Scenarios of the whole distribution, for its moments and its chart.
#include <algorithm>
#include <cmath>

#include "families/credit/lgd.hpp"
#include "families/credit/transform/average.hpp"
#include "random/sobol.hpp"

namespace quantail {
namespace {

/// A variable with the tile's first three cumulants, as a quadratic of a normal one.
double small_losses(const credit::transform::Tile& tile, std::size_t lane, double normal) {
  constexpr double kMostSkew = 2;  // a quadratic can have little more
  const double variance = tile.cumulants[kernels::kTile + lane];
  if (!(variance > 0)) return tile.cumulants[lane];
  const double skew =
      2 * tile.cumulants[2 * kernels::kTile + lane] / variance / std::sqrt(variance);
  const double bend = std::clamp(skew, -kMostSkew, kMostSkew) / 6;
  return tile.cumulants[lane] + std::sqrt(variance) * (std::sqrt(1 - 2 * bend * bend) * normal +
                                                       bend * (normal * normal - 1));
}

}  // namespace

void CreditTail::draw(std::size_t blocks, double* losses, double* log_likelihood_ratios) const {
  constexpr std::uint64_t kFirstBlock = std::uint64_t{1} << 48;  // past those of any run
  const credit::transform::ConditionalTransform& conditional = average_->conditional;
  const credit::transform::Obligors& obligors = *average_->obligors;
  const credit::transform::ShiftMixture mixture(average_->mixture.shifts(), 0.5);
  credit::transform::Tile tile(obligors.economy);
  credit::Draws draws(credit::counter_of(average_->seed, kFirstBlock, credit::Stream::scenarios));
  const auto loss_at = [&](std::size_t lane) {
    double loss = obligors.unit * small_losses(tile, lane, draws.normal()), hazard = 0;
    for (std::size_t j = 0; j < conditional.steps.size(); ++j) {
      if (j == 0 || conditional.ends_obligor[j - 1] != 0) hazard = draws.exponential();
      const double chance = tile.step_chances[j * kernels::kTile + lane];
      // The first test spares most logarithms.
      if (hazard * (1 - chance) > chance || hazard >= -std::log1p(-chance)) continue;
      for (const std::uint32_t k : conditional.steps[j].loans) {
        const Loan& loan = obligors.portfolio.loans[k];
        loss += loan.exposure *
                (loan.lgd_sd > 0 ? credit::BetaLgd(loan.lgd, loan.lgd_sd).draw(draws) : loan.lgd);
      }
    }
    return std::max(loss, -obligors.unit * obligors.largest_gain);
  };
  for (std::uint64_t block = 0; block < blocks; ++block) {
    mixture.draw({average_->seed, kFirstBlock + block, random::kSobolPoints}, tile, [&] {
      conditional.evaluate_cumulants(tile);
      for (std::size_t lane = 0; lane < kernels::kTile; ++lane) {
        *losses++ = loss_at(lane);
        *log_likelihood_ratios++ = std::log(tile.weights[lane]);
      }
    });
  }
}

}  // namespace quantail
