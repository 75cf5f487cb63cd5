#include "families/portfolios/quadratic/transform.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include "numeric/roots.hpp"
#include "require.hpp"

namespace quantail::quadratic {
namespace {

using Complex = std::complex<double>;

constexpr double kPi = 3.14159265358979323846;

// Half of the 12-point Gauss-Legendre rule on [-1, 1].
constexpr std::size_t kNodes = 12;
constexpr std::array kAbscissas{0.1252334085114689, 0.3678314989981802, 0.5873179542866175,
                                0.7699026741943047, 0.9041172563704749, 0.9815606342467192};
constexpr std::array kWeights{0.2491470458134028, 0.2334925365383548, 0.2031674267230659,
                              0.1600783285433462, 0.1069393259953184, 0.0471753363865118};

double inverse(double x) { return 1 / x; }
Complex inverse(Complex z) {
  const double unit = 1 / (std::abs(z.real()) + std::abs(z.imag()));  // the norm may overflow
  return std::conj(z * unit) * (unit / std::norm(z * unit));
}

Complex log_one_plus(Complex z) {
  const double size = std::norm(z);
  return {size < 1e100 ? std::log1p(2 * z.real() + size) / 2 : std::log(std::abs(z)),
          std::atan2(z.imag(), 1 + z.real())};
}

}  // namespace

/// The first two derivatives of log M, and h = 1 - 2 a / df, which is positive in its domain.
template <class Number>
struct Transform::Slopes {
  Number first, second, h;
};

/// The nodes of one straight piece of the contour, with M and h at each.
struct Transform::Panel {
  std::array<Complex, kNodes> s, value, h;
};

Transform::Transform(const QuadraticForm& form, bool mirrored)
    : origin_(form.constant()),
      unit_(mirrored ? -form.scale() : form.scale()),
      df_(form.df()),
      pole_(kInfinity) {
  double flat = 0;  // the terms with no square add up to one
  for (std::size_t j = 0; j < form.size(); ++j) {
    const double b = form.linear()[j] / unit_;
    const double lambda = form.quadratic()[j] / unit_;
    centre_ += lambda;
    if (lambda == 0) flat += b * b;
    if (lambda != 0) terms_.push_back({lambda, b * b});
    if (lambda > 0) pole_ = std::min(pole_, 0.5 / lambda);
    if (lambda < 0) supremum_ -= b * b / (4 * lambda);
  }
  if (flat > 0) terms_.push_back({0, flat});
  if (flat > 0 || pole_ < kInfinity) supremum_ = kInfinity;
}

double Transform::log_value(double x, double s) const {
  if (s >= pole_) return kInfinity;
  double a = -s * x;
  double log_product = 0;
  for (const Term& term : terms_) {
    a += s * term.b_squared * (s / (1 - 2 * s * term.lambda)) / 2;
    log_product += std::log1p(-2 * s * term.lambda);
  }
  if (2 * a >= df_) return kInfinity;
  return (std::isinf(df_) ? a : -df_ / 2 * std::log1p(-2 * a / df_)) - log_product / 2;
}

template <class Number>
Transform::Slopes<Number> Transform::slopes(double x, Number s) const {
  Number a = -x * s;
  Number a_first = -x;
  Number a_second = 0;
  Number first = 0;
  Number second = 0;
  for (const Term& term : terms_) {
    const Number r = inverse(1.0 - 2 * term.lambda * s);
    const Number pull = term.b_squared * s * r;
    a += 0.5 * s * pull;
    a_first += 0.5 * pull * (1.0 + r);
    a_second += term.b_squared * r * r * r;
    first += term.lambda * r;
    second += 2 * term.lambda * term.lambda * r * r;
  }
  const Number h = 1.0 - (2 / df_) * a;
  const Number lean = a_first * inverse(h);
  return {first + lean, second + a_second * inverse(h) + (2 / df_) * lean * lean, h};
}

// Newton's method inside a bracket. The function is convex.
double Transform::saddle(double x, double order, double offset, double tolerance) const {
  double low = 0;
  double high = pole_;
  double s = std::min(1.0, pole_ / 2);
  for (int step = 0; step < 1000; ++step) {
    const auto [first, second, h] = slopes(x, s);
    const double slope = h > 0 ? first - order / (s + offset) : kInfinity;
    const double bend = second + order / (s + offset) / (s + offset);
    if (h > 0 && std::abs(slope) <= tolerance * std::sqrt(bend)) return s;
    (slope < 0 ? low : high) = s;
    s -= slope / bend;
    if (std::isinf(high) && (step > 3 || !(s > low))) {
      s = 16 * low;
    } else if (!(s > low && s < high) || step % 8 == 7) {
      s = low == 0 ? high / 16 : std::sqrt(low) * std::sqrt(high);
    }
    if (!(s > low && s < high && s < 1e150)) break;
  }
  return low;
}

double Transform::multiplier(double x) const {
  const auto gap = [&](double s) {
    double rest = x;
    for (const Term& term : terms_) {
      const double r = 1 / (1 - 2 * s * term.lambda);
      rest -= term.b_squared * s * r * (1 + r) / 2;
    }
    return rest;
  };
  if (x <= 0) return 0;
  const double limit = std::min(pole_ * (1 - 1e-12), 1e150);
  double high = std::min(1.0, limit);
  while (gap(high) > 0) {
    if (high == limit) return limit;
    high = std::min(4 * high, limit);
  }
  return numeric::find_root(gap, 0, high, 1e-12);
}

// The product is formed before its logarithm is taken, counting its turns around zero. Each factor
// turns it by under half a turn, in the direction of -lambda.
void Transform::evaluate(double x, double log_unit, Panel& panel) const {
  std::array<double, kNodes> p{}, q{}, re{}, im{}, sum_re{}, sum_im{}, turns{}, log_size{};
  for (std::size_t k = 0; k < kNodes; ++k) {
    p[k] = panel.s[k].real();
    q[k] = panel.s[k].imag();
    re[k] = 1;
  }
  for (const Term& term : terms_) {
    const double turn = term.lambda < 0 ? 1 : -1;
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double u = 1 - 2 * term.lambda * p[k];
      const double v = -2 * term.lambda * q[k];
      const double share = term.b_squared / (u * u + v * v);
      sum_re[k] += share * u;
      sum_im[k] -= share * v;
      const double next = re[k] * v + im[k] * u;
      re[k] = re[k] * u - im[k] * v;
      const double flip = (std::copysign(1.0, im[k]) - std::copysign(1.0, next)) * turn;
      turns[k] += (flip + std::abs(flip)) * turn / 4;
      im[k] = next;
    }
    const double size = std::abs(re[kNodes - 1]) + std::abs(im[kNodes - 1]);
    const double other = std::abs(re[0]) + std::abs(im[0]);
    if (size + other < 1e60 && std::min(size, other) > 1e-60) continue;
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double length = std::abs(re[k]) + std::abs(im[k]);
      log_size[k] += std::log(length);
      re[k] /= length;
      im[k] /= length;
    }
  }
  for (std::size_t k = 0; k < kNodes; ++k) {
    const Complex s = panel.s[k];
    const Complex a = s * (0.5 * s * Complex(sum_re[k], sum_im[k]) - x);
    const Complex log_product(log_size[k] + std::log(re[k] * re[k] + im[k] * im[k]) / 2,
                              std::atan2(im[k], re[k]) + 2 * kPi * turns[k]);
    const Complex log_h = std::isinf(df_) ? a : -df_ / 2 * log_one_plus(-2 / df_ * a);
    panel.value[k] = std::exp(log_h - 0.5 * log_product - log_unit);
    panel.h[k] = 1.0 - 2 / df_ * a;
  }
}

