#include "families/insurance/frequency.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"
#include "require.hpp"

namespace quantail::claims {
namespace {

using Family = Count::Family;

constexpr double kLeastLog = -460;    // 1e-200 of the mode; smaller counts' weights are left out
constexpr double kMostClaims = 1e15;  // doubles count exactly to 9e15
// The most that a log probability changes within a bin. A tail's relative error is under its
// square.
constexpr double kFlatness = 0.002;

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
          ", which no distribution of its family has.");
  return binomial ? count.size * p : count.size * (1 - p) / p;
}

/// How many counts next to n are as good as equally likely.
double width_at(const Count& count, double n, double log_ratio) {
  if (count.family != Family::negative_binomial) return 1;
  const double deviation = std::sqrt(count.size * (1 - count.probability)) / count.probability;
  const double scale =
      std::min({1 / std::abs(log_ratio), n, std::max(deviation, 1 / count.probability)});
  return std::max(std::floor(kFlatness * scale), 1.0);
}

void require_mean(double mean) {
  // A mean of exactly 1e6 may be rounded up by the division that gives it.
  require(mean <= 1e6 * (1 + 1e-9), "the mean count is ", mean, "; the limit is 1e6.");
}

}  // namespace

Frequency::Frequency(const Count& count) {
  const auto fixed = static_cast<double>(count.fixed);
  const bool table = count.family == Family::table;
  const double mean = table ? 0 : mean_of(count);
  require_mean(fixed + mean);
  if (table) {
    require(count.probabilities != nullptr && count.size >= 1 && count.size < kMostClaims,
            "the count's table is empty; give its probabilities and their number.");
    take_table({count.probabilities, count.probabilities + static_cast<std::size_t>(count.size)});
  } else {
    bins_ = {{std::floor(mean), 1}};
    logs_ = {0};
    walk_from(count, std::floor(mean), -1);
    std::reverse(bins_.begin(), bins_.end());
    std::reverse(logs_.begin(), logs_.end());
    walk_from(count, std::floor(mean), 1);
  }
  for (Bin& bin : bins_) bin.first += fixed;
  normalise();
  if (!table) mean_ = fixed + mean;
  require_mean(mean_);
}

void Frequency::take_table(const std::vector<double>& probabilities) {
  for (std::size_t n = 0; n < probabilities.size(); ++n) {
    require(probabilities[n] >= 0 && probabilities[n] < kInfinity, "the count's probabilities[", n,
            "] is ", probabilities[n], "; give 0 or more.");
    if (probabilities[n] == 0) continue;
    bins_.push_back({static_cast<double>(n), 1});
    logs_.push_back(std::log(probabilities[n]));
  }
  require(!bins_.empty(), "the count's table has no positive probability.");
}

/// Adds bins, up or down from a count whose log probability is taken as 0.
void Frequency::walk_from(const Count& count, double start, double direction) {
  Bin bin{start, 1};
  double step = 0;  // the log of the last ratio of neighbours
  for (double log = 0; log > kLeastLog && (direction > 0 || bin.first > 0);) {
    const double width = step == 0 ? 1 : width_at(count, bin.first, step);
    const Bin next{direction > 0 ? bin.first + bin.width : bin.first - width, width};
    require(next.first < kMostClaims, "the count reaches ", next.first, "; the limit is ",
            kMostClaims, ".");
    step = std::log(ratio(count, (bin.middle() + next.middle() - 1) / 2));
    if (std::isinf(step)) return;
    log += step * (next.middle() - bin.middle());
    bins_.push_back(bin = next);
    logs_.push_back(width > 1 ? log + std::log(width) : log);
  }
}

void Frequency::normalise() {
  const double largest = *std::max_element(logs_.begin(), logs_.end());
  cumulative_.resize(logs_.size());
  kernels::active().weights_from_logs(logs_.data(), largest, logs_.size(), cumulative_.data());
  double total = 0;
  double first = 0;
  double second = 0;
  for (std::size_t k = 0; k < logs_.size(); ++k) {
    const double above = bins_[k].middle() - bins_[0].first;
    first += cumulative_[k] * above;
    second += cumulative_[k] * above * above;
    cumulative_[k] = total += cumulative_[k];
  }
  log_total_ = largest + std::log(total);
  for (double& log : logs_) log -= log_total_;
  for (double& sum : cumulative_) sum /= total;
  mean_ = bins_[0].first + first / total;
  variance_ = std::max(second / total - first / total * first / total, 0.0);
}

Frequency Frequency::tilted(double tilt) const {
  Frequency distribution;
  distribution.bins_.assign(bins_.begin() + (least() == 0 ? 1 : 0), bins_.end());
  distribution.logs_.assign(logs_.begin() + (least() == 0 ? 1 : 0), logs_.end());
  for (std::size_t k = 0; k < distribution.bins_.size(); ++k)
    distribution.logs_[k] += tilt * distribution.bins_[k].middle();
  distribution.normalise();
  return distribution;
}

void Frequency::invert(double* u, std::size_t size) const {
  if (least() == greatest()) {
    std::fill_n(u, size, static_cast<double>(least()));
    return;
  }
  auto place = cumulative_.begin();
  for (std::size_t i = 0; i < size; ++i) {
    if (*place < u[i]) place = std::lower_bound(place, cumulative_.end() - 1, u[i]);
    const Bin& bin = bins_[static_cast<std::size_t>(place - cumulative_.begin())];
    double within = 0;
    if (bin.width > 1) {
      const double below = place == cumulative_.begin() ? 0 : *(place - 1);
      within = std::fmin(std::floor((u[i] - below) / (*place - below) * bin.width), bin.width - 1);
    }
    u[i] = bin.first + within;
  }
}

}  // namespace quantail::claims
