#include "tail/estimators.hpp"

#include <algorithm>
#include <cmath>

namespace quantail::tail {
namespace {

/// The weight that may lie above VaR, widened by the rounding in `level` and in a sum of weights.
double allowed_mass(double tail, const Frame& frame) {
  return (tail * (1 + 1e-12) + std::min(0x1p-52, tail * 1e-7)) * frame.divisor();
}

/// Fills in the diagnostics, and withdraws the error bar if the sample does not span the tail.
Estimate judge(Estimate estimate, const Window::Cut& var, double tail, const Frame& frame) {
  estimate.tail = diagnose(var.above.total.count > 0 ? var.above.total : var.from);
  check_weights(estimate, var.from, frame);
  if (var.above.total.count == 0 && var.from.w / var.from.count > allowed_mass(tail, frame)) {
    give_up_error_bar(estimate, Caveat::beyond_sample);
  } else if (var.from.w < tail * frame.divisor() * (1 - 1e-9)) {
    give_up_error_bar(estimate, Caveat::too_little_weight);
  }
  return estimate;
}

std::optional<Window::Cut> locate(Window& window, const Frame& frame) {
  const std::optional<double> value = window.quantile(allowed_mass(window.tail(), frame));
  if (!value) return std::nullopt;
  return window.cut_at(*value);
}

/// The error of the estimated probability above VaR. For independent points, the tail's sums are
/// scaled to the tail's true probability, so that ties and a short tail do not shrink the error.
Mean probability_error(const Window::Cut& quantile, double tail, const Frame& frame) {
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
  const std::optional<Window::Cut> quantile = locate(window, frame);
  if (!quantile) return std::nullopt;
  const Mean probability = probability_error(*quantile, tail, frame);
  const double reach = probability.critical_value() * probability.standard_error;
  const auto at = [&](double probability_above) {
    return window.quantile(allowed_mass(std::clamp(probability_above, 0.0, 1.0), frame));
  };
  // The quantile's slope is read over the same range, but never out to the sample's very end.
  const double step = std::min({reach, tail / 2, 1 - tail});
  const std::optional<double> upper = at(tail - reach);
  const std::optional<double> lower = at(tail + reach);
  const std::optional<double> above = at(tail - step);
  const std::optional<double> below = at(tail + step);
  if (!upper || !lower || !above || !below) return std::nullopt;
  Estimate estimate;
  estimate.value = quantile->loss;
  if (std::isinf(reach)) {
    estimate.standard_error = kInfinity;
  } else if (step > 0) {
    estimate.standard_error = (*above - *below) / (2 * step) * probability.standard_error;
  }
  share_error(estimate, frame.mean(quantile->above.indicator()).residuals);
  estimate.lower = tail + reach < 1 ? *lower : -kInfinity;
  estimate.upper = tail > reach ? *upper : kInfinity;
  return judge(estimate, *quantile, tail, frame);
}

// ES is a minimum over the quantile, so the quantile's own error does not enter to first order.
std::optional<Estimate> estimate_es(Window& window, const Frame& frame) {
  const double tail = window.tail();
  const std::optional<Window::Cut> quantile = locate(window, frame);
  if (!quantile) return std::nullopt;
  Mean excess = frame.tail_mean(quantile->above, quantile->above.total);
  excess.standard_error /= tail;
  return judge(excess.around(quantile->loss + excess.value / tail), *quantile, tail, frame);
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
  share_error(estimate, mean.residuals);
  const double z = mean.critical_value();
  const double reach = z * estimate.standard_error;
  const double count = mass.sums().total.count;
  double pull = 0;  // z^2 over that sample size
  if (count == 0 || (count == frame.whole.count && reach < 1e-7 * p && std::abs(p - 1) < 1e-9)) {
    pull = z * z / diagnose(frame.whole).ess;
  } else if (p > 0 && p < 1) {
    pull = reach * (reach / p) / (1 - p);
  }
  if (std::isfinite(pull + reach)) {
    const double half_width = std::hypot(reach, pull / 2);
    estimate.lower = std::clamp((p + pull / 2 - half_width) / (1 + pull), 0.0, p);
    estimate.upper = std::max((p + pull / 2 + half_width) / (1 + pull), p);
  } else {
    estimate.upper = std::max(p, 1.0);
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