// The contour rises from the saddle point of M(s) / s in straight panels. Each heads where the
// integrand falls fastest, within 30 degrees of upright, which damps its oscillation. Each is short
// against the distance to the real axis and against the integrand's own rate of change.
Inversion Transform::invert(double x, Integral integral, double theta, Contour contour) const {
  if (x >= supremum_) return {};
  const bool steepest = contour == Contour::steepest;
  const double start = saddle(x, steepest ? 1 : 1.5, 0, 0.05);
  const double most_lean = steepest ? kPi / 6 : kPi / 7;
  const double log_unit = log_value(x, start);
  if (!(log_unit > -745)) return {};
  Complex s = start;
  Inversion sum;
  Panel panel;
  for (int step = 0; step < 4000 && s.imag() < 1e150; ++step) {
    const auto [first, second, h] = slopes(x, s);
    const Complex reciprocal = inverse(s);
    const Complex slope = first - reciprocal;
    const double width = 1 / std::sqrt(std::abs(second + reciprocal * reciprocal));
    double length = std::min({2 * s.imag(), 10 / std::abs(slope), 3.5 * width});
    double lean = std::clamp(std::atan2(-slope.real(), slope.imag()), -most_lean, most_lean);
    if (step == 0) {  // no singularity is nearer than the bend at the saddle point allows
      length = 1.6 * std::sqrt(std::min(0.5, df_ / 2)) * width;
      lean = 0;
    }
    if (!steepest) length *= 0.9;
    const Complex half = Complex(std::sin(lean), std::cos(lean)) * (length / 2);
    for (std::size_t k = 0; k < kNodes / 2; ++k) {
      panel.s[kNodes / 2 - 1 - k] = s + half * (1 - kAbscissas[k]);
      panel.s[kNodes / 2 + k] = s + half * (1 + kAbscissas[k]);
    }
    evaluate(x, log_unit, panel);
    Complex term;
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double weight = kWeights[k < kNodes / 2 ? kNodes / 2 - 1 - k : k - kNodes / 2];
      const Complex r = inverse(panel.s[k] + theta);
      term = panel.value[k] * r;
      if (integral == Integral::excess) term *= panel.h[k] * r / (1 - 2 / df_);
      sum.value += weight * (term * half).imag();
      sum.density += weight * (panel.value[k] * inverse(panel.h[k]) * half).imag();
    }
    s += 2.0 * half;
    if (!(std::abs(term) * s.imag() > 1e-13 * std::abs(sum.value))) break;
  }
  const double unit = std::exp(log_unit) / kPi;
  return {std::max(sum.value, 0.0) * unit, sum.density * unit};
}

double survival(const QuadraticForm& form, double x, Contour contour) {
  require(!std::isnan(x), "threshold is NaN; give a loss.");
  if (form.scale() == 0 || std::isinf(x)) return form.constant() > x ? 1 : 0;
  const auto beyond = [&](const Transform& distribution) {
    return std::min(
        distribution.invert(distribution.standardise(x), Integral::damped_tail, 0, contour).value,
        1.0);
  };
  const Transform distribution(form);
  return distribution.standardise(x) >= distribution.centre() ? beyond(distribution)
                                                              : 1 - beyond(Transform(form, true));
}

double expected_excess(const QuadraticForm& form, double x, Contour contour) {
  require(std::isfinite(x), "x is ", x, "; give a finite loss.");
  require(form.df() > 2, "df is ", form.df(), "; the expected excess needs more than 2.");
  if (form.scale() == 0) return std::max(form.constant() - x, 0.0);
  const Transform distribution(form);
  return form.scale() *
         distribution.invert(distribution.standardise(x), Integral::excess, 0, contour).value;
}

}  // namespace quantail::quadratic
