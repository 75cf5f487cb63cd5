#include "quantail/sample.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "require.hpp"
#include "tail/accumulator.hpp"

namespace quantail {
namespace {

using kernels::kBlock;
using tail::Accumulator;

constexpr std::size_t kPilot = 1 << 15;          // places a window to a few percent of the tail
constexpr std::size_t kCheckedAtOnce = 1 << 16;  // shows a bad array early, in microseconds
constexpr std::uint64_t kBlocksPerTask = 64;     // enough to outweigh handing the task to a thread
constexpr std::uint64_t kBlocksPerWave = 1024;   // between narrowings of the windows

/// Throws if a value is under `floor`, infinite or NaN.
void check(const char* name, const double* values, std::size_t size, double floor,
           const char* remedy) {
  for (std::size_t i = 0; values != nullptr && i < size; ++i) {
    if (!(values[i] >= floor && values[i] < kInfinity)) {
      throw InputError(message(name, "[", i, "] is ",
                               std::isnan(values[i]) ? "NaN" : message(values[i]), "; ", remedy));
    }
  }
}

struct Columns {
  const double* losses;
  const double* second;  ///< weights or their logarithms; null for equal weights
  bool logs;
  std::size_t size;
  double weight_unit = 1;  ///< a power of two that keeps the cubes of the weights in range

  void check_first(std::size_t count) const {
    check("losses", losses, count, std::numeric_limits<double>::lowest(),
          "every loss must be a finite number. Remove or correct it.");
    if (logs) {
      check("log_likelihood_ratios", second, count, -kInfinity,
            "each must be a finite number, or -inf for a weight of zero.");
    } else {
      check("weights", second, count, 0, "every weight must be a finite number, 0 or more.");
    }
    if (second == nullptr || count < size) return;
    require(*std::max_element(second, second + size) > (logs ? -kInfinity : 0),
            logs ? "log_likelihood_ratios are all -inf" : "weights are all zero",
            "; at least one weight must be positive.");
  }

  void feed(std::size_t block, Accumulator& accumulator) const {
    const std::size_t start = block * kBlock;
    const std::size_t count = std::min(kBlock, size - start);
    if (logs) {
      accumulator.add({losses + start, nullptr, second + start, count, 0});
    } else if (second != nullptr && weight_unit == 1) {
      accumulator.add({losses + start, second + start, nullptr, count, 0});
    } else {
      alignas(64) std::array<double, kBlock> scaled;
      for (std::size_t i = 0; i < count; ++i) {
        scaled[i] = second != nullptr ? second[start + i] * weight_unit : 1;
      }
      accumulator.add({losses + start, scaled.data(), nullptr, count, 0});
    }
  }

  void feed_all(Accumulator& accumulator, const Execution& execution) const {
    const std::uint64_t blocks = (size + kBlock - 1) / kBlock;
    for (std::uint64_t first = 0; first < blocks; first += kBlocksPerWave) {
      accumulator.add_blocks(first, std::min(blocks, first + kBlocksPerWave),
                             {kBlocksPerTask, kBlocksPerWave}, execution,
                             [&](std::uint64_t b, Accumulator& part) { feed(b, part); });
    }
  }

  /// Feeds two neighbours from each of many equal parts. Their place within a part follows the
  /// golden ratio, so that neither sorted nor periodic arrays mislead the pilot.
  void feed_pilot(Accumulator& accumulator, double margin) const {
    std::array<double, kBlock> some_losses;
    std::array<double, kBlock> some_second;
    const Columns picked{some_losses.data(), second != nullptr ? some_second.data() : nullptr, logs,
                         kBlock, weight_unit};
    constexpr std::uint32_t kParts = kPilot / 2;
    constexpr std::uint32_t kBlocks = kPilot / kBlock;
    const double part = static_cast<double>(size - 2) / kParts;
    for (std::uint32_t block = 0; block < kBlocks; ++block) {
      for (std::uint32_t j = 0; j < kBlock; j += 2) {  // each block spans the whole array
        const std::uint32_t k = j / 2 * kBlocks + block;
        const auto i = static_cast<std::size_t>((k + 0x1p-32 * (k * 0x9E3779B9U)) * part);
        std::copy_n(losses + i, 2, &some_losses[j]);
        if (second != nullptr) std::copy_n(second + i, 2, &some_second[j]);
      }
      picked.feed(0, accumulator);
      if (block == 3 || block + 1 == kBlocks) accumulator.narrow(margin);
    }
  }

  /// One pass, with windows that a pilot has placed. Nothing if one of them missed.
  std::optional<std::vector<Estimate>> read(const std::vector<Measure>& measures, double margin,
                                            const Execution& execution) {
    Accumulator accumulator(measures, logs ? tail::Scheme::independent : tail::Scheme::normalised);
    try {
      if (size > 2 * kPilot && margin < kInfinity && accumulator.window_count() > 0) {
        feed_pilot(accumulator, margin);
        accumulator = accumulator.empty_copy();
      }
      feed_all(accumulator, execution);
    } catch (const InputError&) {
      check_first(size);  // names the entry
      throw;
    }
    const double largest = accumulator.largest_weight();
    if (largest == 0) check_first(size);
    if (!logs && weight_unit == 1 && (largest < 1e-20 || largest > 1e20)) {
      weight_unit = std::ldexp(1.0, std::min(-std::ilogb(largest), 1023));
      return std::nullopt;
    }
    return accumulator.estimates(!logs, execution);
  }
};

}  // namespace

Sample::Sample(const double* losses, const double* second, bool logs, std::size_t size)
    : losses_(losses), second_(second), logs_(logs), size_(size) {
  require(size > 0, "losses is empty; give at least one.");
  require(losses != nullptr && (second != nullptr || !logs), "an array is a null pointer.");
  Columns{losses, second, logs, size}.check_first(std::min(size, kCheckedAtOnce));
}

Sample Sample::empirical(const double* losses, const double* weights, std::size_t size) {
  return {losses, weights, false, size};
}

Sample Sample::importance(const double* losses, const double* log_likelihood_ratios,
                          std::size_t size) {
  return {losses, log_likelihood_ratios, true, size};
}

std::vector<Estimate> Sample::estimate(const std::vector<Measure>& measures,
                                       const Execution& execution) const {
  Columns columns{losses_, second_, logs_, size_};
  for (const double margin : {4.5, 45.0, kInfinity}) {
    if (auto estimates = columns.read(measures, margin, execution)) return *estimates;
  }
  throw std::logic_error("an open window missed its quantile");
}

}  // namespace quantail
