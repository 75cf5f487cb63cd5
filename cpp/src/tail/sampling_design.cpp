#include "tail/sampling_design.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::tail {
namespace {

/// Sums of the squares and cubes of centred terms, and how many independent terms they are worth.
struct Residuals {
  double squares = 0;
  double cubes = 0;
  double terms = 0;
};

Residuals by_section(const BySection& centred, const BySection& sizes) {
  Residuals residuals;
  for (std::size_t s = 0; s < kSections; ++s) {
    if (sizes[s] == 0) continue;
    residuals.squares += centred[s] * centred[s];
    residuals.cubes += centred[s] * centred[s] * centred[s];
    residuals.terms += 1;
  }
  return residuals;
}

/// The terms y - w * mean.
Residuals by_weight(const Tally& t, const Tally& whole, double mean) {
  return {t.yy - mean * (2 * t.wy - mean * whole.ww),
          t.yyy - mean * (3 * t.wyy - mean * (3 * t.wwy - mean * whole.www)), diagnose(whole).ess};
}

/// The terms y - mean.
Residuals by_scenario(const Tally& t, double size, double mean) {
  return {t.yy - mean * t.y, t.yyy - mean * (3 * t.yy - 2 * mean * t.y), size};
}

}  // namespace

double SamplingDesign::size() const {
  return scheme == Scheme::normalised ? whole.count
                                      : std::accumulate(sizes.begin(), sizes.end(), 0.0);
}

double SamplingDesign::divisor() const { return scheme == Scheme::normalised ? whole.w : size(); }

Mean SamplingDesign::mean(const Sums& sums) const {
  const double total = divisor();
  const double value = sums.total.y / total;
  BySection centred{};
  for (std::size_t s = 0; s < kSections && scheme != Scheme::normalised; ++s)
    centred[s] = sums.y[s] - sizes[s] * value;
  Residuals residuals;
  switch (scheme) {
    case Scheme::normalised:
      residuals = by_weight(sums.total, whole, value);
      break;
    case Scheme::independent:
      residuals = by_scenario(sums.total, total, value);
      break;
    case Scheme::sectioned:
      residuals = by_section(centred, sizes);
      break;
  }
  if (!(residuals.terms > 1) || !std::isfinite(residuals.squares)) return {value, kInfinity, 0, 1};
  const double root = std::sqrt(std::max(residuals.squares, 0.0));
  const double skewness = residuals.cubes / root / root / root;
  return {value,
          root * std::sqrt(residuals.terms / (residuals.terms - 1)) / total,
          std::isfinite(skewness) ? std::clamp(skewness, -1.0, 1.0) : 0,
          std::max(residuals.terms - 1, 1.0),
          scheme == Scheme::sectioned,
          centred};
}

Mean SamplingDesign::tail_mean(const Sums& sums, const Tally& tail) const {
  Mean found = mean(sums);
  // Three degrees of freedom a point keeps the measured coverage near 95% from five points up.
  if (scheme != Scheme::sectioned) found.df = std::clamp(3 * diagnose(tail).ess, 1.0, found.df);
  return found;
}

double Mean::critical_value() const { return numeric::student_quantile(0.025, df); }

Estimate Mean::around(double centre) const {
  // Hall's cubic takes the skew out of the studentised mean. This is its inverse.
  const auto studentised = [&](double z) {
    const double shifted = z - skewness / 6;
    const double root = std::cbrt(1 + skewness * shifted);
    return 3 * shifted / (root * root + root + 1);
  };
  const double z = critical_value();
  Estimate estimate;
  estimate.value = centre;
  estimate.standard_error = standard_error;
  estimate.lower = centre - standard_error * std::max(studentised(z), sections ? z : 0);
  estimate.upper = centre + standard_error * std::max(-studentised(-z), sections ? z : 0);
  share_error(estimate, residuals);
  return estimate;
}

void share_error(Estimate& estimate, const BySection& residuals) {
  const double length =
      std::sqrt(std::inner_product(residuals.begin(), residuals.end(), residuals.begin(), 0.0));
  if (!(length > 0)) return;
  estimate.section_errors.assign(residuals.begin(), residuals.end());
  for (double& error : estimate.section_errors) error = error / length * estimate.standard_error;
}

}  // namespace quantail::tail
