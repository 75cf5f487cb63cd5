// The transform M(s) = E exp(s V (Q - x)) of a quadratic form, and its inversion.
//
// M(s) = H(a(s)) / sqrt(product of (1 - 2 s lambda)), where H is the transform of V and
// a(s) = -s x + the sum of s^2 b^2 / (2 (1 - 2 s lambda)). Its singularities are all real.
#pragma once

#include <cstdint>
#include <vector>

#include "quantail/quadratic_form.hpp"

namespace quantail::quadratic {

/// What an inversion gives, with Y = V (Q - x).
enum class Integral : std::uint8_t {
  damped_tail,  ///< E[exp(-theta Y); Y > 0], which is P(Q > x) at theta = 0
  excess,       ///< E max(Q - x, 0)
};

/// Any contour gives the same integral, so a second one is a check on the first.
enum class Contour : std::uint8_t {
  steepest,  ///< from the saddle point
  second,    ///< from beside it, more upright, in shorter panels
};

/// P(Q > x).
double survival(const QuadraticForm& form, double x, Contour contour);
/// E max(Q - x, 0).
double expected_excess(const QuadraticForm& form, double x, Contour contour);

struct Inversion {
  double value = 0;
  double density = 0;  ///< of Q at x; good enough to steer a search
};

/// Works on (Q - constant) / scale, or on minus that if `mirrored`.
class Transform {
 public:
  explicit Transform(const QuadraticForm& form, bool mirrored = false);

  [[nodiscard]] double standardise(double loss) const { return (loss - origin_) / unit_; }
  [[nodiscard]] double loss(double x) const { return origin_ + unit_ * x; }
  /// E V Q, where the tilt changes sign.
  [[nodiscard]] double centre() const { return centre_; }
  [[nodiscard]] double supremum() const { return supremum_; }

  /// log M(s) for a real s >= 0; infinite outside its domain.
  [[nodiscard]] double log_value(double x, double s) const;
  /// The least point over s > 0 of log M(s) - order log(s + offset), for x under the supremum.
  [[nodiscard]] double saddle(double x, double order, double offset, double tolerance) const;
  /// |X| / |gradient of Q| at the point of Q = x that is nearest to the origin; a(s) is least
  /// there.
  [[nodiscard]] double multiplier(double x) const;
  [[nodiscard]] Inversion invert(double x, Integral integral, double theta = 0,
                                 Contour contour = Contour::steepest) const;

 private:
  template <class Number>
  struct Slopes;
  struct Panel;
  template <class Number>
  [[nodiscard]] Slopes<Number> slopes(double x, Number s) const;
  void evaluate(double x, double log_unit, Panel& panel) const;

  struct Term {
    double lambda, b_squared;
  };
  std::vector<Term> terms_;
  double origin_;
  double unit_;
  double df_;
  double centre_ = 0;
  double supremum_ = 0;
  double pole_;  // the least 1 / (2 lambda) above zero
};

}  // namespace quantail::quadratic
