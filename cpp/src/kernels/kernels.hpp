// The function table of one instruction set, and the plain data that its kernels take.
//
// The kernel files include this header, so it must hold no inline code: the linker keeps one copy
// of an inline function, and could pick the AVX-512 one for every processor.
#pragma once

#include <cstddef>
#include <cstdint>

namespace quantail::kernels {

/// The most scenarios that a kernel takes in one call. A block's arrays stay in the L1 cache.
inline constexpr std::size_t kBlock = 1024;

/// Weights are capped at e^69, about 1e30, so that their cubes cannot overflow.
inline constexpr double kLargestLogWeight = 69;

/// Philox's key and counter. Lane i of a call uses the counter (index + i, draw, stream).
struct Counter {
  std::uint64_t seed;
  std::uint64_t index;
  std::uint32_t draw;
  std::uint32_t stream;
};

/// Power sums, up to the third, of the weights w and of the terms y = w * (loss - cut).
struct Tally {
  double count, largest;
  double w, ww, www;
  double y, wy, yy, wwy, wyy, yyy;
};

/// One law in a mixture of tilts. For a t loss, the precision V is gamma with `log_rate`, and
/// log(tilted density / true density) = V (shift X - slope) + offset + a term in log V.
struct Tilt {
  double shift, slope, offset, log_rate;
};

/// A loss `location + scale * X`, with X drawn from an equal mixture of tilts.
struct TiltedLoss {
  double location, scale;
  const Tilt* tilts;
  std::size_t tilt_count;
  double gamma_shape;  ///< of the sampled precision; 0 for a normal loss
  double shape_cut;    ///< the true shape less `gamma_shape`
};

struct Table {
  /// Each counter gives two draws, one in `a` and one in `b`.
  void (*uniform_pairs)(Counter counter, std::size_t n, double* a, double* b);
  void (*normal_pairs)(Counter counter, std::size_t n, double* a, double* b);
  /// Logarithms of gamma draws of unit scale. Uses the draws from `counter.draw` upwards.
  void (*log_gammas)(Counter counter, double shape, std::size_t n, double* out);

  void (*exp)(const double* x, std::size_t n, double* out);
  void (*log)(const double* x, std::size_t n, double* out);
  void (*normal_quantile)(const double* p, std::size_t n, double* out);

  /// exp(log_weight - shift), capped above, and zero only for a logarithm of minus infinity.
  void (*weights_from_logs)(const double* log_weight, double shift, std::size_t n, double* out);
  /// Fills the sums of w alone. Tally::w is NaN if a loss is not finite, or a weight is negative
  /// or NaN.
  Tally (*survey)(const double* loss, const double* weight, std::size_t n);
  /// The same from logarithms, less the cubes. It also writes the weights, as `weights_from_logs`
  /// does.
  Tally (*survey_logs)(const double* loss, const double* log_weight, std::size_t n, double* weight);
  Tally (*tally_above)(const double* loss, const double* weight, std::size_t n, double cut);
  /// Lists the positions of the losses in [low, high] and returns their number. Needs room for n.
  std::size_t (*find_between)(const double* loss, std::size_t n, double low, double high,
                              std::uint16_t* positions);

  /// With `stratified`, puts one scenario in each of n strata, rotated by `rotation` in [0, 1).
  void (*tilted_losses)(const TiltedLoss& law, Counter counter, bool stratified, double rotation,
                        std::size_t n, double* loss, double* log_ratio);
};

namespace baseline {
extern const Table kTable;
}
namespace avx2 {
extern const Table kTable;
}
namespace avx512 {
extern const Table kTable;
}

/// The table of the instruction set in use.
const Table& active();

}  // namespace quantail::kernels
