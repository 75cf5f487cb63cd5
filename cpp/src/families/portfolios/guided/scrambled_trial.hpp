// A short run of scrambled point sets, whose spread shows a sampler's variance.
#pragma once

#include <array>
#include <cmath>
#include <numeric>

#include "families/portfolios/guided/model.hpp"
#include "require.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::guided {

class ScrambledTrial {
 public:
  /// `sampler` is a set of lines or of rays.
  template <class Sampler>
  ScrambledTrial(const Model& model, const Sampler& sampler, std::size_t set_size,
                 std::uint64_t seed, const Execution& execution)
      : set_size_(set_size),
        losses_(size(), set_size, execution,
                [&](auto first, auto count, double* losses, double* log_ratios) {
                  sampler.draw(model, seed, first, count, {losses, log_ratios});
                }) {}

  [[nodiscard]] std::size_t size() const { return kScrambles * set_size_; }

  /// Of one point in the probability above `cut`, or in the mean excess over it, relative to the
  /// squared mean. It is for sets of `run_set_size`, and falls about as the root of that.
  [[nodiscard]] double variance(double cut, bool excess, std::size_t run_set_size) const {
    std::array<double, kScrambles> sums{};
    for (std::size_t i = 0; i < size(); ++i) {
      if (losses_.loss(i) > cut)
        sums[i / set_size_] += losses_.weight(i) * (excess ? losses_.loss(i) - cut : 1);
    }
    const double mean = std::accumulate(sums.begin(), sums.end(), 0.0) / kScrambles;
    double squares = 0;
    for (const double sum : sums) squares += std::pow(sum / mean - 1, 2);
    const auto own = static_cast<double>(set_size_);
    const double evening = std::sqrt(static_cast<double>(run_set_size) / own);
    return mean > 0 ? own * squares / (kScrambles - 1) / evening : kInfinity;
  }

 private:
  static constexpr std::size_t kScrambles = 16;  // they fix a variance to about a third

  std::size_t set_size_;
  samplers::RankedLosses losses_;
};

}  // namespace quantail::guided
