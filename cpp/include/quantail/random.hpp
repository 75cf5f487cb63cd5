#pragma once

#include <cstddef>
#include <cstdint>

namespace quantail {

/// An endless sequence of draws from Philox4x32-10. It has no state: draw i is a pure function of
/// (seed, stream, i), so any stretch can be made in any order, on any thread.
///
/// The three distributions reuse the same bits. Give each its own stream to make them independent.
class RandomStream {
 public:
  explicit RandomStream(std::uint64_t seed, std::uint32_t stream = 0)
      : seed_(seed), stream_(stream) {}

  /// Writes draws `first` to `first + count - 1`, uniform on (0, 1) and never 0 or 1.
  void uniform(std::uint64_t first, std::size_t count, double* out) const;
  /// The same for the standard normal distribution.
  void normal(std::uint64_t first, std::size_t count, double* out) const;
  /// The same for the gamma distribution of unit scale, with a shape above 0 and up to 1e9.
  void gamma(double shape, std::uint64_t first, std::size_t count, double* out) const;

 private:
  std::uint64_t seed_;
  std::uint32_t stream_;
};

}  // namespace quantail
