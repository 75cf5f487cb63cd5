#include "families/credit/transform/losses.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/legendre.hpp"

namespace quantail::credit::transform {
namespace {

/// A rule on Chebyshev's nodes that is exact for polynomials under a beta distribution. The means
/// of Chebyshev's polynomials obey a recurrence (Piessens and Branders, 1973).
std::vector<numeric::Node> beta_rule(double mean, double sd, std::size_t count) {
  const double inverse_sum = sd * sd / (mean * (1 - mean) - sd * sd);  // 1 / (a + b)
  std::vector<double> moments{1, 2 * mean - 1};
  for (std::size_t n = 1; n + 1 < count; ++n) {
    const double ratio = static_cast<double>(n) * inverse_sum;
    moments.push_back((2 * moments[1] * moments[n] - (1 - ratio) * moments[n - 1]) / (1 + ratio));
  }
  std::vector<numeric::Node> rule(count);
  const auto size = static_cast<double>(count);
  for (std::size_t j = 0; j < count; ++j)
    rule[j].place = std::cos(std::acos(-1.0) * (static_cast<double>(j) + 0.5) / size);
  // Clenshaw's sum, with the nodes side by side.
  std::vector<double> next(count), after(count);
  for (std::size_t n = count - 1; n > 0; --n) {
    for (std::size_t j = 0; j < count; ++j)
      after[j] = moments[n] + 2 * rule[j].place * next[j] - after[j];
    next.swap(after);
  }
  for (std::size_t j = 0; j < count; ++j)
    rule[j] = {(1 + rule[j].place) / 2, (1 + 2 * (rule[j].place * next[j] - after[j])) / size};
  return rule;
}

}  // namespace

Cumulants cumulants_of(const Loan& loan, double unit) {
  const double exposure = loan.exposure / unit;
  if (loan.lgd_sd == 0) return {exposure * loan.lgd, 0, 0, 0};
  const double most = loan.lgd * (1 - loan.lgd), lean = 1 - 2 * loan.lgd;
  const double spread = loan.lgd_sd * loan.lgd_sd, variance = exposure * exposure * spread;
  // For a beta distribution, these are the exposure over a + b + 2 and over a + b + 3.
  const double step = exposure * (spread / (most + spread));
  const double next_step = exposure * (spread / (most + 2 * spread));
  return {exposure * loan.lgd, variance, 2 * lean * variance * step,
          6 * variance * step * next_step * (lean * lean - most - spread)};
}

double size_of(const Cumulants& loss) {
  const Cumulants moments = mixed_moments(loss, loss);
  return moments[1] > 0 ? std::sqrt(moments[3] / moments[1]) : 0;
}

Series series_of(const Cumulants& part, const Cumulants& whole) {
  const auto [n1, n2, n3, n4] = mixed_moments(part, whole);
  const auto [m1, m2, m3, m4] = mixed_moments(whole, whole);
  return {n1,
          n2,
          -n1 * m1,
          n3 / 2,
          -(n2 * m1 + n1 * m2 / 2),
          n1 * m1 * m1,
          n4 * (1.0 / 6),
          -(n3 * m1 / 2 + n2 * m2 / 2 + n1 * m3 * (1.0 / 6)),
          m1 * (n2 * m1 + n1 * m2),
          -n1 * m1 * m1 * m1};
}

Series series_of(const Cumulants& whole) { return series_of(whole, whole); }

// The Chebyshev series of exp(i w x) on [-1, 1] ends a few times w^(1/3) terms after the w-th.
double nodes_needed(double exposure, double frequency) {
  const double half_range = std::abs(exposure) * frequency / 2;
  return std::ceil(half_range + 5 * std::cbrt(half_range) + 6);
}

LossTransform transform_of(const Loan& loan, double unit, double damping, double spacing,
                           std::size_t frequencies) {
  constexpr double kLeastLog = -60;  // as good as 0, and still safe to divide by
  const double exposure = loan.exposure / unit;
  std::vector<numeric::Node> rule{{loan.lgd, 1}};
  if (loan.lgd_sd > 0) {
    const double nodes = nodes_needed(exposure, spacing * static_cast<double>(frequencies));
    rule = beta_rule(loan.lgd, loan.lgd_sd, static_cast<std::size_t>(nodes));
  }
  struct Term {
    double loss, re, im, cosine, sine;
  };
  std::vector<Term> terms;
  for (const auto [lgd, weight] : rule) {
    const double loss = exposure * lgd;
    terms.push_back({loss, weight * std::exp(std::max(-damping * loss, kLeastLog)), 0,
                     std::cos(spacing * loss), std::sin(spacing * loss)});
  }
  LossTransform transform{std::vector<Complex>(frequencies), std::vector<Complex>(frequencies)};
  for (std::size_t k = 0; k < frequencies; ++k) {
    Complex value, slope;
    for (Term& t : terms) {
      value += Complex(t.re, t.im);
      slope += t.loss * Complex(t.re, t.im);
      t = {t.loss, t.re * t.cosine - t.im * t.sine, t.re * t.sine + t.im * t.cosine, t.cosine,
           t.sine};
    }
    transform.values[k] = value;
    transform.slopes[k] = slope;
  }
  return transform;
}

}  // namespace quantail::credit::transform
