#pragma once

#include <algorithm>
#include <cmath>

#include "families/portfolios/guided/line_set.hpp"
#include "families/portfolios/guided/selection.hpp"
#include "numeric/student.hpp"
#include "random/sobol.hpp"
#include "require.hpp"

namespace quantail::guided {

/// A block's points, from which its lines start. Each aim's are a scrambled Sobol set, with one
/// more coordinate in even strata.
class LineSet::Points {
 public:
  Points(const LineSet& set, std::uint64_t seed, std::uint64_t first, std::size_t count)
      : set_(&set), seed_(seed), first_(first), count_(count) {
    variables_ = std::min(set.order_.size() - 1, kMostCoordinates - 2);
    cells_.resize((variables_ + 2) * count);
    for (std::size_t a = 0; a < set.aims_.size(); ++a) {
      for (std::size_t k = 0; k < variables_ + 2; ++k) {
        const auto draw = static_cast<std::uint32_t>(a * kMostCoordinates + k);
        const auto cells = random::sobol_cells(k, {seed, first, draw, kScrambleStream});
        std::copy_n(cells.begin(), start_of(a + 1) - start_of(a), &cells_[k * count + start_of(a)]);
      }
    }
  }

  /// Draws those from `start` on, and writes their X.
  void draw(std::size_t start, double* tile) {
    const kernels::Table& table = kernels::active();
    const std::vector<std::size_t>& order = set_->order_;
    Row spreads;
    if (variables_ + 1 < order.size()) {
      table.standard_tile({seed_, (first_ + start) * kernels::kQuadsPerDraw, 0, kLineStream},
                          kInfinity, order.size(), tile, spreads.data());
    }
    std::fill_n(tile + order[0] * kTile, kTile, 0);
    const auto row = [&](std::size_t k) {
      return k == 0 ? spreads.data() : k == 1 ? sides.data() : tile + order[k - 1] * kTile;
    };
    for (std::size_t k = 0; k < variables_ + 2; k += 2) {
      const kernels::Counter counter{seed_, first_ + start, static_cast<std::uint32_t>(k),
                                     kJitterStream};
      table.uniform_pairs(counter, kTile, row(k),
                          k + 1 < variables_ + 2 ? row(k + 1) : along.data());
    }
    table.uniform_pairs({seed_, first_ + start, 1, kJitterStream}, kTile, along.data(),
                        log_weights.data());
    for (std::size_t k = 0; k < variables_ + 2; ++k) {
      put_in_cells(&cells_[k * count_ + start], row(k));
      if (k != 1) table.normal_quantile(row(k), kTile, row(k));
    }
    log_weights.fill(0);
    if (std::isfinite(set_->sampled_df_)) {
      to_spreads(set_->sampled_df_, spreads, log_weights);
    } else {
      spreads.fill(1);
    }
    for (std::size_t a = 0; a < set_->aims_.size(); ++a) tilt(a, start, spreads, tile);
  }

  // Of the last tile.
  std::array<std::size_t, kTile> aims{};
  Row sides{}, along{};  ///< uniform draws
  Row log_weights{};

 private:
  static constexpr std::size_t kMostCoordinates = 64;  // that are quasi-random; more gain nothing

  /// Replaces each normal draw by 1 / sqrt(V), for Marsaglia and Tsang's (2000) cube V. Where they
  /// reject a draw, a weight here corrects it, which keeps quasi-random points whole.
  static void to_spreads(double df, Row& draws, Row& log_weights) {
    const double shape = df / 2, d = shape - 1.0 / 3, c = 1 / std::sqrt(9 * d);
    const auto constant = static_cast<double>(
        std::log(2 * std::acos(-1.0L)) / 2 - d +
        (shape - 0.5L) * std::log(static_cast<long double>(d)) - numeric::log_gamma(shape));
    Row cubes, logs;
    for (std::size_t s = 0; s < kTile; ++s) {
      const double root = 1 + c * draws[s];
      cubes[s] = root > 0 ? root * root * root : 1;
      log_weights[s] = root > 0 ? constant + draws[s] * draws[s] / 2 : -kInfinity;
    }
    kernels::active().log(cubes.data(), kTile, logs.data());
    for (std::size_t s = 0; s < kTile; ++s) {
      log_weights[s] += d * (1 - cubes[s] + logs[s]);
      draws[s] = std::sqrt(shape / (d * cubes[s]));
    }
  }

  /// An aim's points number a multiple of 16, since a Sobol set is even in powers of two.
  [[nodiscard]] std::size_t start_of(std::size_t aim) const {
    return count_ / 16 * aim / set_->aims_.size() * 16;
  }

  static void put_in_cells(const std::uint8_t* cells, double* uniforms) {
    for (std::size_t s = 0; s < kTile; ++s) {
      const double point = (cells[s] + uniforms[s]) / random::kSobolPoints;
      uniforms[s] = std::min(std::max(point, 0x1p-53), 1 - 0x1p-53);
    }
  }

  /// Turns an aim's normal draws to lie across the lines, and moves them to its tilt.
  void tilt(std::size_t a, std::size_t start, const Row& spreads, double* tile) {
    const std::size_t from = std::clamp(start_of(a), start, start + kTile) - start;
    const std::size_t to = std::clamp(start_of(a + 1), start, start + kTile) - start;
    if (from == to) return;
    const Aim& aim = set_->aims_[a];
    const std::size_t size = aim.mirror.size();
    Row turns{};
    kernels::active().affine_tile(nullptr, {aim.mirror.data(), 1, size, false}, tile, turns.data());
    for (std::size_t j = 0; j < size; ++j) {
      const double centre = aim.tilt.centre[j], scale = aim.tilt.scale[j], turn = 2 * aim.mirror[j];
      double* row = tile + j * kTile;
      for (std::size_t s = from; s < to; ++s)
        row[s] = centre + scale * spreads[s] * (row[s] - turn * turns[s]);
    }
    const auto own = static_cast<double>(start_of(a + 1) - start_of(a));
    const double log_share = std::log(own / static_cast<double>(count_));
    for (std::size_t s = from; s < to; ++s) {
      aims[s] = a;
      along[s] = (static_cast<double>(start + s - start_of(a)) + along[s]) / own;
      log_weights[s] -= log_share;
    }
  }

  const LineSet* set_;
  std::uint64_t seed_, first_;
  std::size_t count_;
  std::size_t variables_;            // that are quasi-random, after V and the side
  std::vector<std::uint8_t> cells_;  // a row for each coordinate
};

}  // namespace quantail::guided
