#include "samplers/shares.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace quantail::samplers {
namespace {

/// Scales the shares to sum to 1, with at least `defensive` for the first.
void rescale(Shares& shares, double defensive) {
  const double others = std::accumulate(shares.begin() + 1, shares.end(), 0.0);
  const double first = others > 0 ? std::max(defensive, shares[0] / (shares[0] + others)) : 1;
  for (double& share : shares) share *= others > 0 ? (1 - first) / others : 0;
  shares[0] = first;
}

}  // namespace

Shares fit_shares(const Shares& trial, const ShareGradient& gradient, const ShareLimits& limits) {
  Shares shares = trial;
  for (int step = 0; step < limits.steps; ++step) {
    const Shares slopes = gradient(shares);
    const double mean = std::inner_product(slopes.begin(), slopes.end(), shares.begin(), 0.0);
    if (!(mean > 0 && std::isfinite(mean))) break;  // the pilot has seen nothing
    // Multiplicative steps keep each share positive, and never raise the objective.
    for (std::size_t c = 0; c < shares.size(); ++c)
      shares[c] = std::max(shares[c] * std::sqrt(slopes[c] / mean), 1e-9 * trial[c]);
    rescale(shares, limits.defensive);
  }
  const double least = std::min(limits.pruned, *std::max_element(shares.begin(), shares.end()));
  for (double& share : shares) share *= static_cast<double>(share >= least);
  rescale(shares, limits.defensive);
  for (std::size_t c = 0; c < shares.size(); ++c)
    shares[c] += limits.trial * (trial[c] - shares[c]);
  return shares;
}

Shares fit_shares(const Shares& trial, const std::vector<double>& densities,
                  const std::vector<double>& squares, const ShareLimits& limits) {
  const auto gradient = [&](const Shares& shares) {
    Shares slopes(shares.size());
    for (std::size_t i = 0; i < squares.size(); ++i) {
      if (squares[i] == 0) continue;
      const double* row = &densities[i * shares.size()];
      const double mixed = std::inner_product(shares.begin(), shares.end(), row, 0.0);
      const double pull = squares[i] / mixed / mixed;
      for (std::size_t c = 0; c < slopes.size(); ++c) slopes[c] += pull * row[c];
    }
    return slopes;
  };
  return fit_shares(trial, gradient, limits);
}

}  // namespace quantail::samplers
