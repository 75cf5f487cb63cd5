#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "kernels/kernels.hpp"

namespace quantail::credit {

/// Streams of the counter. Each has room after it for the high bits of a block's first scenario.
enum class Stream : std::uint8_t { scenarios, strata, contributions, scrambles, jitters };

inline kernels::Counter counter_of(std::uint64_t seed, std::uint64_t first, Stream stream) {
  return {seed, 0, static_cast<std::uint32_t>(first),
          static_cast<std::uint32_t>(stream) << 24 | static_cast<std::uint32_t>(first >> 32)};
}

/// As many draws as a block turns out to need, made in batches by the kernels.
class Draws {
 public:
  explicit Draws(kernels::Counter counter) : counter_(counter) {}

  double normal() {
    if (normals_left_ == 0) {
      kernels::active().normal_quads(next(), kBatch / 4, normals_.data());
      normals_left_ = kBatch;
    }
    return normals_[--normals_left_];
  }

  /// Calls `use(k, normal)` for each k under `count`, in a loop that has no other test.
  template <class Use>
  void normals(std::size_t count, const Use& use) {
    for (std::size_t k = 0; k < count;) {
      use(k++, normal());
      const std::size_t run = std::min(count - k, normals_left_);
      normals_left_ -= run;
      for (const double *z = &normals_[normals_left_], *end = z + run; z < end; ++z) use(k++, *z);
    }
  }

  double exponential() {
    if (logs_left_ == 0) {
      kernels::active().uniform_pairs(next(), kBatch / 2, logs_.data(), logs_.data() + kBatch / 2);
      kernels::active().log(logs_.data(), kBatch, logs_.data());
      logs_left_ = kBatch;
    }
    return -logs_[--logs_left_];
  }

 private:
  static constexpr std::size_t kBatch = 256;  // 2 kB, and enough to hide the cost of the call

  kernels::Counter next() {
    counter_.index += kBatch;
    return counter_;
  }

  kernels::Counter counter_;
  alignas(64) std::array<double, kBatch> normals_{}, logs_{};
  std::size_t normals_left_ = 0, logs_left_ = 0;
};

}  // namespace quantail::credit
