#include "families/diffusions/cumulant.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "numeric/roots.hpp"
#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::paths {

Cumulant::Cumulant(const PathLoss& model)
    : price_(model),
      spans_(std::min<std::size_t>(model.steps, 256)),
      length_(model.horizon / static_cast<double>(spans_)),
      step_(price_.step(length_)) {
  const kernels::Affine whole = price_.integral(model.horizon);
  deviation_ = std::sqrt(whole.constant + whole.slope * price_.v0);
}

// With the rest of the horizon worth exp(constant + slope v), one step back is again of that form.
// A tiny imaginary part of the tilt carries the derivative along.
Cumulant::Value Cumulant::evaluate(double tilt, std::vector<Direction>* directions) const {
  // A complex step, which has no cancellation (Squire and Trapp, 1998).
  constexpr double kProbe = 1e-30;
  const std::complex<double> s(tilt, kProbe);
  const std::complex<double> on_integral = s * (s * step_.own_share - 1.0) / 2.0;
  // The variance's surprise has this deviation, for each unit of the step's own.
  const double scale = std::sqrt(2 * step_.weight / length_) / (1 + price_.kappa * step_.weight);
  std::complex<double> constant;
  std::complex<double> slope;
  for (std::size_t k = spans_; k-- > 0;) {
    const std::complex<double> push =
        scale * (s * step_.leverage + step_.xi * (slope + step_.weight * on_integral));
    const std::complex<double> gain = on_integral + push * push / 2.0;
    constant += s * step_.growth + gain * step_.integral.constant + slope * step_.mean.constant;
    slope = gain * step_.integral.slope + slope * step_.mean.slope;
    if (directions == nullptr) continue;
    const double own = tilt * std::sqrt(step_.own_share);
    (*directions)[k] = price_.stochastic ? Direction{push.real(), own} : Direction{own, 0};
  }
  const std::complex<double> total = constant + slope * price_.v0;
  const double mean = total.imag() / kProbe;
  return {mean, tilt * mean - total.real()};
}

/// `excess` is positive until the tilt is strong enough. Past the moments' explosion it is not.
template <class Excess>
Cumulant::Saddle Cumulant::solve(const Excess& excess) const {
  const auto at = [&](double strength) {
    const Value value = evaluate(-strength / deviation_);
    return value.rate < 700 ? excess(value) : -kInfinity;
  };
  double tilt = 0;
  if (deviation_ > 1e-100 && at(0) > 0) {
    double high = 1;
    while (high < 1e6 && at(high) > 0) high *= 2;
    tilt = -(at(high) > 0 ? high : numeric::find_root(at, 0, high, 1e-6)) / deviation_;
  }
  const Value value = evaluate(tilt);
  return {tilt, -price_.x0 * std::expm1(value.mean),
          numeric::normal_tail(std::sqrt(std::max(2 * value.rate, 0.0)))};
}

Cumulant::Saddle Cumulant::at_loss(double loss) const {
  const double logarithm = price_.log_of(loss);
  if (logarithm == -kInfinity) return {0, loss, 0};
  return solve([&](const Value& value) { return value.mean - logarithm; });
}

Cumulant::Saddle Cumulant::at_tail(double tail) const {
  const double depth = numeric::student_quantile(tail, kInfinity);
  return solve([&](const Value& value) { return depth * depth / 2 - value.rate; });
}

std::vector<Direction> Cumulant::directions(double tilt) const {
  std::vector<Direction> found(spans_);
  evaluate(tilt, &found);
  return found;
}

}  // namespace quantail::paths
