#include <algorithm>
#include <array>

#include "kernels/kernels.hpp"
#include "quantail/random.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using PairKernel = void (*)(kernels::Counter, std::size_t, double*, double*);

/// A counter gives two draws. They stand half a tile apart, so no vector needs a shuffle.
void fill_in_tiles(PairKernel pairs, kernels::Counter counter, std::uint64_t first,
                   std::size_t count, double* out) {
  constexpr std::size_t kHalf = 256;
  constexpr std::size_t kTile = 2 * kHalf;
  while (count > 0) {
    counter.index = first / kTile * kHalf;
    const std::size_t skipped = first % kTile;
    const std::size_t taken = std::min(count, kTile - skipped);
    if (taken == kTile) {
      pairs(counter, kHalf, out, out + kHalf);
    } else {
      std::array<double, kTile> tile{};
      pairs(counter, kHalf, tile.data(), tile.data() + kHalf);
      std::copy_n(tile.data() + skipped, taken, out);
    }
    first += taken;
    out += taken;
    count -= taken;
  }
}

}  // namespace

void RandomStream::uniform(std::uint64_t first, std::size_t count, double* out) const {
  fill_in_tiles(kernels::active().uniform_pairs, {seed_, 0, 0, stream_}, first, count, out);
}

void RandomStream::normal(std::uint64_t first, std::size_t count, double* out) const {
  fill_in_tiles(kernels::active().normal_pairs, {seed_, 0, 0, stream_}, first, count, out);
}

void RandomStream::gamma(double shape, std::uint64_t first, std::size_t count, double* out) const {
  require(shape > 0 && shape <= 1e9, "shape is ", shape, "; give a number above 0, up to 1e9.");
  const kernels::Table& table = kernels::active();
  for (std::size_t done = 0; done < count; done += kernels::kBlock) {
    const std::size_t size = std::min(kernels::kBlock, count - done);
    table.log_gammas({seed_, first + done, 0, stream_}, shape, size, out + done);
    table.exp(out + done, size, out + done);
  }
}

}  // namespace quantail
