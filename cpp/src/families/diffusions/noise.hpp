// The normal draws of a block of paths, step by step.
#pragma once

#include <cstdint>

#include "kernels/kernels.hpp"
#include "numeric/rows.hpp"

namespace quantail::paths {

// Streams of the counter. Those under 2 choose a path's distribution and its segments' sums.
inline constexpr std::uint32_t kStepStream = 2;
inline constexpr std::uint32_t kHalfStepStream = 3;  // apart from the whole steps' streams

/// The paths that are walked together.
struct Lanes {
  std::uint64_t seed, first;
  std::size_t count;
};

/// An endless sequence of rows, with a standard normal draw for each path.
class Noise {
 public:
  Noise(const Lanes& lanes, std::uint32_t stream)
      : counter_{lanes.seed, lanes.first, 0, stream}, rows_(4 * lanes.count) {}

  /// The caller may change the row, which lasts until the next call.
  double* next() {
    const std::size_t count = rows_.size() / 4;
    if (taken_ % 4 == 0) {
      kernels::active().normal_quads(counter_, count, rows_.data());
      ++counter_.draw;
    }
    return &rows_[taken_++ % 4 * count];
  }

 private:
  kernels::Counter counter_;
  numeric::Rows rows_;
  std::size_t taken_ = 0;
};

/// The first step of a segment, when `steps` are cut into `segments` of near-equal length.
inline std::uint32_t segment_start(std::size_t segment, std::size_t segments, std::uint32_t steps) {
  return static_cast<std::uint32_t>(std::uint64_t{segment} * steps / segments);
}

}  // namespace quantail::paths
