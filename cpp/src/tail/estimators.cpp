#include "tail/estimators.hpp"

#include <algorithm>
#include <cmath>

namespace quantail::tail {
namespace {

/// The weight that may lie above VaR, widened by the rounding in `level` and in a sum of weights.
double allowed_mass(double tail, const Frame& frame) {
  return (tail * (1 + 1e-12) + std::min(0x1p-52, tail * 1e-7)) * frame.divisor();
}

/// The sample on and above its VaR.
struct Quantile {
  double value;
  Sums above;
  Tally from;  ///< with the ties at VaR

  /// Fills in the diagnostics, and withdraws the error bar if the sample does not span the tail.
  [[nodiscard]] Estimate judge(Estimate estimate, double tail, const Frame& frame) const {
    estimate.tail = diagnose(above.total.count > 0 ? above.total : from);
    check_weights(estimate, from, frame);
    if (above.total.count == 0 && from.w / from.count > allowed_mass(tail, frame)) {
      give_up_error_bar(estimate, Caveat::beyond_sample);
    } else if (from.w < tail * frame.divisor() * (1 - 1e-9)) {
      give_up_error_bar(estimate, Caveat::too_little_weight);
    }
    return estimate;
  }
};

std::optional<Quantile> locate(Window& window, const Frame& frame) {
  const std::optional<double> value = window.quantile(allowed_mass(window.tail(), frame));
  if (!value) return std::nullopt;
  return Quantile{*value, window.beyond(*value), window.beyond(*value, true).total};
}

/// The error of the estimated probability above VaR. For independent points, the tail's sums are
/// scaled to the tail's true probability, so that ties and a short tail do not shrink the error.
Mean probability_error(const Quantile& quantile, double tail, const Frame& frame) {
  if (frame.scheme == Scheme::sectioned) return frame.mean(quantile.above.indicator());
  Sums sums;
  sums.total.w = tail * frame.divisor();
  sums.total.ww = sums.total.w * quantile.from.ww / quantile.from.w;
  return frame.mean(sums.indicator());
}

}  // namespace

// Woodruff's (1952) interval: the quantiles at the two ends of the probability's interval.
std::optional<Estimate> estimate_var(Window& window, const Frame& frame) {
  const double tail = window.tail();
  const std::optional<Quantile> quantile = locate(window, frame);
  if (!quantile) return std::nullopt;
  const Mean probability = probability_error(*quantile, tail, frame);
  const double reach = probability.critical_value() * probability.standard_error;
  const double least = std::max(tail - reach, 0.0);
  const double most = std::min(tail + reach, 1.0);
  const std::optional<double> upper = window.quantile(allowed_mass(least, frame));
  const std::optional<double> lower = window.quantile(allowed_mass(most, frame));
  if (!upper || !lower) return std::nullopt;
  Estimate estimate;
  estimate.value = quantile->value;
  if (std::isinf(reach)) {
    estimate.standard_error = kInfinity;
  } else if (most > least) {
    estimate.standard_error = (*upper - *lower) / (most - least) * probability.standard_error;
  }
  estimate.lower = most < 1 ? *lower : -kInfinity;
  estimate.upper = least > 0 ? *upper : kInfinity;
  return quantile->judge(estimate, tail, frame);
}

// ES is a minimum over the quantile, so the quantile's own error does not enter to first order.
std::optional<Estimate> estimate_es(Window& window, const Frame& frame) {
  const double tail = window.tail();
  const std::optional<Quantile> quantile = locate(window, frame);
  if (!quantile) return std::nullopt;
  Mean excess = frame.mean(quantile->above);
  excess.standard_error /= tail;
  if (frame.scheme != Scheme::sectioned) {
    excess.df = std::clamp(diagnose(quantile->above.total).ess, 1.0, excess.df);
  }
  return quantile->judge(excess.around(quantile->value + excess.value / tail), tail, frame);
}

// Wilson's interval, at the sample size that would give this variance without weights.
Estimate estimate_probability(const Mass& mass, const Frame& frame) {
  const Mean mean = frame.mean(mass.sums().indicator());
  const auto in_true_units = [&](double x) {
    return mass.log_unit() == 0 ? x : std::exp(std::log(x) + mass.log_unit());
  };
  Estimate estimate;
  const double p = estimate.value = in_true_units(mean.value);
  estimate.standard_error = in_true_units(mean.standard_error);
  const double z = mean.critical_value();
  const double reach = z * estimate.standard_error;
  const double count = mass.sums().total.count;
  double pull = 0;  // z^2 over that sample size
  if (count == 0 || (count == frame.whole.count && reach < 1e-7 * p && std::abs(p - 1) < 1e-9)) {
    pull = z * z / diagnose(frame.whole).ess;
  } else if (p > 0 && p < 1) {
    pull = reach * (reach / p) / (1 - p);
  }
  if (std::isfinite(pull)) {
    const double half_width = std::hypot(reach, pull / 2);
    estimate.lower = std::clamp((p + pull / 2 - half_width) / (1 + pull), 0.0, p);
    estimate.upper = std::max((p + pull / 2 + half_width) / (1 + pull), p);
  } else {
    estimate.upper = 1;
  }
  estimate.tail = diagnose(mass.sums().total);
  check_weights(estimate, mass.sums().total, frame);
  return estimate;
}

void check_weights(Estimate& estimate, const Tally& tail, const Frame& frame) {
  if (tail.count == 0) return;
  const double ess = diagnose(tail).ess;
  const bool uneven = ess < tail.count / 4 || diagnose(frame.whole).ess < frame.size() / 10;
  if ((ess < 30 && uneven) || ess < tail.count / 1000) {
    estimate.caveats.push_back(Caveat::degenerate_weights);
  }
}

void give_up_error_bar(Estimate& estimate, Caveat caveat) {
  estimate.standard_error = kInfinity;
  estimate.lower = -kInfinity;
  estimate.upper = kInfinity;
  estimate.caveats.push_back(caveat);
}

}  // namespace quantail::tail
