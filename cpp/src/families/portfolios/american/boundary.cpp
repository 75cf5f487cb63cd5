// One exercise boundary, by the fixed-point iteration of Andersen, Lake and Offengenden (2016):
// their system B, with the squared logarithm of the boundary as a polynomial in the root of the
// time.
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "families/portfolios/american/premium.hpp"
#include "kernels/kernels.hpp"
#include "numeric/legendre.hpp"

namespace quantail::american {
namespace {

// With these sizes, prices are good to a few millionths of the strike.
constexpr std::size_t kTimes = 8;          // Chebyshev nodes, besides that at expiry
constexpr std::size_t kSteps = 15;         // of each node's integral
constexpr std::size_t kEach = kSteps + 1;  // and its European term
constexpr std::size_t kPoints = kTimes * kEach;
constexpr std::size_t kPremiumSteps = 32;
constexpr double kSettled = 2e-7;     // the boundary's last move, in strikes
constexpr int kMostIterations = 200;  // about 15 are usual
constexpr double kDeepest = 25;       // a boundary under e^-25 is as good as none
// After this many of its own time constants, the boundary is the perpetual put's to 1e-6.
constexpr double kTimeConstants = 12;

using Nodes = std::array<double, kTimes>;

double node_place(std::size_t k) {
  return (1 - std::cos(std::acos(-1.0) * static_cast<double>(k) / kTimes)) / 2;
}

/// Each node's weight in the interpolant at a root of the time, from 0 to 1.
Nodes interpolation_weights(double root) {
  static const std::array<double, kTimes + 1> places = [] {
    std::array<double, kTimes + 1> all{};
    for (std::size_t k = 0; k <= kTimes; ++k) all[k] = node_place(k);
    return all;
  }();
  Nodes weights{};
  double total = 0.5 / root;
  for (std::size_t k = 1; k <= kTimes; ++k) {  // the barycentric formula
    const double gap = root == places[k] ? 1e-100 : root - places[k];
    total += weights[k - 1] = (k % 2 == 0 ? 1.0 : -1.0) * (k == kTimes ? 0.5 : 1) / gap;
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

/// A rule for the integral over u = sin^2(angle) from 0 to 1. That takes away the square roots at
/// both ends: of the time ahead, and of the boundary near expiry.
struct Step {
  double sine, weight;
};

std::vector<Step> sine_rule(std::size_t count) {
  const double quarter = std::acos(-1.0) / 4;
  std::vector<Step> steps;
  for (const auto [x, weight] : numeric::gauss_legendre(count)) {
    const double angle = quarter * (x + 1);
    steps.push_back({std::sin(angle), quarter * weight * std::sin(2 * angle)});
  }
  return steps;
}

/// What does not depend on the option, for a time of 1.
struct Scheme {
  std::array<double, kPoints> root{}, weight{};  // of the time ahead; a weight of 0 at expiry
  std::array<std::array<double, kPoints>, kTimes> mix{};
  std::vector<Step> premium = sine_rule(kPremiumSteps);

  Scheme() {
    const std::vector<Step> steps = sine_rule(kSteps);
    for (std::size_t p = 0; p < kPoints; ++p) {
      const double node = root[p] = node_place(p / kEach + 1);
      if (p % kEach == kSteps) continue;
      const Step& step = steps[p % kEach];
      root[p] = node * step.sine;
      weight[p] = node * node * step.weight;
      const Nodes own = interpolation_weights(node * std::sqrt(1 - step.sine * step.sine));
      for (std::size_t k = 0; k < kTimes; ++k) mix[k][p] = own[k];
    }
  }
};

const Scheme& scheme() {
  static const Scheme fixed;
  return fixed;
}

class Boundary final : public Premium {
 public:
  explicit Boundary(const Terms& terms) : terms_(terms) {
    const auto [years, volatility, rate, dividend] = terms;
    const double variance = volatility * volatility;
    const double drift = rate - dividend - variance / 2;
    const double root = std::sqrt(drift * drift + 2 * rate * variance);
    // The perpetual put falls as price^-power, and its boundary is power / (1 + power).
    const double power = drift > 0 ? (root + drift) / variance : 2 * rate / (root - drift + 1e-300);
    top_ = dividend > rate ? std::log(rate / dividend) : 0;
    span_ = std::min(years, kTimeConstants * 2 * variance / (root * root + 1e-300));
    const double travel =
        1.5 * volatility * std::sqrt(years) + std::max(dividend - rate, 0.0) * years;
    width_ = 1 / (1 / travel + power / 3 + 1.0 / 8);
    iterate(std::clamp(top_ + std::log1p(1 / power), 0.0, kDeepest));
    // Against an upward drift, a price above the boundary meets it early or never.
    tabulate(drift > 0 ? span_ : years);
  }

  [[nodiscard]] double edge() const override { return top_ - depths_.back(); }
  [[nodiscard]] double width() const override { return width_; }

  [[nodiscard]] double at(double x) const override {
    std::array<double, 2 * kPremiumSteps> d{};
    for (std::size_t j = 0; j < d.size(); ++j) d[j] = x * slopes_[j] + offsets_[j];
    kernels::active().normal_tail(d.data(), d.size(), d.data());
    double earned = 0, forgone = 0;
    for (std::size_t j = 0; j < kPremiumSteps; ++j) {
      earned += flows_[j] * d[j];
      forgone += flows_[kPremiumSteps + j] * d[kPremiumSteps + j];
    }
    return earned - (x < 600 ? std::exp(x) * forgone : 0);
  }

 private:
  using Points = std::array<double, kPoints>;

  /// At the points of the quadratures.
  [[nodiscard]] Points square_depths() const {
    const Scheme& fixed = scheme();
    Points squares{};
    for (std::size_t k = 0; k < kTimes; ++k) {
      const double square = depths_[k] * depths_[k];
      for (std::size_t p = 0; p < kPoints; ++p) squares[p] += fixed.mix[k][p] * square;
    }
    return squares;
  }

  void iterate(double deepest) {
    const Scheme& fixed = scheme();
    const kernels::Table& table = kernels::active();
    const double deviation = terms_.volatility * std::sqrt(span_);
    Points inverse{}, shift{};
    std::array<double, 2 * kPoints> flows{}, d{};
    for (std::size_t p = 0; p < kPoints; ++p) {
      const double ahead = span_ * fixed.root[p] * fixed.root[p];
      const double own = deviation * fixed.root[p];
      inverse[p] = 1 / own;
      shift[p] =
          ((terms_.rate - terms_.dividend) * ahead + (p % kEach == kSteps ? top_ : 0)) / own -
          own / 2;
      flows[p] = -terms_.rate * ahead;
      flows[kPoints + p] = -terms_.dividend * ahead;
    }
    table.exp(flows.data(), flows.size(), flows.data());
    for (std::size_t p = 0; p < kPoints; ++p) {
      if (p % kEach == kSteps) continue;
      flows[p] *= terms_.rate * span_ * fixed.weight[p];
      flows[kPoints + p] *= terms_.dividend * span_ * fixed.weight[p];
    }
    for (std::size_t k = 0; k < kTimes; ++k) {  // a start that levels off at the perpetual one
      const double fall =
          (terms_.dividend > terms_.rate ? 0.64 : 1.5) * deviation * node_place(k + 1);
      depths_[k] = deepest * fall / std::hypot(deepest, fall);
    }
    const double top = std::exp(top_);
    for (int round = 0; round < kMostIterations; ++round) {
      const Points squares = square_depths();
      for (std::size_t p = 0; p < kPoints; ++p) {
        d[p] = (depths_[p / kEach] - std::sqrt(std::max(squares[p], 0.0))) * inverse[p] - shift[p];
        d[kPoints + p] = d[p] - deviation * fixed.root[p];
      }
      table.normal_tail(d.data(), d.size(), d.data());
      double moved = 0;
      for (std::size_t k = 0; k < kTimes; ++k) {
        double above = 0, below = 0;
        for (std::size_t p = k * kEach; p < (k + 1) * kEach; ++p) {
          above += flows[p] * d[p];
          below += flows[kPoints + p] * d[kPoints + p];
        }
        // Under a negative dividend, a boundary that is far too low can make the divisor negative.
        const double level =
            below > 0 ? std::max(above / below, 1e-300) : top * std::exp(-depths_[k] / 2);
        const double depth = std::clamp(top_ - std::log(level), 0.0, deepest);
        moved = std::max(moved, std::abs(depth - depths_[k]) * std::min(level, top));
        depths_[k] = depth;
      }
      if (moved < kSettled) break;
    }
  }

  /// Kim's (1990) integral of what exercise earns, over the time ahead up to `reach`.
  void tabulate(double reach) {
    for (std::size_t j = 0; j < kPremiumSteps; ++j) {
      const Step& step = scheme().premium[j];
      const double ahead = reach * step.sine * step.sine;
      const Nodes mix =
          interpolation_weights(std::sqrt(std::min((terms_.years - ahead) / span_, 1.0)));
      double square = 0;
      for (std::size_t k = 0; k < kTimes; ++k) square += mix[k] * depths_[k] * depths_[k];
      const double own = terms_.volatility * std::sqrt(ahead);
      const double gap =
          std::sqrt(std::max(square, 0.0)) - top_ + (terms_.rate - terms_.dividend) * ahead;
      const std::size_t second = kPremiumSteps + j;
      slopes_[j] = slopes_[second] = 1 / own;
      offsets_[j] = gap / own - own / 2;
      offsets_[second] = gap / own + own / 2;
      flows_[j] = reach * step.weight * terms_.rate * std::exp(-terms_.rate * ahead);
      flows_[second] = reach * step.weight * terms_.dividend * std::exp(-terms_.dividend * ahead);
    }
  }

  Terms terms_;
  double top_;   // the logarithm of the boundary at expiry
  double span_;  // the time over which the boundary still moves
  double width_;
  Nodes depths_{};  // of its logarithm under the top
  std::array<double, 2 * kPremiumSteps> slopes_{}, offsets_{}, flows_{};  // for d2, and then for d1
};

}  // namespace

std::unique_ptr<Premium> solve_boundary(const Terms& terms) {
  return std::make_unique<Boundary>(terms);
}

}  // namespace quantail::american
