#include <algorithm>
#include <array>
#include <cmath>

#include "bounds/canonical.hpp"
#include "numeric/roots.hpp"
#include "quantail/moment_bounds.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using bounds::Canonical;
using bounds::Real;
using bounds::Rule;

Real mass_above(const Rule& distribution, Real x) {
  Real sum = 0;
  for (std::size_t k = 0; k < distribution.size; ++k)
    sum += distribution.nodes[k] > x ? distribution.weights[k] : 0;
  return sum;
}

/// v + E max(T - v, 0) / tail. Its least value over v is the distribution's ES, taken at its VaR.
Real es_from(const Rule& distribution, Real v, double tail) {
  Real excess = 0;
  for (std::size_t k = 0; k < distribution.size; ++k) {
    excess += distribution.weights[k] * std::max<Real>(distribution.nodes[k] - v, 0);
  }
  return v + excess / tail;
}

Real var_of(const Rule& distribution, double tail) {
  Real least = std::numeric_limits<Real>::infinity();
  for (std::size_t k = 0; k < distribution.size; ++k) {
    if (mass_above(distribution, distribution.nodes[k]) <= tail * (1 + 1e-9))
      least = std::min(least, distribution.nodes[k]);
  }
  return least;
}

}  // namespace

/// The searches, in standard units.
struct MomentClass::Body {
  Canonical distributions;
  Interval support;
  bool mean_only;

  /// The least and the greatest P(T > x), for x inside the support; the greatest is P(T >= x).
  [[nodiscard]] double envelope(Real x, bool greatest) const {
    const Rule distribution = distributions.through(x);
    return static_cast<double>(mass_above(distribution, x) +
                               (greatest ? distribution.weights[0] : 0));
  }

  /// Where an envelope falls to `tail`, which is the least or the greatest VaR.
  [[nodiscard]] Real crossing(double tail, bool greatest) const {
    // Cantelli's inequality brackets it when the variance is known, and Markov's otherwise.
    Real low = -std::sqrt(tail / (1 - tail));
    Real high = std::sqrt((1 - tail) / tail);
    if (mean_only) {
      low = -distributions.upper() * tail / (1 - tail);
      high = -distributions.lower() * (1 - tail) / tail;
      return greatest ? std::min(high, distributions.upper())
                      : std::max(low, distributions.lower());
    }
    low = std::max(low, distributions.lower());
    high = std::min(high, distributions.upper());
    const auto excess = [&](double x) {
      return std::log(envelope(std::clamp<Real>(x, low, high), greatest) / tail);
    };
    const auto from = static_cast<double>(low);
    const auto to = static_cast<double>(high);
    if (!(excess(from) > 0)) return low;
    if (excess(to) > 0) return high;
    return numeric::find_root(excess, from, to, 1e-14);
  }

  /// The canonical distribution through v has the least E max(T - v, 0). The least ES is therefore
  /// the least of its ES values over the possible VaRs v, which may have several local minima.
  [[nodiscard]] Real least_es(double tail, Real low, Real high) const {
    constexpr std::size_t kSteps = 96;  // of a scan; several for each of up to ten local minima
    const auto es_at = [&](double v) {
      const Real inside = std::clamp<Real>(v, distributions.lower(), distributions.upper());
      return static_cast<double>(es_from(distributions.through(inside), inside, tail));
    };
    const auto from = static_cast<double>(low);
    auto least = static_cast<double>(high);
    std::array<double, kSteps + 1> values{};
    double step = kInfinity;
    const auto place = [&](std::size_t k) { return from + step * static_cast<double>(k); };
    // An ES is at least its v, so each scan may shorten the range of the next.
    double to = least;
    while (to - from < step * kSteps / 2) {
      const bool first = std::isinf(step);
      step = (to - from) / kSteps;
      for (std::size_t k = 0; k <= kSteps; ++k) values[k] = es_at(place(k));
      const double lowest = *std::min_element(values.begin(), values.end());
      least = first ? lowest : std::min(least, lowest);
      to = std::min(to, least);
    }
    for (std::size_t k = 0; k <= kSteps; ++k) {
      const std::size_t left = k > 0 ? k - 1 : k;
      const std::size_t right = std::min(k + 1, kSteps);
      if (values[k] <= values[left] && values[k] <= values[right]) {
        least = std::min(least, numeric::find_minimum(es_at, place(left), place(right), 72).value);
      }
    }
    return least;
  }

  [[nodiscard]] Interval in_losses(Real low, Real high) const {
    const auto loss = [&](Real t) {
      if (t <= distributions.lower()) return support.lower;
      return t >= distributions.upper() ? support.upper : distributions.loss(t);
    };
    return {loss(std::min(low, high)), loss(high)};
  }
};

MomentClass::MomentClass(const std::vector<double>& moments, Interval support)
    : body_(std::make_shared<const Body>(
          Body{Canonical(moments, support), support, moments.size() == 1})) {}

double MomentClass::rounding_error() const { return body_->distributions.rounding_error(); }

Interval MomentClass::bounds(VaR measure) const {
  const double tail = tail_of(measure.level);
  if (const auto& distribution = body_->distributions.only_distribution()) {
    return body_->in_losses(var_of(*distribution, tail), var_of(*distribution, tail));
  }
  return body_->in_losses(body_->crossing(tail, false), body_->crossing(tail, true));
}

// The canonical distribution through the greatest VaR has exactly 1 - level on that node and those
// above, and it has the greatest ES. docs/moment-bounds.md gives the argument.
Interval MomentClass::bounds(ES measure) const {
  const double tail = tail_of(measure.level);
  const Body& body = *body_;
  if (const auto& distribution = body.distributions.only_distribution()) {
    const Real value = es_from(*distribution, var_of(*distribution, tail), tail);
    return body.in_losses(value, value);
  }
  const Real high = body.crossing(tail, true);
  if (body.mean_only) return body.in_losses(0, high);
  return body.in_losses(body.least_es(tail, body.crossing(tail, false), high),
                        es_from(body.distributions.through(high), high, tail));
}

Interval MomentClass::bounds(TailProbability measure) const {
  require(!std::isnan(measure.threshold), "threshold is NaN; give a loss.");
  const Body& body = *body_;
  if (measure.threshold >= body.support.upper) return {0, 0};
  if (measure.threshold < body.support.lower || std::isinf(measure.threshold)) return {1, 1};
  const Real x = body.distributions.standardise(measure.threshold);
  if (const auto& distribution = body.distributions.only_distribution()) {
    const auto value =
        static_cast<double>(mass_above(*distribution, x + 1e-9L * (1 + std::abs(x))));
    return {value, value};
  }
  return {std::min(body.envelope(x, false), 1.0), std::min(body.envelope(x, true), 1.0)};
}

}  // namespace quantail
