#include "numeric/gamma_beta.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/roots.hpp"
#include "numeric/student.hpp"

namespace quantail::numeric {
namespace {

constexpr double kFurthest = 37;  // normal deviations, whose tail still fits in a double

/// Where a rising function passes 0, searched for outwards from `start`.
template <class Function>
double find_rise(const Function& f, double start, double step) {
  double low = start - step, high = start + step;
  while (f(low) >= 0) low -= start - low;
  while (f(high) < 0) high += high - start;
  return find_root([&](double x) { return -f(x); }, low, high, 1e-13);
}

/// log P(X <= x) for the beta distribution, with x = 1 / (1 + exp(-logit)).
double log_beta_below(double a, double b, double log_beta, double logit) {
  const double shared = -std::log1p(std::exp(-std::abs(logit)));
  const double log_x = shared + std::min(logit, 0.0), log_rest = shared - std::max(logit, 0.0);
  const double front = a * log_x + b * log_rest - log_beta, x = std::exp(log_x);
  if (x < (a + 1) / (a + b + 2)) return front + std::log(beta_fraction(a, b, x) / a);
  return std::log1p(-std::exp(front) * beta_fraction(b, a, std::exp(log_rest)) / b);
}

/// The logarithm of P(X > x) if `upper`, or else of P(X <= x): DLMF 8.7.1 and 8.9.2.
double log_gamma_tail(double shape, double log_x, bool upper) {
  const double x = std::exp(log_x);
  const auto front =
      static_cast<double>(static_cast<long double>(shape) * log_x - x - log_gamma(shape));
  const bool by_fraction = x > shape + 1;
  double sum = 1 / (by_fraction ? x + 1 - shape : shape);
  double term = sum, forward = HUGE_VAL;
  for (int step = 1;; ++step) {
    const double k = step;
    if (by_fraction) {
      const double above = k * (shape - k), below = x + 2 * k + 1 - shape;
      term = 1 / (below + above * term);
      forward = below + above / forward;
      sum *= forward * term;
      if (!(std::abs(forward * term - 1) > 1e-15)) break;
    } else {
      term *= x / (shape + k);
      sum += term;
      if (term < 1e-16 * sum) break;
    }
  }
  const double found = front + std::log(sum);
  return by_fraction == upper ? found : std::log1p(-std::exp(found));
}

double log_normal_tail(double z) { return std::log(normal_tail(std::min(std::abs(z), kFurthest))); }

}  // namespace

double beta_fraction(double a, double b, double x) {
  double forward = 1;
  double backward = 1 / (1 - (a + b) * x / (a + 1));
  double fraction = backward;
  const auto extend = [&](double term) {
    backward = 1 / (1 + term * backward);
    forward = 1 + term / forward;
    fraction *= forward * backward;
    return std::abs(forward * backward - 1);
  };
  for (int step = 1; step < 100'000; ++step) {
    const double m = step;
    extend(m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m)));
    if (!(extend(-(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))) > 1e-15)) break;
  }
  return fraction;
}

double beta_at_normal(double a, double b, double z) {
  if (z > 0) std::swap(a, b);
  const auto log_beta = static_cast<double>(log_gamma(a) + log_gamma(b) - log_gamma(a + b));
  const double wanted = log_normal_tail(z), spread = std::sqrt(1 / a + 1 / b);
  const double logit =
      find_rise([&](double s) { return log_beta_below(a, b, log_beta, s) - wanted; },
                std::log(a / b) - spread * std::abs(z), spread / 2);
  return 1 / (1 + std::exp(z > 0 ? logit : -logit));
}

double log_gamma_at_normal(double shape, double z) {
  const double wanted = log_normal_tail(z);
  const auto excess = [&](double s) {
    return (log_gamma_tail(shape, s, z > 0) - wanted) * (z > 0 ? -1 : 1);
  };
  return find_rise(excess, std::log(shape), 1 / std::sqrt(shape));
}

}  // namespace quantail::numeric
