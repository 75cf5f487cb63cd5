#include "families/credit/conditional.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/kernels.hpp"

namespace quantail::credit {
namespace {

constexpr double kLargestExponent = 700;  // fits in a double, and lifts the least chance to 1
constexpr double kLeastExponent = -12;    // of a gain, which is then as good as never drawn
constexpr double kLargestShift = 2;       // normal deviations
constexpr double kNearEnough = 0.05;      // standard deviations from the aim; any tilt is unbiased

double mean_of(const Band& band, const Aim& aim) {
  return std::clamp(band.mean, -aim.cap, aim.cap);
}
double size_of(const Band& band, const Aim& aim) {
  return std::clamp(band.size, -aim.cap, aim.cap);
}
double spread_of(const Band& band, const Aim& aim) {
  return band.spread * std::clamp(aim.cap / band.size, 0.0, 1.0);
}

/// The cumulant function of a loss at default. It is taken as normal, until its shift is so large
/// that its upper bound would show.
struct Cumulant {
  Cumulant(const Band& band, const Aim& aim, double theta)
      : shift(std::min(theta * spread_of(band, aim), kLargestShift)),
        value(theta * size_of(band, aim) + shift * (theta * spread_of(band, aim) - shift / 2)) {}
  double shift, value;
};

}  // namespace

Conditional::Conditional(const Groups& groups)
    : groups_(&groups),
      factors_(groups.factor_count),
      indices_(groups.sector_count),
      chances_(groups.classes.size()),
      hazards_(groups.classes.size()),
      group_chances_(groups.counts.size()),
      band_chances_(groups.bands.size()) {}

void Conditional::set(const double* z) {
  const kernels::Table& table = kernels::active();
  const Groups& groups = *groups_;
  const std::size_t sectors = groups.sector_count;
  std::copy_n(z, groups.factor_count, factors_.begin());
  weight_ = groups.stress.apply(factors_.data());
  for (std::size_t j = 0; j < groups.factor_count; ++j)
    table.combine(factors_[j], groups.sectors.data() + j * sectors, j == 0 ? 0 : 1, indices_.data(),
                  sectors, indices_.data());
  shock_ = groups.shock(z[groups.dimension() - 1]);
  for (std::size_t c = 0; c < chances_.size(); ++c)
    chances_[c] = distance(groups.classes[c], groups.classes[c].threshold);
  table.default_chances(chances_.size(), chances_.data(), hazards_.data());
  if (groups.stepped) condition_on_priorities();
  for (std::size_t b = 0; b < groups.bands.size(); ++b) {
    const Band& band = groups.bands[b];
    double defaults = 0;
    for (std::size_t g = band.first; g < band.end; ++g) {
      const double chance = chances_[groups.class_of[g]];
      group_chances_[g] = chance;
      defaults += groups.counts[g] * chance;
    }
    band_chances_[b] = defaults / band.count;
  }
  if (!groups.losses.empty()) calibrate();
}

void Conditional::condition_on_priorities() {
  constexpr double kNearlyOne = 1 - 0x1p-53;
  const std::vector<RiskClass>& classes = groups_->classes;
  beyond_.resize(classes.size());
  opposite_.resize(classes.size());
  for (std::size_t c = 0; c < classes.size(); ++c) {
    beyond_[c] = distance(classes[c], classes[c].beyond);
    opposite_[c] = distance(classes[c], classes[c].opposite, -1);
  }
  for (std::vector<double>* chances : {&beyond_, &opposite_})
    kernels::active().default_chances(classes.size(), chances->data(), hazards_.data());
  for (std::size_t c = 0; c < classes.size(); ++c) {
    const double left = std::max(1 - beyond_[c] - opposite_[c], 1e-300);
    chances_[c] = std::clamp((chances_[c] - beyond_[c]) / left, 1e-300, kNearlyOne);
    hazards_[c] = -std::log1p(-chances_[c]);
  }
}

void Conditional::calibrate() {
  constexpr double kLeastSeverity = 0.01;  // which keeps an aim finite
  double mean = 0, of_bands = 0, gross = 0, gross_of_bands = 0;
  for (const Band& band : groups_->bands) {
    for (std::size_t g = band.first; g < band.end; ++g) {
      const std::size_t c = groups_->class_of[g];
      const double left = groups_->stepped ? std::max(1 - beyond_[c] - opposite_[c], 0.0) : 1;
      const double own =
          left * group_chances_[g] * groups_->loss_at(g, indices_[groups_->classes[c].sector]);
      const double taken = groups_->counts[g] * group_chances_[g] * band.mean;
      mean += own;
      of_bands += taken;
      gross += std::max(own, 0.0);
      gross_of_bands += std::max(taken, 0.0);
    }
  }
  severity_ = gross_of_bands > 0 ? std::max(gross / gross_of_bands, kLeastSeverity) : 1;
  offset_ = mean - severity_ * of_bands;
}

// A mean loss of all that there is would take an infinite tilt, so a part of one default is left.
double Conditional::reachable(const Aim& aim) const {
  double all = 0, least = aim.cap;
  for (const Band& band : groups_->bands) {
    if (band.mean < 0) continue;
    all += band.count * (mean_of(band, aim) + kLargestShift * spread_of(band, aim));
    least = std::min(least, band.mean);
  }
  return std::min((aim.loss - offset_) / severity_, all - std::max(0.3 * least, 1e-9 * all));
}

// Newton's method on the logarithm of the mean before any gains, kept within a bracket.
void Conditional::solve(const Aim& aim, Tilt& tilt) const {
  const std::vector<Band>& bands = groups_->bands;
  tilt.theta = 0;
  tilt.exponents.assign(bands.size(), 0);
  tilt.shifts.assign(bands.size(), 0);
  tilt.growths.assign(bands.size(), 0);
  if (bands.empty()) return;
  const double target = reachable(aim);
  const double first_step = 4 / size_of(bands.back(), aim);
  double low = 0, high = HUGE_VAL;
  for (int step = 0; step < 60; ++step) {
    double mean = 0, gains = 0, slope = 0;
    for (std::size_t b = 0; b < bands.size(); ++b) {
      const double p = band_chances_[b], inverse = 1 / (1 + p * tilt.growths[b]);
      const double defaults = bands[b].count * (p * (1 + tilt.growths[b]) * inverse);
      const double spread = spread_of(bands[b], aim), more = tilt.shifts[b] * spread;
      const double loss = defaults * (mean_of(bands[b], aim) + more);
      mean += loss;
      gains -= std::min(loss, 0.0);
      slope += loss * (size_of(bands[b], aim) + more) * (1 - p) * inverse +
               (tilt.shifts[b] < kLargestShift ? defaults * spread * spread : 0);
    }
    if (step == 0 ? mean >= target : std::abs(mean - target) <= kNearEnough * std::sqrt(slope))
      return;
    (mean < target ? low : high) = tilt.theta;
    const double next =
        tilt.theta + std::log((target + gains) / (mean + gains)) * (mean + gains) / slope;
    const double furthest = std::min(high, 4 * low + first_step);
    tilt.theta = next > low && next < furthest ? next : std::min(furthest, (low + high) / 2);
    for (std::size_t b = 0; b < bands.size(); ++b) {
      const Cumulant cumulant(bands[b], aim, tilt.theta);
      tilt.exponents[b] = std::clamp(cumulant.value, kLeastExponent, kLargestExponent);
      tilt.shifts[b] = cumulant.shift;
    }
    kernels::active().expm1(tilt.exponents.data(), bands.size(), tilt.growths.data());
  }
}

double Conditional::exponent_for(std::size_t band, double defaults) const {
  const double p = band_chances_[band];
  const double odds = defaults / (groups_->bands[band].count - defaults) * (1 - p) / p;
  return odds > 1 ? std::min(std::log(odds), kLargestExponent) : 0;
}

void Conditional::prepare(const Aim& aim, Tilt& tilt) const {
  // No tilt leaves a band fewer survivors than this, so ways to the loss without it are met too.
  constexpr double kSurvivors = 0.2;
  constexpr double kSevereShift = 2.5;  // normal deviations: serves lgds out to a tail of 1e-6
  solve(aim.by_severity ? Aim{-HUGE_VAL, aim.cap} : aim, tilt);
  tilt.active = tilt.theta > 0 || aim.by_severity;
  for (std::size_t b = 0; tilt.active && std::isfinite(aim.cap) && b < groups_->bands.size(); ++b) {
    const Band& band = groups_->bands[b];
    const double p = band_chances_[b];
    if (aim.by_severity && aim.is_severe(band)) {
      tilt.exponents[b] = exponent_for(b, 0.5);
      tilt.shifts[b] = kSevereShift / std::max(band.count * p, 1.0);
    } else if (band.count * (1 - p) < kSurvivors * (1 + p * tilt.growths[b])) {
      tilt.exponents[b] = exponent_for(b, band.count - kSurvivors);
    } else {
      continue;
    }
    tilt.growths[b] = std::expm1(tilt.exponents[b]);
  }
  tilt.log_transform = 0;
  tilt.log_norms.resize(group_chances_.size());
  if (!tilt.active) std::fill(tilt.log_norms.begin(), tilt.log_norms.end(), 0);
  for (std::size_t b = 0; tilt.active && b < groups_->bands.size(); ++b) {
    const Band& band = groups_->bands[b];
    tilt.log_transform += kernels::active().default_transforms(
        tilt.growths[b], &group_chances_[band.first], &groups_->counts[band.first],
        band.end - band.first, &tilt.log_norms[band.first]);
  }
}

double Conditional::log_bound(const Aim& aim, const Tilt& tilt) const {
  if (tilt.theta == 0) return 0;
  double sum = -tilt.theta * reachable(aim);
  for (std::size_t b = 0; b < groups_->bands.size(); ++b) {
    const Band& band = groups_->bands[b];
    const double size = size_of(band, aim),
                 cut_off = std::max(Cumulant(band, aim, tilt.theta).value - tilt.exponents[b], 0.0);
    sum += band.count * mean_of(band, aim) / size *
           (std::log1p(band_chances_[b] * tilt.growths[b]) + cut_off);
  }
  return std::min(sum, 0.0);
}

std::vector<double> Conditional::ascent(const double* z, const Aim& aim, const Tilt& tilt) const {
  const Groups& groups = *groups_;
  std::vector<double> pulls(groups.classes.size());  // the derivative by each class's chance
  for (std::size_t b = 0; b < groups.bands.size(); ++b) {
    const Band& band = groups.bands[b];
    const double pull = tilt.theta > 0 ? tilt.growths[b] / (1 + band_chances_[b] * tilt.growths[b])
                                       : size_of(band, aim);
    for (std::size_t g = band.first; g < band.end; ++g)
      pulls[groups.class_of[g]] +=
          groups.counts[g] * pull * (mean_of(band, aim) / size_of(band, aim));
  }
  std::vector<double> by_sector(groups.sector_count), found(groups.dimension());
  double by_shock = 0;
  for (std::size_t c = 0; c < pulls.size(); ++c) {
    const RiskClass& own = groups.classes[c];
    for (const auto& [threshold, sign] : {std::pair(own.threshold, 1), std::pair(own.beyond, -1)}) {
      if (std::abs(threshold) > kNever / 2) continue;
      const double far = std::min(std::abs(distance(own, threshold)), 37.0);  // as the chances are
      const double pull = sign * pulls[c] * std::exp(-far * far / 2) * own.inverse_noise;
      by_sector[own.sector] += pull * own.loading;
      by_shock -= pull * threshold;
    }
  }
  for (std::size_t j = 0; j < groups.factor_count; ++j)
    found[j] = std::inner_product(by_sector.begin(), by_sector.end(),
                                  &groups.sectors[j * groups.sector_count], 0.0);
  groups.stress.pull_back(z, found.data());
  if (groups.has_shock) {
    constexpr double kStep = 0.01;  // of a central difference
    const double last = z[groups.factor_count];
    found.back() =
        by_shock * (groups.shock(last + kStep) - groups.shock(last - kStep)) / (2 * kStep);
  }
  return found;
}

}  // namespace quantail::credit
