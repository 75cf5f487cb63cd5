#include "families/portfolios/guided/line_trial.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "families/portfolios/guided/scrambled_trial.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail::guided {
namespace {

constexpr double kHeavy = 4;  // times the tail: a ratio so rare that a short trial misjudges it

/// Of one scenario, relative to the squared mean.
struct Variances {
  double lines = 0, rest = 0;
};

/// Of the pilot's `count` largest losses.
std::vector<LineSet::Cover> covers_of(const Model& model, const LineSet& lines, const Pilot& pilot,
                                      std::size_t count, const Execution& execution) {
  std::vector<LineSet::Cover> covers(count);
  parallel::parallel_for((count + kTile - 1) / kTile, execution, [&](std::size_t part) {
    const std::size_t size = model.guide.size(), lanes = std::min(kTile, count - part * kTile);
    std::vector<double> tile(size * kTile), factors(model.mean.size() * kTile);
    Row losses{};
    for (std::size_t s = 0; s < lanes; ++s) {
      const std::size_t point = pilot.ranked().point(part * kTile + s);
      losses[s] = pilot.ranked().loss(point);
      for (std::size_t j = 0; j < size; ++j) tile[j * kTile + s] = pilot.variables(point)[j];
    }
    model.fill_factors(tile.data(), factors.data());
    const auto found = lines.cover(model, tile.data(), factors.data(), losses.data(), lanes);
    std::copy_n(found.begin(), lanes, &covers[part * kTile]);
  });
  return covers;
}

/// The pilot shows what a short trial would miss: the lines' heavy ratios, and what they leave.
Variances from_pilot(const Pilot& pilot, const std::vector<LineSet::Cover>& covers,
                     const std::vector<double>& shares, const std::vector<LineAim>& aims,
                     const Target& target) {
  const samplers::RankedLosses& ranked = pilot.ranked();
  const LineAim& aim = aims[target.aim];
  Variances sums;
  double mean = 0;
  for (std::size_t rank = 0; rank < covers.size(); ++rank) {
    const std::size_t point = ranked.point(rank);
    const double term = target.term(ranked.loss(point), aim.loss), weight = ranked.weight(point);
    const auto [ratio, rest] = covers[rank];
    const double mixed =
        weight * static_cast<double>(ranked.scenarios().size) / pilot.density(point, shares);
    mean += weight * term;
    if (ratio > kHeavy * aim.tail) sums.lines += weight * term * term * (1 - rest) * ratio;
    sums.rest += weight * term * term * rest * rest * mixed;
  }
  return {sums.lines * static_cast<double>(aims.size()) / (mean * mean), sums.rest / (mean * mean)};
}

}  // namespace

LineTrial try_lines(const Model& model, const Pilot& pilot, std::vector<LineAim> aims,
                    const std::vector<Target>& targets, GuideMixture rest, std::size_t block,
                    std::uint64_t seed, const Execution& execution) {
  LineSet lines(model, aims, rest.sampled_df,
                std::any_of(targets.begin(), targets.end(), std::mem_fn(&Target::excess)));
  const ScrambledTrial trial(model, lines, kTile, seed, execution);
  const std::vector<LineSet::Cover> covers =
      covers_of(model, lines, pilot, pilot.ranked().count_above(aims.front().loss), execution);
  const std::vector<double> shares = rest.shares();

  LineSampler sampler{std::move(lines), std::move(rest)};
  std::vector<Variances> variances;
  variances.reserve(targets.size());
  Variances total;
  for (const Target& target : targets) {
    Variances own = from_pilot(pilot, covers, shares, aims, target);
    // Scrambling evens out a part of the heavy ratios, and the trial may have met too few of them.
    const double seen =
        trial.variance(aims[target.aim].loss, target.excess, sampler.layout(block).lines);
    own.lines = std::max(seen, std::sqrt(seen * own.lines));
    total = {total.lines + own.lines / target.variance, total.rest + own.rest / target.variance};
    variances.push_back(own);
  }
  sampler.rest_share = std::fmax(1 / (1 + std::sqrt(total.lines / total.rest)), 0);  // Neyman's
  const auto [own, others] = sampler.layout(block);
  std::vector<double> each(targets.size());
  for (std::size_t t = 0; t < targets.size(); ++t) {
    each[t] = static_cast<double>(block) * (variances[t].lines / static_cast<double>(own) +
                                            variances[t].rest / static_cast<double>(others));
  }
  return {std::move(sampler), std::move(each),
          kLineEvaluations * trial.size() + (kLineEvaluations - 1) * covers.size()};
}

}  // namespace quantail::guided
