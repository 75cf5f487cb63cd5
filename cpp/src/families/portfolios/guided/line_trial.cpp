#include "families/portfolios/guided/line_trial.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail::guided {
namespace {

constexpr std::size_t kScrambles = 16;  // of a tile each; they fix a variance to about a third
constexpr double kHeavy = 4;  // times the tail: a ratio so rare that a short trial misjudges it

/// Of one scenario, relative to the squared mean.
struct Variances {
  double lines = 0, rest = 0;
};

samplers::RankedLosses draw_trial(const Model& model, const LineSet& lines, std::uint64_t seed,
                                  const Execution& execution) {
  return {kScrambles * kTile, kTile, execution,
          [&](auto first, auto count, double* losses, double* log_ratios) {
            lines.draw(model, seed, first, count, {losses, log_ratios});
          }};
}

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

double among_scrambles(const samplers::RankedLosses& trial, const Target& target, double cut) {
  std::array<double, kScrambles> sums{};
  for (std::size_t i = 0; i < kScrambles * kTile; ++i)
    sums[i / kTile] += trial.weight(i) * target.term(trial.loss(i), cut);
  const double mean = std::accumulate(sums.begin(), sums.end(), 0.0) / kScrambles;
  double squares = 0;
  for (const double sum : sums) squares += std::pow(sum / mean - 1, 2);
  return mean > 0 ? kTile * squares / (kScrambles - 1) : kInfinity;
}

}  // namespace

LineTrial try_lines(const Model& model, const Pilot& pilot, std::vector<LineAim> aims,
                    const std::vector<Target>& targets, GuideMixture rest, std::size_t block,
                    std::uint64_t seed, const Execution& execution) {
  LineSet lines(model, aims, rest.sampled_df,
                std::any_of(targets.begin(), targets.end(), std::mem_fn(&Target::excess)));
  const samplers::RankedLosses trial = draw_trial(model, lines, seed, execution);
  const std::vector<LineSet::Cover> covers =
      covers_of(model, lines, pilot, pilot.ranked().count_above(aims.front().loss), execution);
  const std::vector<double> shares = rest.shares();

  // The run's sets are larger than the trial's. A line's variance falls about as the root of that.
  LineSampler sampler{std::move(lines), std::move(rest)};
  const double evening = std::sqrt(static_cast<double>(sampler.layout(block).lines) / kTile);
  std::vector<Variances> variances;
  variances.reserve(targets.size());
  Variances total;
  for (const Target& target : targets) {
    Variances own = from_pilot(pilot, covers, shares, aims, target);
    // Scrambling evens out a part of the heavy ratios, and the trial may have met too few of them.
    const double seen = among_scrambles(trial, target, aims[target.aim].loss) / evening;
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
          kLineEvaluations * kScrambles * kTile + (kLineEvaluations - 1) * covers.size()};
}

}  // namespace quantail::guided
