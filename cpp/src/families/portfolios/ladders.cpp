#include "families/portfolios/ladders.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numeric/chebyshev.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail::models {
namespace {

using kernels::kLadderCells;
using kernels::kLadderRows;
using kernels::kLadderTerms;
using kernels::Ladder;

constexpr std::size_t kLadderNodes = kLadderCells * kLadderTerms;  // in a row
// In a factor's usual moves: half of the cells lie within the first, and the last ends at the
// other.
constexpr double kKnee = 3, kPriceReach = 60;
// Of a volatility's factor, in its usual moves and in itself: a rise to 55 times is past any use.
constexpr double kVolatilityReach = 12, kWidestReach = 4;
constexpr double kVolatilityUnit = 2;  // in which 2 / (1 - w) is about 1 + exp(the factor)

/// Replaces the values at Chebyshev's nodes, `stride` apart, by the coefficients of their
/// polynomial.
template <std::size_t Terms>
void to_powers(double* values, std::size_t stride) {
  using Basis = numeric::Chebyshev<Terms>;
  typename Basis::Values powers{};
  for (std::size_t j = 0; j < Terms; ++j) powers[j] = values[j * stride];
  powers = Basis::to_powers(Basis::expand(powers));
  for (std::size_t j = 0; j < Terms; ++j) values[j * stride] = powers[j];
}

Ladder axes_of(const OptionBook& book, std::size_t underlying, const std::vector<double>& centres,
               const std::vector<double>& scales) {
  const auto scale_of = [&](std::size_t factor) { return std::max(scales[factor], 1e-9); };
  Ladder ladder{};
  ladder.price = {underlying, centres[underlying], 1 / (kKnee * scale_of(underlying))};
  ladder.stretch = static_cast<float>(kLadderCells / 2.0 * (1 + kKnee / kPriceReach));
  if (const auto other = book.partner_of(underlying)) {
    const double reach =
        std::min(kVolatilityReach * scale_of(*other), kWidestReach) / kVolatilityUnit;
    ladder.volatility = {*other, centres[*other], 1 / kVolatilityUnit};
    ladder.reach = static_cast<float>(reach);
    ladder.row_stretch = static_cast<float>(std::hypot(1, reach) / (2 * reach));
  }
  return ladder;
}

struct Fitted {
  double centre_loss = 0;
  std::vector<double> terms;  ///< in the order of the kernel's cubics
};

/// `tile` holds the centres, and does so again afterwards.
Fitted fit_ladder(const OptionBook& book, const Ladder& ladder, double* tile) {
  const std::size_t underlying = ladder.price.factor, rows = ladder.reach > 0 ? kLadderRows : 1;
  double *prices = tile + underlying * kTileSize,
         *others = tile + ladder.volatility.factor * kTileSize;
  std::array<double, kLadderNodes> moves;
  book.underlying_losses(underlying, tile, moves.data());
  Fitted fitted{moves[0], std::vector<double>(rows * kLadderNodes)};
  for (std::size_t n = 0; n < kLadderNodes; ++n) {
    const double node = numeric::Chebyshev<kLadderTerms>::basis().at_nodes[1][n / kLadderCells];
    const double place = static_cast<double>(n % kLadderCells) + (1 + node - kLadderCells) / 2;
    moves[n] = place / (ladder.stretch - std::abs(place));
  }
  for (std::size_t row = 0; row < rows; ++row) {
    double w = 0;
    if (rows > 1) {
      w = numeric::Chebyshev<kLadderRows>::basis().at_nodes[1][row] / (2 * ladder.row_stretch);
      std::fill_n(others, kTileSize,
                  ladder.volatility.centre + kVolatilityUnit * w / std::sqrt(1 - w * w));
    }
    double* values = &fitted.terms[row * kLadderNodes];
    for (std::size_t first = 0; first < kLadderNodes; first += kTileSize) {
      for (std::size_t s = 0; s < kTileSize; ++s)
        prices[s] = ladder.price.centre + moves[first + s] / ladder.price.inverse_unit;
      book.underlying_losses(underlying, tile, values + first);
    }
    for (std::size_t n = 0; n < kLadderNodes; ++n)
      values[n] = (values[n] - fitted.centre_loss) * (1 - w) / (1 + std::abs(moves[n]));
    for (std::size_t cell = 0; cell < kLadderCells; ++cell)
      to_powers<kLadderTerms>(values + cell, kLadderCells);
  }
  std::fill_n(prices, kTileSize, ladder.price.centre);
  if (rows > 1) {
    std::fill_n(others, kTileSize, ladder.volatility.centre);
    for (std::size_t n = 0; n < kLadderNodes; ++n)
      to_powers<kLadderRows>(&fitted.terms[n], kLadderNodes);
  }
  return fitted;
}

}  // namespace

