// Tiles of scenarios in many dimensions: a row of kTile values for each variable.
#pragma once

#include "kernels/draws.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

[[gnu::flatten]] inline void standard_tile(Counter counter, double df, std::size_t rows,
                                           double* tile, double* precision) {
  const std::size_t quads = rows * kTile / 4;
  for (std::size_t done = 0; done < quads; done += kQuadsPerDraw) {
    const std::size_t n = quads - done < kQuadsPerDraw ? quads - done : kQuadsPerDraw;
    const auto draw = static_cast<std::uint32_t>(done / kQuadsPerDraw);
    normal_quads({counter.seed, counter.index, draw, counter.stream}, n, tile + 4 * done);
  }
  if (df == kInfinity) {
    for_each_slot(kTile, [&](Slot slot) { slot.store(precision, splat(1)); });
    return;
  }
  log_gammas({counter.seed, counter.index, 0, counter.stream + 1}, df / 2, kTile, precision);
  const double log_rate = __builtin_log(df / 2);
  for_each_slot(kTile, [&](Slot slot) {
    const Real spread = exp(0.5 * (log_rate - slot.load(precision)));
    slot.store(precision, 1 / (spread * spread));
    for (double* row = tile; row < tile + rows * kTile; row += kTile) {
      slot.store(row, slot.load(row) * spread);
    }
  });
}

/// Folds `add(j, slot, sum)` over j under `count`, for four vectors of a row at a time.
template <class Add>
QUANTAIL_INLINE void sum_over(std::size_t count, double start, double* out, const Add& add) {
  for (std::size_t column = 0; column < kTile; column += 4 * kLanes) {
    Real sum[4] = {splat(start), splat(start), splat(start), splat(start)};
    for (std::size_t j = 0; j < count; ++j) {
#pragma GCC unroll 4
      for (std::size_t k = 0; k < 4; ++k)
        sum[k] = add(j, Slot{column + k * kLanes, kLanes}, sum[k]);
    }
#pragma GCC unroll 4
    for (std::size_t k = 0; k < 4; ++k) Slot{column + k * kLanes, kLanes}.store(out, sum[k]);
  }
}

[[gnu::flatten]] inline void quadratic_tile(double constant, const double* linear,
                                            const double* quadratic, std::size_t rows,
                                            const double* tile, double* out) {
  sum_over(rows, constant, out, [&](std::size_t j, Slot slot, Real sum) {
    const Real x = slot.load(tile + j * kTile);
    return sum + x * (linear[j] + quadratic[j] * x);
  });
}

[[gnu::flatten]] inline void distance_tile(const double* centre, const double* inverse_scale,
                                           std::size_t rows, const double* tile, double* out) {
  sum_over(rows, 0, out, [&](std::size_t j, Slot slot, Real sum) {
    const Real z = (slot.load(tile + j * kTile) - centre[j]) * inverse_scale[j];
    return sum + z * z;
  });
}

/// Counting every edge is quicker than a binary search, whose loads would be gathers.
[[gnu::flatten]] inline void rank_tile(const double* edges, std::size_t count, const double* scores,
                                       std::uint8_t* ranks) {
  double found[kTile];
  sum_over(count, 0, found, [&](std::size_t k, Slot slot, Real sum) {
    return select(slot.load(scores) > edges[k], sum + 1, sum);
  });
  for (std::size_t s = 0; s < kTile; ++s) ranks[s] = static_cast<std::uint8_t>(found[s]);
}

/// `Height` rows of the product at once, so that each loaded vector is used that many times.
template <std::size_t Height>
QUANTAIL_INLINE void affine_rows(const double* mean, const double* root, std::size_t rows,
                                 const double* tile, double* out) {
  constexpr std::size_t kWidth = kLanes == 8 ? 4 : 2;
  for (std::size_t column = 0; column < kTile; column += kWidth * kLanes) {
    Real sum[Height * kWidth];
#pragma GCC unroll 16
    for (std::size_t k = 0; k < Height * kWidth; ++k) sum[k] = splat(mean[k / kWidth]);
    for (std::size_t j = 0; j < rows; ++j) {
#pragma GCC unroll 16
      for (std::size_t k = 0; k < Height * kWidth; ++k) {
        const Slot slot{column + k % kWidth * kLanes, kLanes};
        sum[k] += root[k / kWidth * rows + j] * slot.load(tile + j * kTile);
      }
    }
#pragma GCC unroll 16
    for (std::size_t k = 0; k < Height * kWidth; ++k) {
      Slot{column + k % kWidth * kLanes, kLanes}.store(out + k / kWidth * kTile, sum[k]);
    }
  }
}

[[gnu::flatten]] inline void affine_tile(const double* mean, const double* root,
                                         std::size_t factors, std::size_t rows, const double* tile,
                                         double* out) {
  std::size_t i = 0;
  for (; i + 4 <= factors; i += 4)
    affine_rows<4>(mean + i, root + i * rows, rows, tile, out + i * kTile);
  for (; i < factors; ++i) affine_rows<1>(mean + i, root + i * rows, rows, tile, out + i * kTile);
}

}  // namespace quantail::kernels::QUANTAIL_ISA
