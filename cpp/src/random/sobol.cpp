#include "random/sobol.hpp"

#include "random/philox.hpp"

namespace quantail::random {
namespace {

constexpr std::size_t kBits = 8;
using Directions = std::array<std::uint8_t, kBits>;

// The direction numbers of Joe and Kuo (2008). For so few points, random ones serve later
// coordinates as well as theirs do.
constexpr std::array<Directions, 16> kDirections{{
    {128, 64, 32, 16, 8, 4, 2, 1},
    {128, 192, 160, 240, 136, 204, 170, 255},
    {128, 192, 96, 144, 232, 92, 142, 197},
    {128, 192, 32, 80, 248, 116, 162, 147},
    {128, 64, 32, 176, 248, 220, 122, 157},
    {128, 64, 96, 48, 200, 36, 86, 251},
    {128, 192, 160, 208, 88, 148, 62, 227},
    {128, 64, 160, 80, 136, 36, 18, 45},
    {128, 64, 160, 80, 40, 212, 106, 113},
    {128, 64, 224, 176, 152, 148, 138, 91},
    {128, 64, 160, 16, 8, 108, 158, 35},
    {128, 64, 32, 48, 88, 172, 150, 43},
    {128, 192, 160, 80, 248, 140, 226, 51},
    {128, 192, 96, 144, 56, 196, 66, 163},
    {128, 64, 32, 240, 168, 84, 154, 157},
    {128, 192, 32, 208, 216, 196, 70, 133},
}};

}  // namespace

std::array<std::uint8_t, kSobolPoints> sobol_cells(std::size_t coordinate,
                                                   kernels::Counter counter) {
  const auto words = philox(counter);
  const auto byte = [&](std::size_t k) { return words[k / 4] >> (8 * (k % 4)) & 0xFFU; };
  // Bytes 0 to 6 make the scramble, byte 7 the shift, and bytes 9 to 15 any random directions.
  std::array<std::uint8_t, kSobolPoints> cells{static_cast<std::uint8_t>(byte(kBits - 1))};
  for (std::size_t k = 0; k < kBits; ++k) {
    const unsigned direction = coordinate < kDirections.size()
                                   ? kDirections[coordinate][k]
                                   : (byte(kBits + k) | 1U) << (kBits - 1 - k) & 0xFFU;
    unsigned scrambled = 0;
    for (std::size_t bit = 0; bit < kBits; ++bit)
      scrambled ^= (direction >> (kBits - 1 - bit) & 1U) * ((byte(bit) | 0x80U) >> bit);
    const std::size_t half = std::size_t{1} << k;
    for (std::size_t i = 0; i < half; ++i)
      cells[half + i] = static_cast<std::uint8_t>(cells[i] ^ scrambled);
  }
  return cells;
}

}  // namespace quantail::random
