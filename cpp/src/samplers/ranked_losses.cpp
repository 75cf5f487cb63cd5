#include "samplers/ranked_losses.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail::samplers {

RankedLosses::RankedLosses(std::size_t size, std::size_t part, const Execution& execution,
                           const Draw& draw)
    : losses_(size), log_ratios_(size) {
  parallel::parallel_for((size + part - 1) / part, execution, [&](std::size_t k) {
    const std::size_t first = k * part;
    draw(first, std::min(part, size - first), &losses_[first], &log_ratios_[first]);
  });
  rank();
}

RankedLosses::RankedLosses(std::vector<double> losses, std::vector<double> log_ratios)
    : losses_(std::move(losses)), log_ratios_(std::move(log_ratios)) {
  rank();
}

void RankedLosses::rank() {
  order_.resize(losses_.size());
  for (std::size_t i = 0; i < losses_.size(); ++i) {
    require(std::isfinite(losses_[i]), "a scenario has the loss ", losses_[i], ".");
    weights_.push_back(std::exp(log_ratios_[i]) / static_cast<double>(losses_.size()));
  }
  std::iota(order_.begin(), order_.end(), 0);
  std::stable_sort(order_.begin(), order_.end(),
                   [&](auto a, auto b) { return losses_[a] > losses_[b]; });
}

std::size_t RankedLosses::count_above(double loss) const {
  const auto above = [&](std::size_t i) { return losses_[i] > loss; };
  return static_cast<std::size_t>(std::partition_point(order_.begin(), order_.end(), above) -
                                  order_.begin());
}

double RankedLosses::tail_at(double loss) const {
  double sum = 0;
  for (std::size_t i = 0; i < losses_.size(); ++i) sum += losses_[i] > loss ? weights_[i] : 0;
  return sum;
}

double RankedLosses::quantile(double tail) const {
  double sum = 0;
  for (const std::size_t i : order_) {
    sum += weights_[i];
    if (sum > tail) return losses_[i];
  }
  return losses_[order_.back()];
}

double RankedLosses::effective_sample_size(std::size_t count) const {
  double sum = 0;
  for (std::size_t k = 0; k < count; ++k) sum += weights_[order_[k]];
  if (!(sum > 0)) return 0;
  double squares = 0;
  for (std::size_t k = 0; k < count; ++k) squares += std::pow(weights_[order_[k]] / sum, 2);
  return 1 / squares;
}

std::vector<double> RankedLosses::top_weights(std::size_t count) const {
  std::vector<double> weights(count);
  for (std::size_t k = 0; k < count; ++k) weights[k] = weights_[order_[k]] + 1e-307;
  return weights;
}

void cap_weights(std::vector<double>& weights, std::size_t rank) {
  std::vector<double> sorted = weights;
  std::sort(sorted.rbegin(), sorted.rend());
  for (double& weight : weights) weight = std::min(weight / sorted[rank], 1.0);
  const double unit = std::accumulate(weights.begin(), weights.end(), 0.0) /
                      std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
  for (double& weight : weights) weight *= unit;
}

}  // namespace quantail::samplers
