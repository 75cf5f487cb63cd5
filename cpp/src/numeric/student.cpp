#include "numeric/student.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "kernels/kernels.hpp"
#include "numeric/gamma_beta.hpp"
#include "numeric/roots.hpp"

namespace quantail::numeric {
namespace {

class Student {
 public:
  explicit Student(double df) : df_(df) {
    if (df > kAsGoodAsNormal) return;
    constexpr long double kLogRootPi = 0.5723649429247000870717L;
    log_beta_ = static_cast<double>(log_gamma(df / 2) + kLogRootPi - log_gamma(df / 2 + 0.5));
  }

  /// For x >= 0.
  [[nodiscard]] double tail(double x) const {
    if (df_ > kAsGoodAsNormal) return normal_tail(x);
    const double a = df_ / 2;
    const double ratio = x * x / df_;
    if (std::isinf(ratio)) return 0;
    const double near = 1 / (1 + ratio);
    const double front = std::exp(-a * std::log1p(ratio) - log_beta_) * std::sqrt(ratio * near);
    if (near < (a + 1) / (a + 2.5)) return front * beta_fraction(a, 0.5, near) / df_;
    return 0.5 - front * beta_fraction(0.5, a, ratio * near);
  }

  [[nodiscard]] double density(double x) const {
    return std::exp(-(df_ + 1) / 2 * std::log1p(x * x / df_) - log_beta_) / std::sqrt(df_);
  }

  /// Newton's method from Fisher's expansion (Abramowitz and Stegun, 26.7.5), which is several
  /// times quicker than a search. Nothing where that start is poor.
  [[nodiscard]] std::optional<double> quick_quantile(double wanted) const {
    if (df_ > kAsGoodAsNormal || df_ < 3) return std::nullopt;
    const double z = student_quantile(wanted, HUGE_VAL);
    const double zz = z * z;
    if (zz > 2 * df_) return std::nullopt;
    double x = z * (1 + ((zz + 1) / 4 + ((5 * zz + 16) * zz + 3) / (96 * df_)) / df_);
    for (int step = 0; step < 6; ++step) {
      const double found = tail(x);
      const double move = std::log(found / wanted) * found / density(x);
      x += move;
      if (std::abs(move) <= 1e-8 * x) return x;
    }
    return std::nullopt;
  }

 private:
  // Degrees of freedom; the t formulas lose their digits beyond.
  static constexpr double kAsGoodAsNormal = 1e8;
  double df_;
  double log_beta_ = 0;
};

}  // namespace

long double log_gamma(long double x) {
  long double product = 1;
  while (x < 24) product *= x++;
  const long double r = 1 / (x * x);  // Stirling's series
  const long double series =
      (1.0L / 12 - r * (1.0L / 360 - r * (1.0L / 1260 - r * (1.0L / 1680 - r / 1188)))) / x;
  return (x - 0.5L) * std::log(x) - x + 0.9189385332046727417803L + series - std::log(product);
}

double normal_tail(double x) { return std::erfc(x / std::sqrt(2.0)) / 2; }

double student_tail(double x, double df) {
  const double beyond = Student(df).tail(std::abs(x));
  return x < 0 ? 1 - beyond : beyond;
}

double student_quantile(double tail, double df) {
  if (tail >= 0.5) return 0;
  if (std::isinf(df) && tail >= 0x1p-53) {
    kernels::active().normal_quantile(&tail, 1, &tail);
    return -tail;
  }
  const Student distribution(df);
  if (const std::optional<double> quick = distribution.quick_quantile(tail)) return *quick;
  const auto excess = [&](double s) { return std::log(distribution.tail(std::sinh(s)) / tail); };
  constexpr double kLargest = 1e150;  // its square still fits in a double
  double low = 0;
  double high = 2;
  while (excess(high) > 0) {
    if (high >= std::asinh(kLargest)) return HUGE_VAL;
    low = high;
    high = std::fmin(2 * high, std::asinh(kLargest));
  }
  return std::sinh(find_root(excess, low, high, 1e-14));
}

double normal_above(double tail) {
  const double far = student_quantile(std::max(std::min(tail, 1 - tail), 1e-300), HUGE_VAL);
  return tail > 0.5 ? -far : far;
}

}  // namespace quantail::numeric
