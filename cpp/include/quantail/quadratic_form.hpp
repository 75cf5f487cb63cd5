#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace quantail {

/// How the size of an exponential tilt is chosen for the event Q > x.
enum class TiltRule : std::uint8_t {
  ghs,      ///< minimises the bound exp(2 psi) (Glasserman, Heidelberger and Shahabuddin)
  laplace,  ///< minimises Laplace's approximation of the second moment (Lin, Wang and Fuh, 2007)
  optimal,  ///< minimises the exact second moment
};

/// Q = constant + the sum of linear[j] X[j] + quadratic[j] X[j]^2, where X = Z / sqrt(V), Z is
/// standard normal, and df V is one chi-square variable for all j. An infinite df means V = 1.
///
/// Its distribution comes from the transform of V (Q - x), inverted along a contour through the
/// saddle point, so small tails keep about ten digits. Coefficients may have any sign, or be zero.
class QuadraticForm {
 public:
  QuadraticForm(double constant, std::vector<double> linear, std::vector<double> quadratic,
                double df = std::numeric_limits<double>::infinity());

  /// P(Q > x).
  [[nodiscard]] double survival(double x) const;
  [[nodiscard]] double quantile(double level) const;
  /// The x with P(Q > x) = tail.
  [[nodiscard]] double upper_quantile(double tail) const;
  /// E max(Q - x, 0), for df > 2.
  [[nodiscard]] double expected_excess(double x) const;

  /// The theta of the tilt exp(theta V (Q - x)); 0 if x is not above the centre of Q.
  [[nodiscard]] double tilt(double x, TiltRule rule) const;
  /// psi(theta) = log E exp(theta V (Q - x)); infinite outside its domain.
  [[nodiscard]] double log_transform(double x, double theta) const;
  /// The second moment of one scenario's estimate of P(Q > x) under that tilt.
  [[nodiscard]] double second_moment(double x, double theta) const;

  /// The least upper bound of Q.
  [[nodiscard]] double supremum() const;
  /// P(Q > x) falls as x^-index; infinite for a lighter tail.
  [[nodiscard]] double tail_index() const;
  /// The standard deviation that Q would have with normal X. It is 0 if Q is constant.
  [[nodiscard]] double scale() const { return scale_; }

  [[nodiscard]] double constant() const { return constant_; }
  [[nodiscard]] const std::vector<double>& linear() const { return linear_; }
  [[nodiscard]] const std::vector<double>& quadratic() const { return quadratic_; }
  [[nodiscard]] double df() const { return df_; }
  [[nodiscard]] std::size_t size() const { return linear_.size(); }

 private:
  double constant_;
  std::vector<double> linear_;
  std::vector<double> quadratic_;
  double df_;
  double scale_ = 0;
};

}  // namespace quantail
