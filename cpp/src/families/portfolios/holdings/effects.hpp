#pragma once

#include <algorithm>
#include <vector>

#include "families/portfolios/holdings/growths.hpp"

namespace quantail::models {

/// Writes a row for each factor of a tile: the mean of what its move adds to the loss as the first
/// to move and as the last. That is its Shapley value if the factors interact in pairs alone.
inline void factor_effects(const Revaluation& loss, const double* factors, double* out) {
  const std::size_t size = loss.factor_count();
  std::vector<double> all(factors, factors + size * kTileSize), none(all.size());
  std::fill_n(out, all.size(), 0);
  for (std::size_t i = 0; i < size; ++i) {
    const auto add = [&](const std::vector<double>& tile, double weight) {
      TileRow losses{};
      loss.partial_losses(i, tile.data(), kTileSize, losses.data());
      for (std::size_t s = 0; s < kTileSize; ++s) out[i * kTileSize + s] += weight * losses[s];
    };
    for (const double weight : {0.5, -0.5}) {
      add(all, weight);
      add(none, -weight);
      std::swap_ranges(&all[i * kTileSize], &all[i * kTileSize] + kTileSize, &none[i * kTileSize]);
    }
  }
}

}  // namespace quantail::models