Ladders::Ladders(const OptionBook& book, const std::vector<double>& centres,
                 const std::vector<double>& scales, const Execution& execution)
    : factor_count_(book.factor_count()),
      factors_(book.factors()),
      underlyings_(book.underlying_count()) {
  for (const double value : book.values()) value_ += value;
  require(centres.size() == factor_count_ && scales.size() == factor_count_, "scales has ",
          scales.size(), " entries; give a centre and a scale for each factor.");
  std::vector<Fitted> fits(underlyings_.size());
  constexpr std::size_t kInTask = 32;  // underlyings, which share a tile of all the factors
  parallel::parallel_for((fits.size() + kInTask - 1) / kInTask, execution, [&](std::size_t task) {
    std::vector<double> tile(factor_count_ * kTileSize);
    for (std::size_t k = 0; k < tile.size(); ++k) tile[k] = centres[k / kTileSize];
    for (std::size_t i = task * kInTask; i < std::min(fits.size(), (task + 1) * kInTask); ++i) {
      if (!std::binary_search(factors_.begin(), factors_.end(), i)) continue;
      underlyings_[i].ladder = axes_of(book, i, centres, scales);
      fits[i] = fit_ladder(book, underlyings_[i].ladder, tile.data());
      parallel::poll();
    }
  });
  for (const Fitted& fitted : fits) {
    if (fitted.terms.empty()) continue;
    centre_loss_ += fitted.centre_loss;
    for (std::size_t cell = kLadderCells / 4; cell < 3 * kLadderCells / 4; ++cell)
      unit_ = std::max(unit_, std::abs(fitted.terms[cell]));
  }
  if (unit_ == 0) unit_ = 1;
  constexpr double kLeast = 1e-20;  // and its inverse; subnormal numbers are slow
  const auto to_single = [&](double term) {
    const double rough = std::clamp(term / unit_, -1 / kLeast, 1 / kLeast);
    return static_cast<float>(std::abs(rough) < kLeast ? 0 : rough);
  };
  for (std::size_t i = 0; i < fits.size(); ++i) {
    const std::vector<double>& terms = fits[i].terms;
    if (std::all_of(terms.begin(), terms.end(), [](double x) { return x == 0; })) continue;
    underlyings_[i].cubics.resize(terms.size() / kLadderNodes);
    for (std::size_t k = 0; k < terms.size(); ++k) {
      underlyings_[i].cubics[k / kLadderNodes].terms[k / kLadderCells % kLadderTerms]
                                                    [k % kLadderCells] = to_single(terms[k]);
    }
  }
}

double Ladders::cost() const {
  std::size_t cubics = 0;
  for (const Underlying& underlying : underlyings_) cubics += underlying.cubics.size();
  return static_cast<double>(cubics) / 5;
}

void Ladders::along_rays(const double* factors, const float* radii, std::size_t rungs,
                         float* rows) const {
  const kernels::Table& table = kernels::active();
  std::fill_n(rows, rungs * kTileSize, 0.F);
  for (const auto& [axes, cubics] : underlyings_) {
    if (cubics.empty()) continue;
    Ladder ladder = axes;
    ladder.cubics = &cubics.front().terms;
    table.ladder_tile(ladder, factors, radii, rungs, rows);
  }
}

void Ladders::losses(const double* factors, std::size_t /*count*/, double* losses) const {
  const float radius = 1;
  alignas(64) std::array<float, kTileSize> row;
  along_rays(factors, &radius, 1, row.data());
  for (std::size_t s = 0; s < kTileSize; ++s) losses[s] = loss_of(row[s]);
}

}  // namespace quantail::models
