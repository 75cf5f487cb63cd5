#include <algorithm>
#include <cmath>
#include <utility>

#include "families/portfolios/quadratic/transform.hpp"
#include "numeric/roots.hpp"
#include "numeric/student.hpp"
#include "quantail/quadratic_form.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using quadratic::Integral;
using quadratic::Transform;

/// The middle of a bracket, or a step of `reach` from its only finite end.
double inside(double low, double high, double reach) {
  if (std::isinf(high)) return low + reach;
  return std::isinf(low) ? high - reach : (low + high) / 2;
}

/// A variable y in which log P(Q > x) is nearly straight. A power tail stretches it by sinh, and
/// a supremum is approached as exp(-y). The latter acts only as far from the centre as the supremum
/// lies: a tiny negative square puts that so far out that a distance from it holds no digits.
class Straightener {
 public:
  Straightener(const Transform& distribution, double df)
      : centre_(distribution.centre()),
        top_(distribution.supremum()),
        room_(top_ - centre_),
        light_(std::isinf(df)) {}

  [[nodiscard]] double x(double y) const {
    const double u = light_ ? y : std::sinh(y);
    if (u <= 0 || std::isinf(room_)) return centre_ + u;
    return u > room_ ? top_ - room_ * std::exp(-u / room_)
                     : centre_ - room_ * std::expm1(-u / room_);
  }

  [[nodiscard]] double slope(double y) const {
    const double u = light_ ? y : std::sinh(y);
    return (light_ ? 1 : std::cosh(y)) * std::exp(-std::max(u, 0.0) / room_);
  }

  /// For a point `distance` above the centre, but well short of the supremum.
  [[nodiscard]] double guess(double distance) const {
    const double u =
        std::isinf(room_) ? distance : -room_ * std::log1p(-std::min(distance / room_, 0.75));
    return light_ ? u : std::asinh(u);
  }

 private:
  double centre_, top_, room_;
  bool light_;
};

/// Newton's method on log P, inside a bracket.
double solve_tail(const Transform& distribution, double df, double tail) {
  const Straightener axis(distribution, df);
  double y = axis.guess(numeric::student_quantile(tail, df));
  double low = -kInfinity;
  double high = kInfinity;
  for (int step = 0; step < 300; ++step) {
    const auto [p, density] = distribution.invert(axis.x(y), Integral::damped_tail);
    const double miss = std::log(p / tail);
    const double move = miss * p / (density * axis.slope(y));
    if (std::abs(miss) < 1e-6 && std::abs(move) < 1e-6) return axis.x(y + move);
    (miss > 0 ? low : high) = y;
    if (axis.x(high) - axis.x(low) <= 1e-15 * (1 + std::abs(axis.x(y)))) break;
    const double reach = 2 + std::abs(y);
    y += std::clamp(move, -reach, reach);
    if (y > low && y < high) continue;
    y = inside(low, high, reach);
  }
  return axis.x(y);
}

}  // namespace

QuadraticForm::QuadraticForm(double constant, std::vector<double> linear,
                             std::vector<double> quadratic, double df)
    : constant_(constant), linear_(std::move(linear)), quadratic_(std::move(quadratic)), df_(df) {
  require(linear_.size() == quadratic_.size(), "linear has ", linear_.size(),
          " coefficients and quadratic has ", quadratic_.size(), "; match them.");
  require(df >= 0.25, "df is ", df, "; a quadratic form takes 0.25 or more.");
  for (std::size_t j = 0; j < size(); ++j) {
    scale_ = std::hypot(scale_, std::hypot(linear_[j], std::sqrt(2.0) * quadratic_[j]));
  }
  require(std::isfinite(scale_ + constant_), "a coefficient of the quadratic form is not finite.");
}

double QuadraticForm::survival(double x) const {
  return quadratic::survival(*this, x, quadratic::Contour::steepest);
}

double QuadraticForm::upper_quantile(double tail) const {
  require(tail > 0 && tail < 1, "tail is ", tail, "; give a probability between 0 and 1.");
  if (scale_ == 0) return constant_;
  const Transform distribution(*this, tail > 0.5);
  return distribution.loss(solve_tail(distribution, df_, std::min(tail, 1 - tail)));
}

double QuadraticForm::quantile(double level) const { return upper_quantile(tail_of(level)); }

double QuadraticForm::expected_excess(double x) const {
  return quadratic::expected_excess(*this, x, quadratic::Contour::steepest);
}

double QuadraticForm::log_transform(double x, double theta) const {
  require(scale_ > 0 && theta >= 0, "theta is ", theta,
          "; give 0 or more, for a form that varies.");
  const Transform distribution(*this);
  return distribution.log_value(distribution.standardise(x), theta * scale_);
}

double QuadraticForm::second_moment(double x, double theta) const {
  const double psi = log_transform(x, theta);
  const Transform distribution(*this);
  return std::exp(psi) *
         distribution.invert(distribution.standardise(x), Integral::damped_tail, theta * scale_)
             .value;
}

double QuadraticForm::tilt(double x, TiltRule rule) const {
  if (scale_ == 0) return 0;
  const Transform distribution(*this);
  const double aim = distribution.standardise(x);
  require(aim < distribution.supremum(), "no tilt reaches ", x,
          ", since the quadratic loss is at most ", supremum(),
          ". Aim lower, or use another method.");
  if (aim <= distribution.centre()) return 0;
  const double ghs = distribution.saddle(aim, 0, 0, 1e-10);
  if (rule == TiltRule::ghs) return ghs / scale_;

  // Laplace's method at the event's most likely point makes the second moment proportional to
  // M(theta) / (theta + multiplier). For a normal linear loss that gives the paper's equation 3.15,
  // and for one square the leading term of its appendix 1.
  const double laplace =
      distribution.saddle(aim, 1, std::max(ghs, distribution.multiplier(aim)), 1e-10);
  if (rule == TiltRule::laplace) {
    const bool flat =
        std::all_of(quadratic_.begin(), quadratic_.end(), [](double q) { return q == 0; });
    if (!flat) return laplace / scale_;
    const double r = 1 / df_;  // equation 3.25
    return (r * aim + std::sqrt(aim * aim * (1 + r + r * r) + 1)) / (1 + r) / scale_;
  }
  const auto log_second_moment = [&](double s) {
    return distribution.log_value(aim, s) +
           std::log(distribution.invert(aim, Integral::damped_tail, s).value);
  };
  const double above = std::max(laplace, distribution.saddle(aim, 1, 0, 1e-6));
  return numeric::find_minimum(log_second_moment, ghs, above, 30).place / scale_;
}

double QuadraticForm::supremum() const {
  if (scale_ == 0) return constant_;
  const Transform distribution(*this);
  return distribution.loss(distribution.supremum());
}

// Without a positive square, a large loss needs a small V and, for each negative square, a Z that
// is small too, at the cost of another half power.
double QuadraticForm::tail_index() const {
  if (std::isfinite(supremum())) return kInfinity;
  double index = df_;
  for (const double lambda : quadratic_) {
    if (lambda > 0) return df_ / 2;
    if (lambda < 0) index += 0.5;
  }
  return index;
}

}  // namespace quantail
