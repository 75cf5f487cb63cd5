#include <algorithm>
#include <array>

#include "kernels/kernels.hpp"
#include "quantail/random.hpp"
#include "require.hpp"

namespace quantail {
namespace {

constexpr std::size_t kTile = 1024;  // draws made at once, which stay in the first cache

/// `fill(tile, out)` writes a whole tile. A counter's draws stand in separate rows of it, so no
/// vector needs a shuffle.
template <class Fill>
void fill_in_tiles(std::uint64_t first, std::size_t count, double* out, const Fill& fill) {
  while (count > 0) {
    const std::size_t skipped = first % kTile;
    const std::size_t taken = std::min(count, kTile - skipped);
    if (taken == kTile) {
      fill(first / kTile, out);
    } else {
      std::array<double, kTile> tile{};
      fill(first / kTile, tile.data());
      std::copy_n(tile.data() + skipped, taken, out);
    }
    first += taken;
    out += taken;
    count -= taken;
  }
}

}  // namespace

void RandomStream::uniform(std::uint64_t first, std::size_t count, double* out) const {
  constexpr std::size_t kRow = kTile / 2;
  fill_in_tiles(first, count, out, [&](std::uint64_t tile, double* rows) {
    kernels::active().uniform_pairs({seed_, tile * kRow, 0, stream_}, kRow, rows, rows + kRow);
  });
}

void RandomStream::normal(std::uint64_t first, std::size_t count, double* out) const {
  constexpr std::size_t kRow = kTile / 4;
  fill_in_tiles(first, count, out, [&](std::uint64_t tile, double* rows) {
    kernels::active().normal_quads({seed_, tile * kRow, 0, stream_}, kRow, rows);
  });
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
