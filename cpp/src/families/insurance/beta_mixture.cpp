#include "families/insurance/beta_mixture.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/gamma_beta.hpp"
#include "numeric/student.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail::claims {
namespace {

using Jet = BetaMixture::Jet;

constexpr double kLogRange = 64;  // the tree reaches down to 1e-28 of the largest exposure
// A cell that predicts its middle this well is kept as two halves, which are 64 times better.
constexpr double kMiddleMiss = 2e-5;
// With more events, none needs resolving as finely, and the tree must fit in memory.
constexpr std::size_t kFewEvents = 20'000;

/// Hermite's quintic, at the share t of a cell.
double quintic(const Jet& start, const Jet& end, double width, double t) {
  const auto half = [width](const Jet& jet, double sign, double u) {
    const double rest = 1 - u;
    return rest * rest * rest *
           (jet[0] * (1 + u * (3 + 6 * u)) + sign * width * jet[1] * u * (1 + 3 * u) +
            width * width * jet[2] * u * u / 2);
  };
  return half(start, 1, t) + half(end, -1, 1 - t);
}

}  // namespace

/// One event's survival function of log(loss / top).
class BetaMixture::Curve {
 public:
  Curve(const BetaEvent& event, double top)
      : event_(event),
        end_(std::log(event.exposure / top)),
        log_beta_(static_cast<double>(numeric::log_gamma(event.a) + numeric::log_gamma(event.b) -
                                      numeric::log_gamma(event.a + event.b))) {}

  [[nodiscard]] double rate() const { return event_.rate; }

  [[nodiscard]] Jet at(double u) const {
    if (u >= end_) return {};
    const double a = event_.a, b = event_.b;
    const double x = std::exp(u - end_), rest = -std::expm1(u - end_);
    const double front =
        std::exp(a * (u - end_) + b * (x < 0.5 ? std::log1p(-x) : std::log(rest)) - log_beta_);
    const bool low = x < (a + 1) / (a + b + 2);
    if (front < 1e-40) return {low ? 1.0 : 0.0, 0, 0};
    const double survival = low ? 1 - front * numeric::beta_fraction(a, b, x) / a
                                : front * numeric::beta_fraction(b, a, rest) / b;
    return {std::max(survival, 0.0), -front / rest, -front / rest * (a - (b - 1) * x / rest)};
  }

 private:
  BetaEvent event_;
  double end_, log_beta_;
};

BetaMixture::BetaMixture(const std::vector<BetaEvent>& events, const Execution& execution)
    : narrowest_(events.size() > kFewEvents ? 0x1p-17 : 0x1p-30),
      faintest_(events.size() > kFewEvents ? 1e-7 : 1e-20) {
  for (const BetaEvent& event : events) {
    require(event.exposure > 0 && event.a > 0 && event.b > 0 &&
                std::abs(event.rate) + event.exposure + event.a + event.b < kInfinity,
            "an event needs a finite rate, and a positive exposure and shapes.");
    top_ = std::max(top_, event.exposure);
  }
  // One task, since the sums depend on their order. It can still be cancelled.
  parallel::parallel_for(1, execution, [&](std::size_t /*task*/) {
    for (const BetaEvent& event : events) {
      const Curve curve(event, top_);
      add(curve, 0, -kLogRange, kLogRange, curve.at(-kLogRange), {});
      parallel::poll();
    }
  });
}

std::uint32_t BetaMixture::half_of(std::uint32_t cell, std::size_t side) {
  if (cells_[cell].halves[side] == 0) {
    cells_[cell].halves[side] = static_cast<std::uint32_t>(cells_.size());
    cells_.emplace_back();
  }
  return cells_[cell].halves[side];
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as the tree, at most 36 levels
void BetaMixture::add(const Curve& curve, std::uint32_t cell, double from, double width,
                      const Jet& start, const Jet& end) {
  const auto keep = [&](std::uint32_t place, const Jet& first, const Jet& last) {
    for (std::size_t k = 0; k < first.size(); ++k) {
      cells_[place].start[k] += curve.rate() * first[k];
      cells_[place].end[k] += curve.rate() * last[k];
    }
  };
  // A monotone function is known where its ends agree, and a narrow cell may be taken as a step.
  if (start[0] - end[0] <= kMiddleMiss / 256 * std::max(end[0], faintest_) || width <= narrowest_) {
    keep(cell, {start[0], 0, 0}, {end[0], 0, 0});
    return;
  }
  const Jet middle = curve.at(from + width / 2);
  const double slope = 1.875 * (end[0] - start[0]) - 0.4375 * width * (start[1] + end[1]) +
                       width * width * (end[2] - start[2]) / 32;
  const double miss = std::max(std::abs(quintic(start, end, width, 0.5) - middle[0]),
                               std::abs(slope - width * middle[1]) / 8);
  if (miss <= kMiddleMiss * std::max(end[0], faintest_)) {
    keep(half_of(cell, 0), start, middle);
    keep(half_of(cell, 1), middle, end);
    return;
  }
  add(curve, half_of(cell, 0), from, width / 2, start, middle);
  if (middle[0] > 0) add(curve, half_of(cell, 1), from + width / 2, width / 2, middle, end);
}

double BetaMixture::rate_above(double loss) const {
  if (!(loss < top_)) return 0;
  double t = loss > 0 ? std::max(1 + std::log(loss / top_) / kLogRange, 0.0) : 0;
  double sum = 0, width = kLogRange;
  for (std::uint32_t cell = 0;; width /= 2) {
    sum += quintic(cells_[cell].start, cells_[cell].end, width, t);
    const std::size_t side = t < 0.5 ? 0 : 1;
    t = 2 * t - static_cast<double>(side);
    cell = cells_[cell].halves[side];
    if (cell == 0) return std::max(sum, 0.0);
  }
}

}  // namespace quantail::claims
