#include <algorithm>
#include <cmath>
#include <utility>

#include "quantail/severity.hpp"
#include "require.hpp"

namespace quantail {
namespace {

bool rises(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); }) &&
         std::is_sorted(values.begin(), values.end());
}

class TabulatedSeverity final : public Severity {
 public:
  TabulatedSeverity(std::vector<double> hazards, std::vector<double> values, double shape,
                    double scale)
      : hazards_(std::move(hazards)), values_(std::move(values)), shape_(shape), scale_(scale) {
    require(!hazards_.empty() && hazards_.size() == values_.size(), "hazards has ", hazards_.size(),
            " entries and values has ", values_.size(), "; give one of each for every knot.");
    require(rises(hazards_) && rises(values_) && hazards_[0] >= 0,
            "hazards and values must be finite numbers in rising order, the hazards from 0 up.");
    require(shape >= 0 && scale >= 0 && shape + scale < kInfinity, "the tail has shape ", shape,
            " and scale ", scale, "; give 0 or more.");
    buckets_per_root_ = kBuckets / std::sqrt(std::max(hazards_.back(), 1.0));
    starts_.assign(kBuckets + 2, 0);
    for (const double h : hazards_) ++starts_[bucket(h) + 1];
    for (std::size_t k = 1; k < starts_.size(); ++k) starts_[k] += starts_[k - 1];
  }

  void claims(double* h, std::size_t count) const override {
    std::transform(h, h + count, h, [this](double hazard) { return claim(hazard); });
  }

  void survivals(double* x, std::size_t count) const override {
    std::transform(x, x + count, x, [this](double value) { return std::exp(-hazard(value)); });
  }

  void log_densities(double* /*x*/, std::size_t /*count*/) const override {
    throw InputError("a tabulated severity has no density; use 'simulate'.");
  }

  [[nodiscard]] double tail_index() const override {
    return scale_ > 0 && shape_ > 0 ? 1 / shape_ : kInfinity;
  }
  [[nodiscard]] double depth() const override {
    return scale_ > 0 ? Severity::depth() : hazards_.back();
  }
  [[nodiscard]] std::vector<double> knots() const override { return values_; }
  [[nodiscard]] bool smooth() const override { return true; }

 private:
  static constexpr std::size_t kBuckets = 4096;  // about one for each knot of a smooth table
  static constexpr double kLargestPower = 400;   // of e, which keeps a claim finite

  [[nodiscard]] std::size_t bucket(double h) const {
    return static_cast<std::size_t>(std::sqrt(h) * buckets_per_root_);
  }

  [[nodiscard]] double claim(double h) const {
    if (h <= hazards_[0]) return values_[0];
    if (!(h <= hazards_.back())) {
      const double beyond = std::min(h - hazards_.back(), 1e4);
      const double growth = std::expm1(std::min(shape_ * beyond, kLargestPower));
      return values_.back() + scale_ * (shape_ > 0 ? growth / shape_ : beyond);
    }
    const double* all = hazards_.data();
    const std::size_t own = bucket(h);
    const auto k = static_cast<std::size_t>(
        std::lower_bound(all + starts_[own], all + starts_[own + 1], h) - all);
    return values_[k] - (values_[k] - values_[k - 1]) * ((all[k] - h) / (all[k] - all[k - 1]));
  }

  [[nodiscard]] double hazard(double x) const {
    if (x < values_[0]) return 0;
    if (!(x < values_.back())) {
      if (scale_ == 0) return kInfinity;
      const double z = (x - values_.back()) / scale_;
      return hazards_.back() + (shape_ > 0 ? std::log1p(shape_ * z) / shape_ : z);
    }
    const auto k = static_cast<std::size_t>(std::upper_bound(values_.begin(), values_.end(), x) -
                                            values_.begin());
    const double share = (x - values_[k - 1]) / (values_[k] - values_[k - 1]);
    return hazards_[k - 1] + share * (hazards_[k] - hazards_[k - 1]);
  }

  std::vector<double> hazards_, values_;
  double shape_, scale_;
  double buckets_per_root_ = 0;
  std::vector<std::size_t> starts_;  // the first knot of each bucket
};

}  // namespace

std::shared_ptr<const Severity> tabulated(std::vector<double> hazards, std::vector<double> values,
                                          double shape, double scale) {
  return std::make_shared<TabulatedSeverity>(std::move(hazards), std::move(values), shape, scale);
}

}  // namespace quantail
