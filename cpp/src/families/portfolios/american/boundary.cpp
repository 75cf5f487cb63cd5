// One exercise boundary, by the fixed-point iteration of Andersen, Lake and Offengenden (2016):
// their system B, with the squared logarithm of the boundary as a polynomial in the root of the
// time.
#include "families/portfolios/american/boundary.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "kernels/kernels.hpp"
#include "numeric/legendre.hpp"

namespace quantail::american {
namespace {

using kernels::kPremiumSteps;
using kernels::kTile;

constexpr std::size_t kSteps = 15;         // of each node's integral
constexpr std::size_t kEach = kSteps + 1;  // and its European term
constexpr std::size_t kPoints = kTimes * kEach;
constexpr double kSettled = 2e-7;     // the boundary's last move, in strikes
constexpr int kMostIterations = 200;  // about 15 are usual
constexpr double kDeepest = 25;       // a boundary under e^-25 is as good as none
// After this many of its own time constants, the boundary is the perpetual put's to 1e-6.
constexpr double kTimeConstants = 12;

using Points = std::array<double, kPoints>;

double node_place(std::size_t k) {
  return (1 - std::cos(std::acos(-1.0) * static_cast<double>(k) / kTimes)) / 2;
}

/// Each node's weight in the interpolant at a root of the time, from 0 to 1.
Depths interpolation_weights(double root) {
  static const std::array<double, kTimes + 1> places = [] {
    std::array<double, kTimes + 1> all{};
    for (std::size_t k = 0; k <= kTimes; ++k) all[k] = node_place(k);
    return all;
  }();
  Depths weights{};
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
  /// Each node's weight in the squared depth at each point: a tile for each `kTile` of the points.
  alignas(64) std::array<double, kTimes * kPoints> mix{};
  std::vector<Step> premium = sine_rule(kPremiumSteps);

  Scheme() {
    const std::vector<Step> steps = sine_rule(kSteps);
    for (std::size_t p = 0; p < kPoints; ++p) {
      const double node = root[p] = node_place(p / kEach + 1);
      if (p % kEach == kSteps) continue;
      const Step& step = steps[p % kEach];
      root[p] = node * step.sine;
      weight[p] = node * node * step.weight;
      const Depths own = interpolation_weights(node * std::sqrt(1 - step.sine * step.sine));
      for (std::size_t k = 0; k < kTimes; ++k)
        mix[(p / kTile * kTimes + k) * kTile + p % kTile] = own[k];
    }
  }
};

const Scheme& scheme() {
  static const Scheme fixed;
  return fixed;
}

/// The perpetual put falls as price^-power, and its boundary is power / (1 + power).
struct Perpetual {
  explicit Perpetual(const Terms& terms)
      : variance(terms.volatility * terms.volatility),
        drift(terms.rate - terms.dividend - variance / 2),
        root(std::sqrt(drift * drift + 2 * terms.rate * variance)),
        power(drift > 0 ? (root + drift) / variance : 2 * terms.rate / (root - drift + 1e-300)) {}

