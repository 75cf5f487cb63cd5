#include <algorithm>
#include <cmath>
#include <utility>

#include "quantail/severity.hpp"
#include "require.hpp"

namespace quantail {
namespace {

class SlicedSeverity final : public Severity {
 public:
  SlicedSeverity(std::shared_ptr<const Severity> whole, std::vector<Slice> slices)
      : whole_(std::move(whole)), slices_(std::move(slices)) {
    require(whole_ != nullptr, "severity is a null pointer.");
    double end = -kInfinity;
    for (const Slice& slice : slices_) {
      require(slice.from >= end && slice.to > slice.from, "a slice runs from ", slice.from, " to ",
              slice.to, "; give rising ones that do not overlap.");
      end = slice.to;
    }
  }

  void claims(double* h, std::size_t count) const override {
    whole_->claims(h, count);
    std::transform(h, h + count, h, [this](double claim) { return kept(claim); });
  }

  void survivals(double* x, std::size_t count) const override {
    std::vector<double> claims(count);
    std::transform(x, x + count, claims.begin(), [this](double y) { return last_with(y); });
    for (std::size_t i = 0; i < count; ++i) x[i] = std::isinf(claims[i]) ? 0 : claims[i];
    whole_->survivals(x, count);
    for (std::size_t i = 0; i < count; ++i) {
      if (std::isinf(claims[i])) x[i] = claims[i] < 0 ? 1 : 0;
    }
  }

  void log_densities(double* /*x*/, std::size_t /*count*/) const override {
    throw InputError("a share of a claim has point masses and no density; use 'simulate'.");
  }

  [[nodiscard]] double tail_index() const override {
    return slices_.empty() || std::isfinite(slices_.back().to) ? kInfinity : whole_->tail_index();
  }
  [[nodiscard]] double depth() const override { return whole_->depth(); }
  [[nodiscard]] bool smooth() const override { return whole_->smooth(); }

  [[nodiscard]] std::vector<double> knots() const override {
    std::vector<double> knots = whole_->knots();
    for (const Slice& slice : slices_) {
      if (std::isfinite(slice.from)) knots.push_back(slice.from);
      if (std::isfinite(slice.to)) knots.push_back(slice.to);
    }
    for (double& knot : knots) knot = kept(knot);
    return knots;
  }

 private:
  static double origin(const Slice& slice) { return std::isinf(slice.from) ? 0 : slice.from; }

  [[nodiscard]] double kept(double claim) const {
    double sum = 0;
    for (const Slice& slice : slices_)
      sum += std::clamp(claim, slice.from, slice.to) - origin(slice);
    return sum;
  }

  /// The largest claim of which at most y is kept.
  [[nodiscard]] double last_with(double y) const {
    if (y < 0 && (slices_.empty() || std::isfinite(slices_[0].from))) return -kInfinity;
    double below = 0;
    for (const Slice& slice : slices_) {
      const double next = below + (slice.to - origin(slice));
      if (y < next) return origin(slice) + (y - below);
      below = next;
    }
    return kInfinity;
  }

  std::shared_ptr<const Severity> whole_;
  std::vector<Slice> slices_;
};

}  // namespace

std::shared_ptr<const Severity> sliced(std::shared_ptr<const Severity> severity,
                                       std::vector<Slice> slices) {
  return std::make_shared<SlicedSeverity>(std::move(severity), std::move(slices));
}

}  // namespace quantail
