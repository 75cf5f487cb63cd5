#include "families/credit/lgd.hpp"

#include <cmath>

#include "numeric/gamma_beta.hpp"

namespace quantail::credit {
namespace {

/// Marsaglia and Tsang (2000). A shape under 1 is raised by 1, and the draw then shrunk.
double log_gamma_draw(double shape, Draws& draws) {
  const double d = shape + (shape < 1 ? 1 : 0) - 1.0 / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double z = draws.normal(), root = 1 + c * z;
    if (root <= 0) continue;
    const double log_cube = 3 * std::log(root);
    if (-draws.exponential() < z * z / 2 + d * (1 - root * root * root + log_cube))
      return std::log(d) + log_cube - (shape < 1 ? draws.exponential() / shape : 0);
  }
}

}  // namespace

BetaLgd::BetaLgd(double mean, double sd)
    : a_(mean * (mean * (1 - mean) / (sd * sd) - 1)), b_(a_ * (1 - mean) / mean) {}

void BetaLgd::tabulate() {
  constexpr double kReach = 5;       // one draw in 2 million lies beyond, and is solved for
  constexpr double kError = 1e-6;    // of the mean: far under any sampling error
  constexpr double kSharpest = 1e6;  // beyond this a + b, the continued fraction is slow
  if (a_ + b_ > kSharpest) return;
  quantiles_ = {[a = a_, b = b_](double z) { return numeric::beta_at_normal(a, b, z); }, kReach,
                kError * a_ / (a_ + b_)};
}

double BetaLgd::at(double normal) const {
  return quantiles_.tabulated() ? quantiles_(normal) : numeric::beta_at_normal(a_, b_, normal);
}

double BetaLgd::by_gammas(Draws& draws) const {
  const double lost = log_gamma_draw(a_, draws);
  return 1 / (1 + std::exp(log_gamma_draw(b_, draws) - lost));
}

}  // namespace quantail::credit
