#include "random/sobol.hpp"

#include <algorithm>

#include "random/philox.hpp"

namespace quantail::random {
namespace {

constexpr std::size_t kMostBits = 10;

// The direction numbers of Joe and Kuo (2008).
constexpr std::array<std::array<std::uint16_t, kMostBits>, 32> kDirections{{
    {512, 256, 128, 64, 32, 16, 8, 4, 2, 1},
    {512, 768, 640, 960, 544, 816, 680, 1020, 514, 771},
    {512, 768, 384, 576, 928, 368, 568, 788, 418, 627},
    {512, 768, 128, 320, 992, 464, 648, 588, 866, 149},
    {512, 256, 128, 704, 992, 880, 488, 628, 362, 191},
    {512, 256, 384, 192, 800, 144, 344, 1004, 898, 449},
    {512, 768, 640, 832, 352, 592, 248, 908, 762, 143},
    {512, 256, 640, 320, 544, 144, 72, 180, 474, 633},
    {512, 256, 640, 320, 160, 848, 424, 452, 226, 353},
    {512, 256, 896, 704, 608, 592, 552, 364, 206, 871},
    {512, 256, 640, 64, 32, 432, 632, 140, 350, 695},
    {512, 256, 128, 192, 352, 688, 600, 172, 850, 37},
    {512, 768, 640, 320, 992, 560, 904, 204, 62, 133},
    {512, 768, 384, 576, 224, 784, 264, 652, 966, 681},
    {512, 256, 128, 960, 672, 336, 616, 628, 122, 371},
    {512, 768, 128, 832, 864, 784, 280, 532, 662, 475},
    {512, 256, 128, 960, 224, 80, 984, 412, 574, 321},
    {512, 768, 128, 960, 416, 400, 216, 436, 262, 897},
    {512, 256, 640, 320, 608, 976, 696, 748, 926, 599},
    {512, 768, 896, 704, 736, 240, 824, 260, 134, 327},
    {512, 768, 896, 832, 416, 240, 552, 324, 678, 887},
    {512, 256, 384, 832, 224, 560, 504, 452, 802, 19},
    {512, 768, 640, 576, 32, 400, 424, 548, 662, 813},
    {512, 768, 128, 832, 288, 560, 856, 228, 854, 201},
    {512, 768, 128, 320, 864, 976, 248, 596, 574, 245},
    {512, 256, 640, 704, 608, 656, 488, 852, 10, 385},
    {512, 768, 640, 192, 96, 208, 552, 628, 414, 521},
    {512, 256, 896, 832, 32, 304, 8, 724, 218, 779},
    {512, 768, 896, 320, 416, 304, 472, 988, 218, 861},
    {512, 256, 384, 576, 800, 464, 328, 12, 942, 445},
    {512, 768, 640, 832, 736, 16, 440, 604, 970, 951},
    {512, 768, 896, 192, 416, 944, 136, 172, 218, 629},
}};

/// For so few points, random direction numbers serve the coordinates from `known` on as well.
template <std::size_t Bits, class Cell>
void fill_cells(std::size_t coordinate, std::size_t known, kernels::Counter counter,
                std::size_t count, Cell* cells) {
  constexpr std::size_t kInWord = 32 / Bits, kInCall = 4 * kInWord;
  constexpr unsigned kMask = (1U << Bits) - 1, kTop = 1U << (Bits - 1);
  // The first of these make the scramble, the next the shift, and the rest any random directions.
  std::array<unsigned, 2 * Bits> pieces;
  for (std::size_t first = 0; first < pieces.size(); first += kInCall, ++counter.stream) {
    const auto words = philox(counter);
    for (std::size_t k = 0; k < std::min(kInCall, pieces.size() - first); ++k)
      pieces[first + k] = words[k / kInWord] >> (Bits * (k % kInWord)) & kMask;
  }
  cells[0] = static_cast<Cell>(pieces[Bits - 1]);
  for (std::size_t k = 0, half = 1; half < count; ++k, half *= 2) {
    const unsigned direction = coordinate < known
                                   ? kDirections[coordinate][k] >> (kMostBits - Bits)
                                   : (pieces[Bits + k] | 1U) << (Bits - 1 - k) & kMask;
    unsigned scrambled = 0;
    for (std::size_t bit = 0; bit < Bits; ++bit)
      scrambled ^= (direction >> (Bits - 1 - bit) & 1U) * ((pieces[bit] | kTop) >> bit);
    for (std::size_t i = 0; i < std::min(half, count - half); ++i)
      cells[half + i] = static_cast<Cell>(cells[i] ^ scrambled);
  }
}

}  // namespace

std::array<std::uint8_t, kSobolPoints> sobol_cells(std::size_t coordinate,
                                                   kernels::Counter counter) {
  std::array<std::uint8_t, kSobolPoints> cells;
  fill_cells<8>(coordinate, kDirections.size() / 2, counter, kSobolPoints, cells.data());
  return cells;
}

void fine_sobol_cells(std::size_t coordinate, kernels::Counter counter, std::size_t count,
                      std::uint16_t* cells) {
  fill_cells<kMostBits>(coordinate, kDirections.size(), counter, count, cells);
}

}  // namespace quantail::random
