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

/// `Height` rows of the product at once, so that each loaded vector is used that many times. It is
/// added to `mean`, or without one to `out`.
template <std::size_t Height, class Number>
QUANTAIL_INLINE void product_rows(const Number* mean, const Number* matrix, std::size_t stride,
                                  std::size_t depth, const Number* tile, Number* out) {
  using Vector [[gnu::vector_size(sizeof(Real)), gnu::aligned(sizeof(Number)), gnu::may_alias]] =
      Number;
  constexpr std::size_t kWidth = kLanes == 8 ? 4 : 2;
  constexpr std::size_t kRow = kTile * sizeof(Number) / sizeof(Real);  // vectors
  for (std::size_t column = 0; column < kRow; column += kWidth) {
    const Vector* from = reinterpret_cast<const Vector*>(tile) + column;
    Vector* to = reinterpret_cast<Vector*>(out) + column;
    Vector sum[Height * kWidth];
#pragma GCC unroll 24
    for (std::size_t k = 0; k < Height * kWidth; ++k)
      sum[k] = mean != nullptr ? mean[k / kWidth] - Vector{} : to[k / kWidth * kRow + k % kWidth];
    for (std::size_t j = 0; j < depth; ++j) {
#pragma GCC unroll 24
      for (std::size_t k = 0; k < Height * kWidth; ++k)
        sum[k] += matrix[k / kWidth * stride + j] * from[j * kRow + k % kWidth];
    }
#pragma GCC unroll 24
    for (std::size_t k = 0; k < Height * kWidth; ++k) to[k / kWidth * kRow + k % kWidth] = sum[k];
  }
}

/// The part of the product that the matrix's columns from `first` to `last` give.
template <class Number>
QUANTAIL_INLINE void product_part(const Number* mean, Loadings<Number> matrix, std::size_t first,
                                  std::size_t last, const Number* tile, Number* out) {
  constexpr std::size_t kHeight = 6;  // its sums nearly fill the registers
  for (std::size_t i = matrix.triangular ? first : 0; i < matrix.rows;) {
    const std::size_t left = matrix.rows - i;
    const std::size_t height = left >= kHeight ? kHeight : left >= 4 ? 4 : 1;
    const std::size_t end = matrix.triangular && i + height < last ? i + height : last;
    const Number* start = mean != nullptr ? mean + i : nullptr;
    const Number* entries = matrix.entries + i * matrix.columns + first;
    const Number* from = tile + first * kTile;
    Number* to = out + i * kTile;
    if (height == kHeight) {
      product_rows<kHeight>(start, entries, matrix.columns, end - first, from, to);
    } else if (height == 4) {
      product_rows<4>(start, entries, matrix.columns, end - first, from, to);
    } else {
      product_rows<1>(start, entries, matrix.columns, end - first, from, to);
    }
    i += height;
  }
}

template <class Number>
[[gnu::flatten]] void affine_tile(const Number* mean, Loadings<Number> matrix, const Number* tile,
                                  Number* out) {
  constexpr std::size_t kDepth = 256;  // rows of the tile, which stay in the L2 cache
  for (std::size_t first = 0; first == 0 || first < matrix.columns; first += kDepth) {
    const std::size_t last = first + kDepth < matrix.columns ? first + kDepth : matrix.columns;
    product_part(first == 0 ? mean : nullptr, matrix, first, last, tile, out);
  }
}

[[gnu::flatten]] inline bool single_affine_tile(const double* mean, Loadings<float> matrix,
                                                const double* tile, float* room, double* out) {
  Real largest{};
  for_each_slot(matrix.columns * kTile,
                [&](Slot slot) { largest = max(largest, magnitude(slot.load(tile))); });
  if (max_lane(largest) > kLargestSingle) return false;
  float* product = room + matrix.columns * kTile;
  for (std::size_t k = 0; k < matrix.columns * kTile; ++k) room[k] = static_cast<float>(tile[k]);
  for (std::size_t k = 0; k < matrix.rows * kTile; ++k) product[k] = 0;
  affine_tile<float>(nullptr, matrix, room, product);
  for (std::size_t i = 0; i < matrix.rows; ++i) {
    const double centre = mean[i];
    for (std::size_t k = i * kTile; k < (i + 1) * kTile; ++k)
      out[k] = centre + static_cast<double>(product[k]);
  }
  return true;
}

}  // namespace quantail::kernels::QUANTAIL_ISA
