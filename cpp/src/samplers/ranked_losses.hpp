#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "quantail/execution.hpp"
#include "quantail/sampler.hpp"

namespace quantail::samplers {

/// A pilot's losses with their weights, in order from the largest.
class RankedLosses {
 public:
  RankedLosses() = default;

  /// Writes `count` losses and log likelihood ratios, which are those from scenario `first` on.
  using Draw = std::function<void(std::size_t first, std::size_t count, double*, double*)>;
  /// Draws a pilot, with `part` scenarios in each thread's task.
  RankedLosses(std::size_t size, std::size_t part, const Execution& execution, const Draw& draw);
  /// Of scenarios that were drawn before.
  RankedLosses(std::vector<double> losses, std::vector<double> log_ratios);

  [[nodiscard]] std::size_t size() const { return losses_.size(); }
  [[nodiscard]] PilotScenarios scenarios() const {
    return {losses_.data(), log_ratios_.data(), losses_.size()};
  }

  [[nodiscard]] double loss(std::size_t point) const { return losses_[point]; }
  /// The probability that a point stands for.
  [[nodiscard]] double weight(std::size_t point) const { return weights_[point]; }
  /// The point that has `rank` larger losses before it.
  [[nodiscard]] std::size_t point(std::size_t rank) const { return order_[rank]; }

  [[nodiscard]] std::size_t count_above(double loss) const;
  [[nodiscard]] double tail_at(double loss) const;
  [[nodiscard]] double quantile(double tail) const;
  /// The effective number of points among the `count` largest.
  [[nodiscard]] double effective_sample_size(std::size_t count) const;
  /// The weights of the `count` largest points, each above 0.
  [[nodiscard]] std::vector<double> top_weights(std::size_t count) const;

 private:
  void rank();

  std::vector<double> losses_;
  std::vector<double> log_ratios_;
  std::vector<double> weights_;
  std::vector<std::size_t> order_;
};

/// Lowers the weights to that which is the `rank`th largest, so that no point rules a fit. They
/// then sum to their effective number.
void cap_weights(std::vector<double>& weights, std::size_t rank);

/// A seed of its own for the pilot that ends after `spent` evaluations.
inline std::uint64_t pilot_seed(std::uint64_t seed, std::uint64_t spent) {
  return seed ^ (0x9E3779B97F4A7C15 * spent);
}

}  // namespace quantail::samplers
