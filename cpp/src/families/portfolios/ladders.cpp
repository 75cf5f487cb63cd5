#include "families/portfolios/ladders.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail::models {

Ladders::Axis::Axis(std::size_t place, double scale, std::size_t count, double reach)
    : factor(place), knee(2 * (scale > 0 ? scale : 1e-9)) {
  const double last = reach / (reach + 2), half = static_cast<double>(count - 1) / 2;
  stretch = half / last;
  for (std::size_t k = 0; k < count; ++k) {
    const double t = (static_cast<double>(k) - half) / stretch;
    nodes.push_back(knee * t / (1 - std::abs(t)));
    if (k > 0) inverse_gaps.push_back(1 / (nodes[k] - nodes[k - 1]));
  }
}

void Ladders::Axis::find(const double* factors, int* cells, double* shares) const {
  const double* moves = factors + factor * kTileSize;
  const auto gaps = static_cast<int>(inverse_gaps.size());
  const double half = gaps / 2.0, own_knee = knee, own_stretch = stretch;
  for (std::size_t s = 0; s < kTileSize; ++s)
    cells[s] = static_cast<int>(half + own_stretch * moves[s] / (std::abs(moves[s]) + own_knee));
  for (std::size_t s = 0; s < kTileSize; ++s) {
    cells[s] = std::clamp(cells[s], 0, gaps - 1);
    const auto cell = static_cast<std::size_t>(cells[s]);
    shares[s] = (moves[s] - nodes[cell]) * inverse_gaps[cell];
  }
}

Ladders::Ladders(const OptionBook& book, const std::vector<double>& scales,
                 const Execution& execution)
    : factor_count_(book.factor_count()) {
  // Their reach is in scales. A loss is far more nearly linear in the volatility than in the price.
  constexpr std::size_t kPrices = 2 * kTileSize, kVolatilities = 24;
  constexpr double kPriceReach = 60, kVolatilityReach = 12;
  require(scales.size() == factor_count_, "scales has ", scales.size(),
          " entries; give one for each factor.");
  for (std::size_t i = 0; i < book.underlying_count(); ++i) {
    const std::size_t other = book.partner_of(i).value_or(i);
    ladders_.push_back({{i, scales[i], kPrices, kPriceReach},
                        {other, scales[other], other == i ? 2 : kVolatilities, kVolatilityReach},
                        {}});
  }
  parallel::parallel_for(ladders_.size(), execution, [&](std::size_t i) {
    Ladder& ladder = ladders_[i];
    std::vector<double> tile(factor_count_ * kTileSize);
    for (const double volatility : ladder.volatility.nodes) {
      std::fill_n(&tile[ladder.volatility.factor * kTileSize], kTileSize, volatility);
      for (std::size_t first = 0; first < kPrices; first += kTileSize) {
        std::copy_n(&ladder.price.nodes[first], kTileSize, &tile[i * kTileSize]);
        ladder.losses.resize(ladder.losses.size() + kTileSize);
        book.underlying_losses(i, tile.data(), &ladder.losses[ladder.losses.size() - kTileSize]);
      }
    }
  });
}

void Ladders::losses(const double* factors, std::size_t /*count*/, double* losses) const {
  std::fill_n(losses, kTileSize, 0);
  std::array<int, kTileSize> columns, rows;
  std::array<double, kTileSize> across, up;
  const Axis* found = nullptr;  // many underlyings may share a volatility's factor
  for (const Ladder& ladder : ladders_) {
    ladder.price.find(factors, columns.data(), across.data());
    const Axis& volatility = ladder.volatility;
    if (found == nullptr || found->factor != volatility.factor ||
        found->nodes.size() != volatility.nodes.size())
      (found = &volatility)->find(factors, rows.data(), up.data());
    const auto width = static_cast<std::ptrdiff_t>(ladder.price.nodes.size());
    for (std::size_t s = 0; s < kTileSize; ++s) {
      const double* cell = ladder.losses.data() + rows[s] * width + columns[s];
      const double low = cell[0] + across[s] * (cell[1] - cell[0]);
      const double high = cell[width] + across[s] * (cell[width + 1] - cell[width]);
      losses[s] += low + up[s] * (high - low);
    }
  }
}

}  // namespace quantail::models
