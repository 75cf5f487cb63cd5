// Scenarios of the whole distribution, for its moments and its chart.
#include <algorithm>
#include <cmath>

#include "families/credit/counts.hpp"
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

/// The loss on the large obligor, or the pool, whose steps these are.
double large_losses(const credit::transform::ConditionalTransform& conditional, std::size_t first,
                    std::size_t last, const double* chances, credit::Draws& draws) {
  const std::vector<Loan>& loans = conditional.obligors->portfolio.loans;
  const auto chance = [&](std::size_t step) { return chances[step * kernels::kTile]; };
  std::size_t second_side = first;
  while (!conditional.steps[second_side].ends_side) ++second_side;
  ++second_side;
  const double moving =
      std::min(chance(first) + (second_side <= last ? chance(second_side) : 0), 1.0);
  const auto moved = static_cast<std::size_t>(credit::draw_binomial(
      conditional.counts[last], std::clamp(-std::log1p(-moving), 1e-300, 700.0), draws));
  double loss = 0;
  for (std::size_t member = 0; member < moved; ++member) {
    const double place = moving * std::exp(-draws.exponential());
    for (std::size_t step = first; step <= last; ++step) {
      if ((step < second_side ? place : moving - place) >= chance(step)) continue;
      for (const std::uint32_t k : conditional.steps[step].loans) {
        const Loan& loan = loans[k];
        loss += loan.exposure *
                (loan.lgd_sd > 0 ? credit::BetaLgd(loan.lgd, loan.lgd_sd).draw(draws) : loan.lgd);
      }
    }
  }
  return loss;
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
    double loss = obligors.unit * small_losses(tile, lane, draws.normal());
    for (std::size_t first = 0, last = 0; last < conditional.steps.size(); ++last) {
      if (conditional.counts[last] == 0) continue;
      loss += large_losses(conditional, first, last, &tile.step_chances[lane], draws);
      first = last + 1;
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
