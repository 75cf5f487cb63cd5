#include "families/insurance/rare/pilot.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "samplers/shares.hpp"

namespace quantail::rare {
namespace {

constexpr double kLeastEffectiveSize = 25;  // effective points, below which a fit is mostly noise
constexpr int kTiltFits = 5;  // each to the points that the shares then leave to the tilt
// The planner adds its own defensive shares. More steps would fit each rung to the pilot's noise.
constexpr samplers::ShareLimits kLimits{0.01, 0, 0, 2};
constexpr std::size_t kPilotBlock = 256;

/// The number of losses that are at least as large as that of the rank.
std::size_t through_ties(const samplers::RankedLosses& ranked, std::size_t rank) {
  const double loss = ranked.loss(ranked.point(rank));
  while (rank < ranked.scenarios().size && ranked.loss(ranked.point(rank)) == loss) ++rank;
  return rank;
}

/// Adds the terms, scaled to sum to `share`, unless they are all 0.
void blend_in(const std::vector<double>& terms, double share, std::vector<double>& sums) {
  const double total = std::accumulate(terms.begin(), terms.end(), 0.0);
  for (std::size_t k = 0; k < terms.size() && total > 0; ++k) sums[k] += share * (terms[k] / total);
}

/// A tilt for the points with these weights, by rank.
std::shared_ptr<const Tilt> fit_tilt(const Scheme& scheme, const Pilot& pilot,
                                     const std::vector<double>& weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<double> mean(pilot.traces[0].features.size());
  double squares = 0;
  for (std::size_t rank = 0; rank < weights.size(); ++rank) {
    const double share = weights[rank] / total;
    const std::vector<double>& features = pilot.traces[pilot.ranked.point(rank)].features;
    for (std::size_t j = 0; j < mean.size(); ++j) mean[j] += share * features[j];
    squares += share * share;
  }
  return scheme.fit(mean, 1 / squares);
}

}  // namespace

Pilot draw_pilot(const Scheme& scheme, const LadderMixture& mixture, std::uint64_t seed,
                 std::size_t size, const Execution& execution) {
  std::vector<Trace> traces(size);
  const auto draw = [&](std::size_t first, std::size_t count, double* losses, double* log_ratios) {
    scheme.draw(seed, first, mixture.orders(seed, first, count),
                [&](std::size_t s, const std::vector<double>& parts, const Trace& trace) {
                  losses[s] = std::accumulate(parts.begin(), parts.end(), 0.0);
                  log_ratios[s] = -std::log(mixture.ratio(trace));
                  traces[first + s] = trace;
                });
  };
  return {{size, kPilotBlock, execution, draw}, std::move(traces)};
}

Target target_of(const samplers::RankedLosses& ranked, double tail, bool excess) {
  const std::size_t size = ranked.scenarios().size;
  const std::size_t wanted = through_ties(ranked, ranked.count_above(ranked.quantile(tail)));
  std::size_t count = wanted;
  while (count < size / 2 && ranked.effective_sample_size(count) < kLeastEffectiveSize)
    count = through_ties(ranked, count + count / 8);
  Target target{std::vector<double>(count), ranked.loss(ranked.point(count - 1)), count == wanted};
  // A point mass at the quantile counts, but must not hide what lies above it.
  std::vector<double> from(count), above(count), beyond(count);
  for (std::size_t rank = 0; rank < count; ++rank) {
    const double over = ranked.loss(ranked.point(rank)) - target.loss;
    from[rank] = ranked.weight(ranked.point(rank));
    above[rank] = over > 0 ? from[rank] : 0;
    beyond[rank] = excess ? from[rank] * over : 0;
  }
  const std::size_t over = ranked.count_above(target.loss);
  if (over > 0 && ranked.effective_sample_size(over) < kLeastEffectiveSize / 2)
    target.reached = false;
  std::vector<double> sums(count);
  blend_in(from, 1, sums);
  blend_in(above, 1, sums);
  blend_in(beyond, 2, sums);
  blend_in(sums, 1, target.weights);
  return target;
}

Fit fit_mixture(const Scheme& scheme, const Pilot& pilot, const Target& target,
                std::vector<double> ladder) {
  Fit fit{fit_tilt(scheme, pilot, target.weights), 0, std::move(ladder)};
  // The shares are those of the true distribution, of the tilt, and then of the rungs.
  samplers::Shares fitted{0.1, 0.45};
  for (const double share : fit.ladder) fitted.push_back(0.45 * share);
  std::vector<double> tilted(target.weights.size());
  // The objective is the cross-entropy, since a pilot fixes hundreds of second moments too roughly.
  const auto gradient = [&](const samplers::Shares& shares) {
    const LadderMixture mixture({fit.tilt}, {shares[1]}, {shares.begin() + 2, shares.end()});
    samplers::Shares slopes(shares.size());
    for (std::size_t rank = 0; rank < tilted.size(); ++rank) {
      const Trace& trace = pilot.traces[pilot.ranked.point(rank)];
      const double weight = target.weights[rank] / mixture.ratio(trace);
      const double ratio = fit.tilt->ratio(trace.features);
      tilted[rank] = weight * ratio;
      slopes[1] += weight * ratio;
      for (const Trace::Climb& climb : trace.climbs)
        slopes[2 + climb.place] += weight * climb.share;
    }
    double higher = 0;
    for (std::size_t place = fit.ladder.size(); place-- > 0;) {
      const std::size_t rung = place % kRungs;
      higher = slopes[2 + place] + (rung + 1 < kRungs ? higher : 0);
      slopes[2 + place] = shares[2 + place] > 0 ? higher * std::exp(rung_hazard(rung)) : 0;
    }
    return slopes;
  };
  for (int round = 0; round < kTiltFits; ++round) {
    fitted = samplers::fit_shares(fitted, gradient, kLimits);
    fit.tilt_share = fitted[1];
    std::copy(fitted.begin() + 2, fitted.end(), fit.ladder.begin());
    if (fit.tilt_share > 1e-6) fit.tilt = fit_tilt(scheme, pilot, tilted);
  }
  return fit;
}

}  // namespace quantail::rare
