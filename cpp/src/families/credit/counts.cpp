#include "families/credit/counts.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/student.hpp"

namespace quantail::credit {
namespace {

long double log_choose(double n, double k) {
  return numeric::log_gamma(n + 1) - numeric::log_gamma(k + 1) - numeric::log_gamma(n - k + 1);
}

/// Inversion that starts at the mode, and goes to either side in turn (Kemp, 1986). `rise(k)` is
/// the probability of k + 1 over that of k.
template <class Rise>
double from_the_mode(double mode, long double log_chance, double least, double most,
                     const Rise& rise, Draws& draws) {
  constexpr double kNegligible = 1e-18;  // the rest is the rounding of the mode's probability
  double below = std::exp(static_cast<double>(log_chance)), above = below;
  double left = std::exp(-draws.exponential()) - below;
  for (double low = mode, high = mode; left > 0 && below + above > kNegligible;) {
    above = high < most ? above * rise(high++) : 0;
    left -= above;
    if (left <= 0) return high;
    below = low > least ? below / rise(--low) : 0;
    left -= below;
    if (left <= 0) return low;
  }
  return mode;
}

}  // namespace

double draw_binomial(double trials, double hazard, Draws& draws) {
  constexpr double kFew =
      30;  // successes, which are sooner counted by skipping from one to the next
  if (trials * hazard < kFew) {
    double count = 0;
    for (double place = std::floor(draws.exponential() / hazard); place < trials; ++count)
      place += 1 + std::floor(draws.exponential() / hazard);
    return count;
  }
  const double chance = -std::expm1(-hazard), odds = std::expm1(std::min(hazard, 600.0));
  const double mode = std::min(std::floor((trials + 1) * chance), trials);
  return from_the_mode(
      mode, log_choose(trials, mode) + mode * std::log(chance) - (trials - mode) * hazard, 0,
      trials, [&](double k) { return (trials - k) / (k + 1) * odds; }, draws);
}

double draw_hypergeometric(double all, double marked, double taken, Draws& draws) {
  const double least = std::max(taken + marked - all, 0.0), most = std::min(taken, marked);
  if (least == most) return least;
  const double mode = std::clamp(std::floor((taken + 1) * (marked + 1) / (all + 2)), least, most);
  return from_the_mode(
      mode,
      log_choose(marked, mode) + log_choose(all - marked, taken - mode) - log_choose(all, taken),
      least, most,
      [&](double k) {
        return (marked - k) * (taken - k) / ((k + 1) * (all - marked - taken + k + 1));
      },
      draws);
}

}  // namespace quantail::credit
