#include "tail/weight_checks.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace quantail::tail {
namespace {

// A section's largest term says little of the terms' tail unless it is the largest of several.
constexpr double kLeastTermsPerSection = 4;
constexpr std::size_t kLeastSections = 16;  // Hill's estimator needs about this many maxima

// The logarithm of the largest of many Pareto terms is a Gumbel variable of scale k. Its upper half
// lies on average this many scales above its median.
constexpr double kGumbelExcess = 1.179;

// Terms of a shape above 0.5 have no variance, but intervals keep their coverage up to about 0.7.
constexpr double kHeavyShape = 0.7;

// A stray scenario is this many times a section's usual largest term, and this share of the sum.
constexpr double kStrayRatio = 20;
constexpr double kStrayShare = 0.05;  // of the sum; a smaller term cannot move the estimate

}  // namespace

void check_weights(Estimate& estimate, const Tally& tail, const SamplingDesign& design) {
  if (tail.count == 0) return;
  const double ess = diagnose(tail).ess;
  const bool uneven = ess < tail.count / 4 || diagnose(design.whole).ess < design.size() / 10;
  if ((ess < 30 && uneven) || ess < tail.count / 1000) {
    estimate.caveats.push_back(Caveat::degenerate_weights);
  }
}

// As in Pareto-smoothed importance sampling (Vehtari et al., 2024), but by Hill's estimator on
// block maxima, so that no scenario need be kept.
void check_summands(Estimate& estimate, const Sums& terms, const SamplingDesign& design) {
  const auto sections = static_cast<std::size_t>(std::count_if(
      design.sizes.begin(), design.sizes.end(), [](double size) { return size > 0; }));
  if (sections < kLeastSections ||
      terms.total.count < kLeastTermsPerSection * static_cast<double>(sections))
    return;
  BySection maxima = terms.largest_y;
  const std::size_t half = sections / 2;
  std::nth_element(maxima.begin(), maxima.begin() + half, maxima.end(), std::greater<>());
  const double usual = maxima[half];
  if (!(usual > 0)) return;
  double excess = 0;
  for (std::size_t s = 0; s < half; ++s) excess += std::log(maxima[s] / usual);
  const auto count = static_cast<double>(half);
  estimate.pareto_k = excess / count / kGumbelExcess;
  if (!estimate.caveats.empty()) return;

  // Terms that are small beside the standard error cannot upset it, however they are spread.
  const double largest = terms.total.largest_y;
  if (largest < 0.5 * design.mean(terms).standard_error * design.divisor()) return;
  const double least_k = estimate.pareto_k * (1 - 1 / std::sqrt(count));  // less its standard error
  if (least_k > kHeavyShape) {
    estimate.caveats.push_back(Caveat::heavy_summands);
  } else if (largest > kStrayRatio * usual && largest > kStrayShare * std::abs(terms.total.y) &&
             terms.total.y > 0) {
    estimate.caveats.push_back(Caveat::stray_scenarios);
  }
}

}  // namespace quantail::tail
