#include "models/count_law.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"
#include "require.hpp"

namespace quantail::claims {
namespace {

using Family = Count::Family;

constexpr double kLeastLog = -460;
constexpr std::size_t kLongest = 1 << 22;

/// P(n + 1) / P(n).
double ratio(const Count& count, double n) {
  const double p = count.probability;
  if (count.family == Family::poisson) return count.size / (n + 1);
  if (count.family == Family::negative_binomial) return (1 - p) * (n + count.size) / (n + 1);
  return count.family == Family::binomial && n < count.size
             ? (count.size - n) / (n + 1) * p / (1 - p)
             : 0;
}

double mean_of(const Count& count) {
  const double p = count.probability;
  if (count.family == Family::none) return 0;
  require(count.size >= 0 && count.size < kInfinity, "the count's size is ", count.size,
          "; give 0 or more.");
  if (count.family == Family::poisson) return count.size;
  const bool binomial = count.family == Family::binomial;
  require(p <= 1 && (binomial ? p >= 0 && count.size == std::floor(count.size) : p > 0),
          "the count has the size ", count.size, " and the probability ", p,
          ", which no law of its family has.");
  return binomial ? count.size * p : count.size * (1 - p) / p;
}

}  // namespace

CountLaw::CountLaw(const Count& count) {
  const double mean = mean_of(count);
  require(mean + static_cast<double>(count.fixed) <= 1e6, "the mean count is ",
          mean + static_cast<double>(count.fixed), "; the limit is 1e6.");
  auto start = static_cast<std::uint64_t>(mean);
  const std::uint64_t middle = start;
  for (logs_ = {0}; start > 0 && logs_.back() > kLeastLog; --start) {
    const double log = logs_.back() - std::log(ratio(count, static_cast<double>(start - 1)));
    if (std::isinf(log)) break;
    logs_.push_back(log);
  }
  std::reverse(logs_.begin(), logs_.end());
  for (std::uint64_t n = middle; logs_.back() > kLeastLog; ++n) {
    const double next = ratio(count, static_cast<double>(n));
    if (next == 0 || (logs_.size() > kLongest / 4 && logs_.back() < -60)) break;
    require(logs_.size() < kLongest, "the count spreads over more than ", kLongest, " values.");
    logs_.push_back(logs_.back() + std::log(next));
  }
  least_ = start + count.fixed;
  normalise();
}

void CountLaw::normalise() {
  const double largest = *std::max_element(logs_.begin(), logs_.end());
  cumulative_.resize(logs_.size());
  kernels::active().weights_from_logs(logs_.data(), largest, logs_.size(), cumulative_.data());
  double total = 0;
  double first = 0;
  double second = 0;
  for (std::size_t k = 0; k < logs_.size(); ++k) {
    const auto above = static_cast<double>(k);
    first += cumulative_[k] * above;
    second += cumulative_[k] * above * above;
    cumulative_[k] = total += cumulative_[k];
  }
  log_total_ = largest + std::log(total);
  for (double& log : logs_) log -= log_total_;
  for (double& sum : cumulative_) sum /= total;
  mean_ = static_cast<double>(least_) + first / total;
  variance_ = std::max(second / total - first / total * first / total, 0.0);
}

CountLaw CountLaw::tilted(double tilt) const {
  CountLaw law;
  law.least_ = std::max<std::uint64_t>(least_, 1);
  for (std::uint64_t n = law.least_; n <= greatest(); ++n) {
    law.logs_.push_back(logs_[n - least_] + tilt * static_cast<double>(n));
  }
  law.normalise();
  return law;
}

void CountLaw::invert(double* u, std::size_t size) const {
  auto place = cumulative_.begin();
  for (std::size_t i = 0; i < size; ++i) {
    if (*place < u[i]) place = std::lower_bound(place, cumulative_.end() - 1, u[i]);
    u[i] = static_cast<double>(least_) + static_cast<double>(place - cumulative_.begin());
  }
}

}  // namespace quantail::claims
