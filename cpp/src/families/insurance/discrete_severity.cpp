#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "numeric/sum.hpp"
#include "quantail/severity.hpp"
#include "require.hpp"

namespace quantail {
namespace {

class DiscreteSeverity final : public Severity {
 public:
  DiscreteSeverity(std::vector<double> values, const std::vector<double>& probabilities,
                   std::shared_ptr<const Severity> tail)
      : values_(std::move(values)), tail_(std::move(tail)), from_(values_.size() + 1) {
    require(!values_.empty() && probabilities.size() == values_.size() + (tail_ ? 1 : 0),
            "values has ", values_.size(), " entries and probabilities has ", probabilities.size(),
            "; give one for each, and one more for a tail.");
    require(
        std::all_of(values_.begin(), values_.end(), [](double x) { return std::isfinite(x); }) &&
            std::is_sorted(values_.begin(), values_.end()),
        "values must be finite numbers in rising order.");
    numeric::Sum sum;
    for (std::size_t k = probabilities.size(); k-- > 0;) {
      require(probabilities[k] > 0 && probabilities[k] < kInfinity, "probabilities[", k, "] is ",
              probabilities[k], "; give a positive number.");
      sum.add(probabilities[k]);
      from_[k] = sum.value();
    }
    for (double& probability : from_) probability /= sum.value();
    for (std::size_t k = 1; k < from_.size(); ++k) hazards_.push_back(-std::log(from_[k]));
  }

  void claims(double* h, std::size_t count) const override {
    std::vector<std::size_t> places;
    std::vector<double> beyond;
    for (std::size_t i = 0; i < count; ++i) {
      if (tail_ && h[i] > hazards_.back()) {
        places.push_back(i);
        beyond.push_back(h[i] - hazards_.back());
      }
      const auto k =
          std::lower_bound(hazards_.begin(), hazards_.end() - 1, h[i]) - hazards_.begin();
      h[i] = values_[static_cast<std::size_t>(k)];
    }
    if (!beyond.empty()) tail_->claims(beyond.data(), beyond.size());
    for (std::size_t j = 0; j < places.size(); ++j) h[places[j]] = beyond[j];
  }

  void survivals(double* x, std::size_t count) const override {
    std::vector<double> beyond;
    if (tail_) {
      beyond.assign(x, x + count);
      tail_->survivals(beyond.data(), count);
    }
    for (std::size_t i = 0; i < count; ++i) {
      const auto k = static_cast<std::size_t>(
          std::upper_bound(values_.begin(), values_.end(), x[i]) - values_.begin());
      x[i] = from_[k] * (tail_ && k == values_.size() ? beyond[i] : 1);
    }
  }

  void log_densities(double* /*x*/, std::size_t /*count*/) const override {
    throw InputError("a severity with point masses has no density; use 'simulate'.");
  }

  [[nodiscard]] double tail_index() const override {
    return tail_ ? tail_->tail_index() : kInfinity;
  }

  [[nodiscard]] double depth() const override { return tail_ ? tail_->depth() : 0; }

  [[nodiscard]] std::vector<double> knots() const override {
    std::vector<double> knots = values_;
    if (tail_) {
      knots.push_back(0);
      tail_->claims(&knots.back(), 1);
    }
    return knots;
  }

  [[nodiscard]] bool smooth() const override { return !tail_; }

 private:
  std::vector<double> values_;
  std::shared_ptr<const Severity> tail_;
  std::vector<double> from_;     // the probability of each value or more, and then of the tail
  std::vector<double> hazards_;  // -log P(X > value)
};

}  // namespace

std::shared_ptr<const Severity> discrete(std::vector<double> values,
                                         const std::vector<double>& probabilities,
                                         std::shared_ptr<const Severity> tail) {
  return std::make_shared<DiscreteSeverity>(std::move(values), probabilities, std::move(tail));
}

}  // namespace quantail
