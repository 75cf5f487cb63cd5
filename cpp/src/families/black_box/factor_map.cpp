#include "families/black_box/factor_map.hpp"

#include <algorithm>
#include <cmath>

#include "families/portfolios/factor_checks.hpp"
#include "kernels/kernels.hpp"
#include "numeric/gamma_beta.hpp"
#include "numeric/rows.hpp"
#include "samplers/lines/design_points.hpp"

namespace quantail::black_box {

FactorMap::FactorMap(const Factors& factors)
    : mean_(factors.mean), root_(models::root_of(factors)), df_(factors.df) {}

std::size_t FactorMap::coordinate_count() const {
  return std::max<std::size_t>(root_.columns, 1) + (std::isfinite(df_) ? 1 : 0);
}

void FactorMap::apply(const double* points, std::size_t count, double* rows) const {
  constexpr double kLeastLog = -460;  // of the chi-square variable; the shock is then 1e100
  const std::size_t width = coordinate_count(), size = mean_.size();
  numeric::Rows tile(width * kTileSize), moves(size * kTileSize);
  for (std::size_t first = 0; first < count; first += kTileSize) {
    const std::size_t lanes = std::min(kTileSize, count - first);
    rows_to_tile(points + first * width, lanes, width, tile.data());
    std::fill(moves.begin(), moves.end(), 0);
    kernels::active().affine_tile(nullptr, {root_.entries.data(), size, root_.columns, false},
                                  tile.data(), moves.data());
    for (std::size_t s = 0; s < lanes; ++s) {
      double shock = 1;
      if (std::isfinite(df_)) {
        const double z =
            std::clamp(tile[(width - 1) * kTileSize + s], -lines::kDeepest, lines::kDeepest);
        const double log_square = numeric::log_gamma_at_normal(df_ / 2, -z) - std::log(df_ / 2);
        shock = std::exp(-std::max(log_square, kLeastLog) / 2);
      }
      for (std::size_t j = 0; j < size; ++j)
        rows[(first + s) * size + j] = mean_[j] + shock * moves[j * kTileSize + s];
    }
  }
}

}  // namespace quantail::black_box