  double variance, drift, root, power;
};

/// The logarithm of the boundary at expiry.
double top_of(const Terms& terms) {
  return terms.dividend > terms.rate ? std::log(terms.rate / terms.dividend) : 0;
}

double width_of(const Terms& terms) {
  const double travel = 1.5 * terms.volatility * std::sqrt(terms.years) +
                        std::max(terms.dividend - terms.rate, 0.0) * terms.years;
  return 1 / (1 / travel + Perpetual(terms).power / 3 + 1.0 / 8);
}

/// At the points of the quadratures.
Points square_depths(Depths depths) {
  for (double& depth : depths) depth *= depth;
  alignas(64) Points squares{};
  for (std::size_t first = 0; first < kPoints; first += kTile) {
    kernels::active().affine_tile(nullptr, {depths.data(), 1, kTimes, false},
                                  &scheme().mix[first * kTimes], &squares[first]);
  }
  return squares;
}

}  // namespace

double span_of(const Terms& terms) {
  const Perpetual put(terms);
  return std::min(terms.years, kTimeConstants * 2 * put.variance / (put.root * put.root + 1e-300));
}

Depths solve_depths(const Terms& terms) {
  const double log_top = top_of(terms), span = span_of(terms);
  const double deepest =
      std::clamp(log_top + std::log1p(1 / Perpetual(terms).power), 0.0, kDeepest);
  Depths depths{};
  const Scheme& fixed = scheme();
  const kernels::Table& table = kernels::active();
  const double deviation = terms.volatility * std::sqrt(span);
  Points inverse{}, shift{};
  std::array<double, 2 * kPoints> flows{}, d{};
  for (std::size_t p = 0; p < kPoints; ++p) {
    const double ahead = span * fixed.root[p] * fixed.root[p];
    const double own = deviation * fixed.root[p];
    inverse[p] = 1 / own;
    shift[p] = ((terms.rate - terms.dividend) * ahead + (p % kEach == kSteps ? log_top : 0)) / own -
               own / 2;
    flows[p] = -terms.rate * ahead;
    flows[kPoints + p] = -terms.dividend * ahead;
  }
  table.exp(flows.data(), flows.size(), flows.data());
  for (std::size_t p = 0; p < kPoints; ++p) {
    if (p % kEach == kSteps) continue;
    flows[p] *= terms.rate * span * fixed.weight[p];
    flows[kPoints + p] *= terms.dividend * span * fixed.weight[p];
  }
  for (std::size_t k = 0; k < kTimes; ++k) {  // a start that levels off at the perpetual one
    const double fall = (terms.dividend > terms.rate ? 0.64 : 1.5) * deviation * node_place(k + 1);
    depths[k] = deepest * fall / std::hypot(deepest, fall);
  }
  const double top = std::exp(log_top);
  for (int round = 0; round < kMostIterations; ++round) {
    const Points squares = square_depths(depths);
    for (std::size_t p = 0; p < kPoints; ++p) {
      d[p] = (depths[p / kEach] - std::sqrt(std::max(squares[p], 0.0))) * inverse[p] - shift[p];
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
          below > 0 ? std::max(above / below, 1e-300) : top * std::exp(-depths[k] / 2);
      const double depth = std::clamp(log_top - std::log(level), 0.0, deepest);
      moved = std::max(moved, std::abs(depth - depths[k]) * std::min(level, top));
      depths[k] = depth;
    }
    if (moved < kSettled) break;
  }
  return depths;
}

double KimIntegral::at(double x) const {
  return kernels::active().kim_integral(steps_, depths_.data(), volatility_, x);
}

Expiry::Expiry(const Terms& terms, double span, double reach)
    : terms_(terms),
      mix_today_(interpolation_weights(std::sqrt(std::min(terms.years / span, 1.0)))) {
  for (std::size_t j = 0; j < kPremiumSteps; ++j) {
    const Step& step = scheme().premium[j];
    const double ahead = reach * step.sine * step.sine;
    steps_.roots[j] = std::sqrt(ahead);
    steps_.inverse_roots[j] = 1 / steps_.roots[j];
    const Depths own =
        interpolation_weights(std::sqrt(std::min((terms.years - ahead) / span, 1.0)));
    for (std::size_t k = 0; k < kTimes; ++k) steps_.mix[k][j] = own[k];
    steps_.interest[j] = reach * step.weight * terms.rate * std::exp(-terms.rate * ahead);
    steps_.dividends[j] = reach * step.weight * terms.dividend * std::exp(-terms.dividend * ahead);
  }
  steps_.top = top_of(terms);
  steps_.carry = terms.rate - terms.dividend;
}

double Expiry::edge(const Depths& depths) const {
  double square = 0;
  for (std::size_t k = 0; k < kTimes; ++k) square += mix_today_[k] * depths[k] * depths[k];
  return steps_.top - std::sqrt(std::max(square, 0.0));
}

KimIntegral Expiry::premium(double volatility, const Depths& depths) const {
  KimIntegral integral(steps_, depths, volatility);
  integral.edge_ = edge(depths);
  integral.width_ = width_of({terms_.years, volatility, terms_.rate, terms_.dividend});
  return integral;
}

double Expiry::value(double volatility, const Depths& depths, double x) const {
  return x > edge(depths) ? kernels::active().kim_integral(steps_, depths.data(), volatility, x)
                          : 0;
}

bool needs_boundary(const Terms& terms, double x) {
  constexpr double kDeviations = 5;  // which a path passes with a chance of 6e-7
  const Perpetual put(terms);
  const double fall =
      std::max(-put.drift, 0.0) * terms.years + kDeviations * std::sqrt(put.variance * terms.years);
  return !(x < -std::log1p(1 / put.power) || x > top_of(terms) + fall);
}

KimIntegral solve_boundary(const Terms& terms) {
  const double span = span_of(terms);
  // Against an upward drift, a price above the boundary meets it early or never.
  const double reach = Perpetual(terms).drift > 0 ? span : terms.years;
  return Expiry(terms, span, reach).premium(terms.volatility, solve_depths(terms));
}

}  // namespace quantail::american
