// From a row of returns to the factors by which prices grow.
#pragma once

#include <algorithm>
#include <array>

#include "kernels/kernels.hpp"
#include "quantail/book.hpp"

namespace quantail::models {

using TileRow = std::array<double, kTileSize>;

/// A price is floored at zero.
inline TileRow price_growths(const double* returns, bool log_returns) {
  constexpr double kLargestLog = 200;  // as in the options' kernel, so that no sum overflows
  TileRow growths;
  for (std::size_t s = 0; s < kTileSize; ++s) {
    growths[s] = log_returns ? std::clamp(returns[s], -kLargestLog, kLargestLog)
                             : std::max(1 + returns[s], 0.0);
  }
  if (log_returns) kernels::active().exp(growths.data(), kTileSize, growths.data());
  return growths;
}

inline TileRow exchange_growths(const double* factors, std::size_t place, bool log_returns) {
  TileRow growths = price_growths(factors + place * kTileSize, log_returns);
  for (double& x : growths) x = std::clamp(x, 1 / kLargestExchangeMove, kLargestExchangeMove);
  return growths;
}

}  // namespace quantail::models
