#include "tail/estimators.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "tail/weight_checks.hpp"

namespace quantail::tail {
namespace {

constexpr double kSlopePoints = 50;  // on each side of a quantile; they fix its slope to a tenth

/// The weight that may lie above VaR, widened by the rounding in `level` and in a sum of weights.
double allowed_mass(double tail, const SamplingDesign& design) {
  return (tail * (1 + 1e-12) + std::min(0x1p-52, tail * 1e-7)) * design.divisor();
}

/// Fills in the diagnostics, and withdraws the error bar if the sample does not span the tail.
Estimate judge(Estimate estimate, const Window::Cut& var, double tail,
               const SamplingDesign& design) {
  estimate.tail = diagnose(var.above.total.count > 0 ? var.above.total : var.from);
  check_weights(estimate, var.from, design);
  if (var.above.total.count == 0 && var.from.w / var.from.count > allowed_mass(tail, design)) {
    give_up_error_bar(estimate, Caveat::beyond_sample);
  } else if (var.from.w < tail * design.divisor() * (1 - 1e-9)) {
    give_up_error_bar(estimate, Caveat::too_little_weight);
  }
  return estimate;
}

std::optional<Window::Cut> locate(Window& window, const SamplingDesign& design) {
  const std::optional<double> value = window.quantile(allowed_mass(window.tail(), design));
  if (!value) return std::nullopt;
  return window.cut_at(*value);
}

/// The error of the estimated probability above VaR, for independent points. The tail's sums are
/// scaled to the tail's true probability, so that ties and a short tail do not shrink the error.
Mean probability_error(const Window::Cut& quantile, double tail, const SamplingDesign& design) {
  Sums sums;
  sums.total.w = tail * design.divisor();
  sums.total.ww = sums.total.w * quantile.from.ww / quantile.from.w;
  return design.mean(sums.indicator());
}

/// Woodruff's interval takes the probability's error to be the same throughout. A heavy scenario at
/// or just under VaR is not in that error, and holds the lower end up alone. So the end is lowered
/// until the probability from there on passes the tail by its own error.
std::optional<double> lower_end(Window& window, const SamplingDesign& design, double end,
                                double reach) {
  const double tail = window.tail();
  for (int round = 0; round < 5; ++round) {
    const Window::Cut cut = window.cut_at(std::nextafter(end, -kInfinity));
    const Mean from = design.mean(cut.above.indicator());
    const double own = from.critical_value() * from.standard_error;
    if (own < 1.5 * reach || from.value - own >= tail || !(tail + own < 1)) break;
    const std::optional<double> next = window.quantile(allowed_mass(tail + own, design));
    if (!next) return std::nullopt;
    end = *next;
    reach = own;
  }
  return end;
}

/// ES is the least of x + E(L - x)+ / tail over x. Across a gap in the losses, the VaR may lie on
/// either side, and the excess over its lower side is far less certain than that over its upper.
void allow_for_gap(Estimate& es, Window& window, const Window::Cut& var,
                   const SamplingDesign& design) {
  constexpr double kErrors = 4;     // a miss across a gap is so large that it must be this rare
  constexpr double kNotable = 1.5;  // times the standard error; a smooth tail stays well under it
  const double tail = window.tail();
  const Mean from =
      design.mean(window.cut_at(std::nextafter(var.loss, -kInfinity)).above.indicator());
  const double most = tail + kErrors * from.standard_error;
  const std::optional<double> lower =
      most < 1 ? window.quantile(allowed_mass(most, design)) : std::nullopt;
  if (!lower || *lower == var.loss) return;
  const Window::Cut cut = window.cut_at(*lower);
  const Mean excess = design.tail_mean(cut.above, cut.above.total);
  const double least = *lower + (excess.value - kErrors * excess.standard_error) / tail;
  const double reach = es.value - least;
  if (reach > kNotable * kErrors * es.standard_error)
    extend_interval(es, std::min(es.lower, es.value - reach), es.upper);
}

// At the sample size that would give this variance without weights.
Estimate with_wilson_interval(const Sums& event, double log_unit, const SamplingDesign& design) {
  const Mean mean = design.mean(event.indicator());
  const auto in_true_units = [&](double x) {
    return log_unit == 0 ? x : std::exp(std::log(x) + log_unit);
  };
  Estimate estimate;
  const double p = estimate.value = in_true_units(mean.value);
  estimate.standard_error = in_true_units(mean.standard_error);
  share_error(estimate, mean.residuals);
  const double z = mean.critical_value();
  const double reach = z * estimate.standard_error;
  const double count = event.total.count;
  double pull = 0;  // z^2 over that sample size
  if (count == 0 || (count == design.whole.count && reach < 1e-7 * p && std::abs(p - 1) < 1e-9)) {
    pull = z * z / diagnose(design.whole).ess;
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
  return estimate;
}

/// A likely event as 1 less the rest, which keeps the noise in the total weight out of it. Nothing
/// if that is no better, or if the sampler may leave some of the rest out: its weights then fall
/// short of 1.
std::optional<Estimate> from_below(const Sums& above, const Sums& whole,
                                   const SamplingDesign& design) {
  if (design.scheme == Scheme::normalised) return std::nullopt;
  const Mean total = design.mean(whole.indicator());
  if (!(std::abs(total.value - 1) < 3 * total.standard_error)) return std::nullopt;
  Sums rest;
  rest.total.count = whole.total.count - above.total.count;
  if (rest.total.count > 0) {
    rest.total.w = std::max(whole.total.w - above.total.w, 0.0);
    rest.total.ww = std::max(whole.total.ww - above.total.ww, 0.0);
    for (std::size_t s = 0; s < kSections; ++s) rest.w[s] = whole.w[s] - above.w[s];
  }
  Estimate estimate = with_wilson_interval(rest, 0, design);
  // Where no point fell, one would weigh at least as much as the heaviest that did.
  if (rest.total.count == 0)
    estimate.upper = std::clamp(4 * diagnose(whole.total).max_weight, estimate.upper, 1.0);
  // A count near 0 understates its own error, which the interval's far end does not.
  estimate.standard_error =
      std::max(estimate.standard_error, (estimate.upper - estimate.value) / 4);
  if (estimate.standard_error >= design.mean(above.indicator()).standard_error) return std::nullopt;
  estimate.value = 1 - estimate.value;
  estimate.lower = 1 - std::exchange(estimate.upper, 1 - estimate.lower);
  for (double& error : estimate.section_errors) error = -error;
  return estimate;
}

}  // namespace

// Woodruff's (1952) interval: the quantiles at the two ends of the probability's interval.
std::optional<Estimate> estimate_var(Window& window, const SamplingDesign& design) {
  const double tail = window.tail();
  const std::optional<Window::Cut> quantile = locate(window, design);
  if (!quantile) return std::nullopt;
  const Sums event = quantile->above.indicator();
  const Mean observed = design.mean(event);
  const Mean probability =
      design.scheme == Scheme::sectioned ? observed : probability_error(*quantile, tail, design);
  const double reach = probability.critical_value() * probability.standard_error;
  const auto at = [&](double probability_above) {
    return window.quantile(allowed_mass(std::clamp(probability_above, 0.0, 1.0), design));
  };
  // The quantile's slope is read over the same range, but never out to the sample's very end.
  // Under strong stratification, that range has too few points to show a slope.
  const double crowd = kSlopePoints * quantile->from.ww / quantile->from.w / design.divisor();
  const double step = std::min({std::max(reach, std::fmin(crowd, tail / 100)), tail / 2, 1 - tail});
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
  // On a point mass, a miss is a whole step. So the slope is that of the side which has one, and
  // with none in sight we look twice as far.
  if (design.scheme == Scheme::sectioned &&
      (*above == estimate.value || *below == estimate.value)) {
    estimate.standard_error *= 2;
    if (estimate.standard_error == 0) {
      const double far = std::min({2 * reach, tail / 2, 1 - tail});
      const double over = at(tail - far).value_or(estimate.value) - estimate.value;
      estimate.standard_error =
          std::max(over, estimate.value - at(tail + far).value_or(estimate.value)) / 4;
    }
  }
  share_error(estimate, observed.residuals);
  estimate.lower = tail + reach < 1 ? *lower : -kInfinity;
  estimate.upper = tail > reach ? *upper : kInfinity;
  if (design.scheme != Scheme::normalised && std::isfinite(estimate.lower + reach)) {
    const std::optional<double> further = lower_end(window, design, estimate.lower, reach);
    if (!further) return std::nullopt;
    if (*further < estimate.lower) extend_interval(estimate, *further, estimate.upper);
  }
  estimate = judge(estimate, *quantile, tail, design);
  check_summands(estimate, event, design);
  return estimate;
}

// ES is a minimum over the quantile, so the quantile's own error does not enter to first order.
std::optional<Estimate> estimate_es(Window& window, const SamplingDesign& design) {
  const double tail = window.tail();
  const std::optional<Window::Cut> quantile = locate(window, design);
  if (!quantile) return std::nullopt;
  Mean excess = design.tail_mean(quantile->above, quantile->above.total);
  excess.standard_error /= tail;
  Estimate estimate =
      judge(excess.around(quantile->loss + excess.value / tail), *quantile, tail, design);
  if (design.scheme != Scheme::normalised && estimate.caveats.empty())
    allow_for_gap(estimate, window, *quantile, design);
  check_summands(estimate, quantile->above, design);
  return estimate;
}

Estimate estimate_probability(const Mass& mass, const Mass& whole, const SamplingDesign& design) {
  Estimate estimate = with_wilson_interval(mass.sums(), mass.log_unit(), design);
  if (estimate.value > 0.5 && mass.log_unit() == 0 && whole.log_unit() == 0)
    estimate = from_below(mass.sums(), whole.sums(), design).value_or(estimate);
  const bool impossible = estimate.value - 4 * estimate.standard_error > 1 + 1e-9;
  estimate = within_unit_interval(estimate);
  estimate.tail = diagnose(mass.sums().total);
  check_weights(estimate, mass.sums().total, design);
  if (impossible) estimate.caveats.push_back(Caveat::too_much_weight);
  check_summands(estimate, mass.sums().indicator(), design);
  return estimate;
}

Estimate within_unit_interval(Estimate estimate) {
  const double over = std::max(estimate.value - 1, 0.0);
  estimate.lower = std::isfinite(over) ? std::clamp(estimate.lower - over, 0.0, 1.0) : 0;
  estimate.value = std::min(estimate.value, 1.0);
  estimate.upper = std::min(estimate.upper, 1.0);
  return estimate;
}

void extend_interval(Estimate& estimate, double lower, double upper) {
  estimate.lower = lower;
  estimate.upper = upper;
  const double error = std::max(estimate.standard_error, (upper - lower) / 4);
  if (!std::isfinite(error)) return;
  for (double& part : estimate.section_errors)
    part *= estimate.standard_error > 0 ? error / estimate.standard_error : 0;
  estimate.standard_error = error;
}

void give_up_error_bar(Estimate& estimate, Caveat caveat) {
  estimate.standard_error = kInfinity;
  estimate.lower = -kInfinity;
  estimate.upper = kInfinity;
  estimate.caveats.push_back(caveat);
}

}  // namespace quantail::tail
