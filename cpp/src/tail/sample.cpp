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

constexpr std::size_t kPilot = 1 << 15;
constexpr std::uint64_t kBlocksPerWave = 4096;

/// Returns the greatest value, once each is known to be at least `floor` and under infinity.
double check(const char* name, const double* values, std::size_t size, double floor,
             const char* remedy) {
  require(values != nullptr, name, " is a null pointer.");
  double least = 0;
  double greatest = 0;
  if (kernels::active().extent(values, size, &least, &greatest) && least >= floor &&
      greatest < kInfinity) {
    return greatest;
  }
  const double* bad = std::find_if_not(values, values + size - 1,
                                       [&](double x) { return x >= floor && x < kInfinity; });
  throw InputError(message(name, "[", bad - values, "] is ",
                           std::isnan(*bad) ? "NaN" : message(*bad), "; ", remedy));
}

/// Arrays of losses, with weights in one of three forms.
struct Columns {
  const double* losses;
  const double* weights;
  const double* log_ratios;
  std::size_t size;
  double weight_unit;

  void feed(std::size_t block, Accumulator& accumulator) const {
    const std::size_t start = block * kBlock;
    const std::size_t count = std::min(kBlock, size - start);
    if (log_ratios != nullptr) {
      accumulator.add({losses + start, nullptr, log_ratios + start, count, 0});
    } else if (weights != nullptr && weight_unit == 1) {
      accumulator.add({losses + start, weights + start, nullptr, count, 0});
    } else {
      alignas(64) std::array<double, kBlock> scaled;
      if (weights == nullptr) {
        scaled.fill(1);
      } else {
        for (std::size_t i = 0; i < count; ++i) scaled[i] = weights[start + i] * weight_unit;
      }
      accumulator.add({losses + start, scaled.data(), nullptr, count, 0});
    }
  }

  void feed_all(Accumulator& accumulator, const Execution& execution) const {
    const std::uint64_t blocks = (size + kBlock - 1) / kBlock;
    for (std::uint64_t first = 0; first < blocks; first += kBlocksPerWave) {
      accumulator.add_blocks(first, std::min(blocks, first + kBlocksPerWave), execution,
                             [&](std::uint64_t b, Accumulator& part) { feed(b, part); });
    }
  }

  /// Feeds one point from each of kPilot equal stretches. The place within a stretch follows the
  /// golden ratio, so that neither sorted nor periodic arrays mislead it.
  void feed_pilot(Accumulator& accumulator, const Execution& execution) const {
    const double* second = log_ratios != nullptr ? log_ratios : weights;
    std::vector<double> picked(2 * kPilot);
    const double stretch = static_cast<double>(size) / kPilot;
    for (std::uint32_t k = 0; k < kPilot; ++k) {
      const double within = 0x1p-32 * (k * 0x9E3779B9U);
      const auto i = std::min(size - 1, static_cast<std::size_t>((k + within) * stretch));
      picked[k] = losses[i];
      if (second != nullptr) picked[kPilot + k] = second[i];
    }
    const double* half = picked.data() + kPilot;
    const Columns pilot{picked.data(), weights != nullptr ? half : nullptr,
                        log_ratios != nullptr ? half : nullptr, kPilot, weight_unit};
    pilot.feed_all(accumulator, execution);
  }
};

}  // namespace

Sample::Sample(const double* losses, std::size_t size) : losses_(losses), size_(size) {
  require(size > 0, "losses is empty; give at least one.");
  check("losses", losses, size, std::numeric_limits<double>::lowest(),
        "every loss must be a finite number. Remove or correct it.");
}

Sample Sample::empirical(const double* losses, const double* weights, std::size_t size) {
  Sample sample(losses, size);
  if (weights == nullptr) return sample;
  const double largest =
      check("weights", weights, size, 0, "every weight must be a finite number, 0 or more.");
  require(largest > 0, "weights are all zero; at least one must be positive.");
  sample.weights_ = weights;
  if (largest < 1e-20 || largest > 1e20) {
    sample.weight_unit_ = std::ldexp(1.0, std::min(-std::ilogb(largest), 1023));
  }
  return sample;
}

Sample Sample::importance(const double* losses, const double* log_likelihood_ratios,
                          std::size_t size) {
  Sample sample(losses, size);
  const double largest = check("log_likelihood_ratios", log_likelihood_ratios, size, -kInfinity,
                               "each must be a finite number, or -inf for a weight of zero.");
  require(largest > -kInfinity,
          "log_likelihood_ratios are all -inf; at least one weight must be positive.");
  sample.log_ratios_ = log_likelihood_ratios;
  return sample;
}

std::vector<Estimate> Sample::estimate(const std::vector<Measure>& measures,
                                       const Execution& execution) const {
  const Columns columns{losses_, weights_, log_ratios_, size_, weight_unit_};
  const auto scheme = log_ratios_ != nullptr ? tail::Scheme::independent : tail::Scheme::normalised;
  // A pilot places the windows. Should one miss, the next pass is wider, and the last keeps all.
  for (const double margin : {5.0, 50.0, kInfinity}) {
    Accumulator accumulator(measures, scheme);
    if (size_ > 2 * kPilot && margin < kInfinity && accumulator.window_count() > 0) {
      columns.feed_pilot(accumulator, execution);
      accumulator.narrow(margin);
      accumulator = accumulator.empty_copy();
    }
    columns.feed_all(accumulator, execution);
    if (auto estimates = accumulator.estimates(log_ratios_ == nullptr, execution)) {
      return *estimates;
    }
  }
  throw std::logic_error("an open window missed its quantile");
}

}  // namespace quantail
