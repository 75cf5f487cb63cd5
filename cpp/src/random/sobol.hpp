#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "kernels/kernels.hpp"

namespace quantail::random {

inline constexpr std::size_t kSobolPoints = 256, kFineSobolPoints = 1024;

/// One coordinate of the first points of Sobol's sequence, with Matousek's (1998) linear scramble
/// and a digital shift. Point i lies in cell i of the result, of `kSobolPoints` equal cells in the
/// unit interval. Each point's cell is uniform, and independent of those from other counters.
std::array<std::uint8_t, kSobolPoints> sobol_cells(std::size_t coordinate,
                                                   kernels::Counter counter);

/// The same for the first `count` of `kFineSobolPoints`. It takes the counter's next stream too.
void fine_sobol_cells(std::size_t coordinate, kernels::Counter counter, std::size_t count,
                      std::uint16_t* cells);

}  // namespace quantail::random
