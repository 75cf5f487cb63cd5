// Mergeable sums of a measure's terms: all that its standard error needs.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "numeric/rows.hpp"
#include "quantail/estimate.hpp"

namespace quantail::tail {

using kernels::Tally;

/// Blocks are batched in turn to this many sections, which are therefore independent.
inline constexpr std::size_t kSections = 64;
using BySection = std::array<double, kSections>;

/// A scenario that is kept whole.
struct Point {
  double loss;
  double weight;
  std::uint64_t section;  ///< a whole word, since copies would stall on padding
};

using Points = std::vector<Point, numeric::UnclearedAllocator<Point>>;

/// Scenarios of one section, with their weights already out of logarithms.
struct Block {
  const double* losses;
  const double* weights;
  const double* log_weights;  ///< null if the weights never were logarithms
  std::size_t size;
  std::uint32_t section;
};

inline void add(Tally& sum, const Tally& more) {
  sum.count += more.count;
  sum.largest = std::max(sum.largest, more.largest);
  sum.w += more.w;
  sum.ww += more.ww;
  sum.www += more.www;
  sum.y += more.y;
  sum.wy += more.wy;
  sum.yy += more.yy;
  sum.wwy += more.wwy;
  sum.wyy += more.wyy;
  sum.yyy += more.yyy;
  sum.largest_y = std::max(sum.largest_y, more.largest_y);
}

inline Tally tally_of(const Point& point, double excess) {
  const double a = point.weight;
  const double b = a * excess;
  return {1, a, a, a * a, a * a * a, b, a * b, b * b, a * a * b, a * b * b, b * b * b, std::abs(b)};
}

WeightDiagnostics diagnose(const Tally& tally);

/// A tally of the weights w and the terms y = w * excess, and the sum and the largest of each by
/// section.
struct Sums {
  Tally total{};
  BySection w{};
  BySection y{};
  BySection largest_w{};
  BySection largest_y{};

  void add(const Tally& tally, std::size_t section) {
    tail::add(total, tally);
    add_to_section(tally, section);
  }

  void add_to_section(const Tally& tally, std::size_t section) {
    w[section] += tally.w;
    y[section] += tally.y;
    largest_w[section] = std::max(largest_w[section], tally.largest);
    largest_y[section] = std::max(largest_y[section], tally.largest_y);
  }

  void add(const Point& point, double excess) { add(tally_of(point, excess), point.section); }

  void merge(const Sums& other);
  /// Adds `step` to every excess. The largest terms are then known to within a factor of two.
  void shift(double step);
  /// Multiplies every weight by `factor`.
  void scale(double factor);
  /// The same weights with an excess of 1, whose mean is a probability.
  [[nodiscard]] Sums indicator() const;
};

}  // namespace quantail::tail
