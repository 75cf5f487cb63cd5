#include "families/portfolios/guided/line_choice.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "families/portfolios/guided/line_trial.hpp"
#include "families/portfolios/guided/planning.hpp"
#include "require.hpp"

namespace quantail::guided {
namespace {

constexpr std::size_t kMostAims = 3;        // more would leave each too few lines
constexpr double kRarest = 1e-7;            // tail; a crossing's mass is 1e-10 at least
constexpr double kLeastEffectiveSize = 30;  // effective points in each tail, to judge a variance by
constexpr double kMargin = 1.3;             // on the gain in time, which is itself an estimate

/// Marsaglia and Tsang's method needs df >= 2, and a line's excess needs its third moment.
bool has_moments(const Model& model, const Settled& settled) {
  return settled.best->sampled_df >= 2 && (!settled.excess || tail_index(model) > 3);
}

/// One for each measure; or none if a measure has no aim of its own, since lines serve no other
/// loss.
std::vector<Target> targets_of(const std::vector<Measure>& measures, const Settled& settled,
                               const Execution& execution) {
  const samplers::RankedLosses& ranked = settled.pilot->ranked();
  std::vector<Target> targets;
  targets.reserve(measures.size());
  for (const Measure& measure : measures) {
    const auto* event = std::get_if<TailProbability>(&measure);
    const auto* es = std::get_if<ES>(&measure);
    const double key = event != nullptr
                           ? event->threshold
                           : tail_of(es != nullptr ? es->level : std::get<VaR>(measure).level);
    const std::vector<double>& keys = event != nullptr ? settled.losses : settled.tails;
    const auto aim =
        static_cast<std::size_t>(std::find(keys.begin(), keys.end(), key) - keys.begin());
    if (aim == keys.size()) return {};
    // Over the tail's scale, its probability falls by e. That is also about the mean excess.
    const double tail = settled.tails[aim];
    const double scale = (ranked.quantile(tail / 2) - ranked.quantile(2 * tail)) / std::log(4.0);
    const double value = settled.losses[aim] + (es != nullptr ? scale : 0);
    const std::size_t target = settled.excess ? 2 * aim + (es != nullptr ? 1 : 0) : aim;
    const double variance = settled.pilot->variance(*settled.best, execution, target);
    targets.push_back({aim, es != nullptr, variance, event != nullptr ? 1 : scale / value});
  }
  return targets;
}

/// The largest squared relative error of a measure, after one evaluation.
template <class VarianceOf>
double worst_error(const std::vector<Target>& targets, const VarianceOf& variance) {
  double worst = 0;
  for (std::size_t t = 0; t < targets.size(); ++t)
    worst = std::fmax(worst, variance(t) * targets[t].effect * targets[t].effect);
  return worst;
}

std::vector<LineAim> aims_of(const Settled& settled) {
  std::vector<LineAim> aims;
  for (const Component& component : settled.wide->components) {
    if (!component.follows_guide) continue;
    const double tail = settled.tails[aims.size()];
    // Aims are a factor of 4 apart or more. By 1.5, few of this one's lines still fall.
    const double floor = aims.empty() ? -kInfinity : settled.pilot->ranked().quantile(1.5 * tail);
    aims.push_back({component, settled.losses[aims.size()], tail, floor});
  }
  return aims;
}

}  // namespace

LineChoice choose_lines(const Model& model, const std::vector<Measure>& measures,
                        const Settled& settled, const Run& run, std::uint64_t spent,
                        const Execution& execution) {
  const std::vector<LineAim> aims = aims_of(settled);
  const auto is_distortion = [](const Measure& m) { return std::holds_alternative<Distortion>(m); };
  if (run.n < LineSampler::kLeastRun || aims.size() > kMostAims || aims.back().tail < kRarest ||
      !(aims.front().tilt.theta > 0) || !has_moments(model, settled) ||
      settled.pilot->effective_sample_size() < kLeastEffectiveSize ||
      std::any_of(measures.begin(), measures.end(), is_distortion))
    return {};
  const std::vector<Target> targets = targets_of(measures, settled, execution);
  const double error = worst_error(targets, [&](std::size_t t) { return targets[t].variance; });
  // An interval's half-width is two standard errors.
  if (targets.empty() || 4 * error < LineSampler::kLeastRun * run.rtol * run.rtol) return {};

  const Blocks blocks(0, run.rtol > 0 ? kFirstStage : run.n - spent, kLeastSections, kMaxBlockSize);
  LineTrial trial =
      try_lines(model, *settled.pilot, aims, targets, *settled.wide, blocks.start_of(1),
                samplers::pilot_seed(run.seed, spent + 1), execution);
  // The least precise measure must gain in time, and in a run of a fixed size in precision too.
  // There, no other may lose in time. A tolerance waits for the least precise alone.
  const double time = LineSampler::cost(model) / settled.best->cost(model);
  const double worst = worst_error(targets, [&](std::size_t t) { return trial.variances[t]; });
  bool better = worst * std::max(kMargin * time, run.rtol > 0 ? 0.0 : 1.0) < error;
  for (std::size_t t = 0; t < targets.size() && run.rtol == 0; ++t)
    better = better && time * trial.variances[t] < targets[t].variance;
  if (!better) return {std::nullopt, trial.evaluations};
  return {std::move(trial.sampler), trial.evaluations};
}

}  // namespace quantail::guided
