#pragma once

#include <array>
#include <cstdint>

#include "kernels/kernels.hpp"

namespace quantail::random {

/// Philox4x32-10 of one counter: the scalar twin of the SIMD kernel.
inline std::array<std::uint32_t, 4> philox(const kernels::Counter& counter) {
  const auto low = [](std::uint64_t x) { return static_cast<std::uint32_t>(x); };
  const auto high = [](std::uint64_t x) { return static_cast<std::uint32_t>(x >> 32); };
  std::array<std::uint32_t, 4> word{low(counter.index), high(counter.index), counter.draw,
                                    counter.stream};
  std::uint32_t key0 = low(counter.seed);
  std::uint32_t key1 = high(counter.seed);
  for (int round = 0; round < 10; ++round) {
    const std::uint64_t product0 = std::uint64_t{0xD2511F53} * word[0];
    const std::uint64_t product1 = std::uint64_t{0xCD9E8D57} * word[2];
    word = {high(product1) ^ word[1] ^ key0, low(product1), high(product0) ^ word[3] ^ key1,
            low(product0)};
    key0 += 0x9E3779B9;
    key1 += 0xBB67AE85;
  }
  return word;
}

/// The first uniform of the counter's pair.
inline double uniform(const kernels::Counter& counter) {
  const auto word = philox(counter);
  const std::uint64_t bits = (std::uint64_t{word[0]} << 32 | word[1]) >> 12;
  return (static_cast<double>(bits) + 0.5) * 0x1p-52;
}

}  // namespace quantail::random
