#include "families/portfolios/guided/planning.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "families/portfolios/guided/line_choice.hpp"
#include "families/portfolios/guided/pilot.hpp"
#include "families/portfolios/guided/selection.hpp"
#include "families/portfolios/guided/stress.hpp"
#include "families/portfolios/rays/ray_planning.hpp"
#include "numeric/student.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail::guided {
namespace {

constexpr double kDefensiveShare = 0.1;  // bounds each likelihood ratio by 10 (Hesterberg, 1995)
constexpr int kMostExplorations = 6;     // each takes a 60th of the run or less
constexpr double kLeastSeen =
    4;  // effective points in a tail, for a fit that needs no further round
// In a large book, candidates are cheap, and a small pilot flatters a fit of many components.
constexpr double kExpensiveFavour = 1.5;
// Of `planned`. Careful pilots repay themselves in a large book.
constexpr double kRayNeed = 0.25, kMixtureNeed = 0.8, kExpensiveNeed = 2;
constexpr double kLeastEffort = 0.3;  // of a stratum's proportional share

/// Its scenarios take so long that a run to a tolerance should start with few of them.
bool is_expensive(const Model& model) {
  constexpr double kExpensive = 5000;  // nanoseconds
  return model.revaluation && model.factor_cost() + model.revaluation->cost() > kExpensive;
}

/// The run to size pilots for. With `rtol`, most books need fewer than `need` / rtol^2 scenarios.
Run planned(const Run& run, double need) {
  Run found = samplers::planned(run);
  if (run.rtol > 0) {
    const double likely = std::clamp(need / (run.rtol * run.rtol), need * 1e4, 1e13);
    found.n = std::min(found.n, static_cast<std::uint64_t>(likely));
  }
  return found;
}

/// A short run to a tolerance starts with few scenarios, and so does one whose scenarios are dear.
std::uint64_t first_stage(const Model& model, std::uint64_t likely_size) {
  constexpr std::uint64_t kShort = Blocks::kSections * kTile;
  return likely_size < kFirstStage / 2 ? kShort / 2 : is_expensive(model) ? kShort : kFirstStage;
}

/// Cheap draws for each scenario that is revalued. A factor with a partner, such as a price with
/// its volatility, has no table in one variable, so its revaluation is dearer and is worth more of
/// them.
double candidates_for(const Revaluation& revaluation) {
  for (std::size_t i = 0; i < revaluation.factor_count(); ++i) {
    if (revaluation.partner_of(i)) return 5;
  }
  return 3;
}

/// A tilt at the guide's own quantile for each tail, sharing `share` equally.
void add_tilts(const QuadraticForm& guide, const std::vector<double>& tails, TiltRule rule,
               double share, std::vector<Component>& components) {
  // So near to a bounded guide's top, the distance to it would be lost in rounding.
  const double top = guide.supremum() - 1e-11 * (guide.scale() + std::abs(guide.constant()));
  for (const double tail : tails) {
    const double aim =
        std::min({guide.upper_quantile(tail), top, guide.constant() + 1e60 * guide.scale()});
    components.push_back(tilted_component(guide, aim, guide.tilt(aim, rule)));
    components.back().share = share / static_cast<double>(tails.size());
  }
}

/// The tilts will have at most `share` of the scenarios, each chosen from `candidates` draws.
void stratify_tilts(GuideMixture& mixture, const QuadraticForm& guide, const Run& run, double share,
                    double candidates, const Execution& execution) {
  if (guide.scale() == 0) return;
  const auto tilts = std::count_if(mixture.components.begin(), mixture.components.end(),
                                   [](const Component& c) { return c.follows_guide; });
  // Each stratum costs an inversion, so there are no more than a block can fill.
  const double each = share * samplers::block_size(run) / static_cast<double>(tilts);
  std::size_t count = 64;
  while (count > 2 && count > most_strata(static_cast<std::size_t>(each), candidates)) count /= 2;
  std::uint64_t index = 0;
  for (Component& component : mixture.components) {
    if (!component.follows_guide) continue;
    stratify(component, guide, mixture.sampled_df, count, {run.seed, index++ << 32, 0, kEdgeStream},
             execution);
  }
}

/// Neyman's allocation, smoothed over neighbouring strata and bounded on both sides.
void set_effort(Component& tilt, const std::vector<double>& variances) {
  const std::size_t count = variances.size();
  std::vector<double> spread(count);
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t other = 0; other < count; ++other) {
      const double apart =
          (static_cast<double>(k) - static_cast<double>(other)) * 32 / static_cast<double>(count);
      spread[k] += variances[other] * std::exp(-apart * apart);
    }
    spread[k] = std::sqrt(spread[k]);
  }
  const double mean =
      std::inner_product(spread.begin(), spread.end(), tilt.probabilities.begin(), 0.0);
  if (!(mean > 0 && mean < kInfinity)) return;
  for (std::size_t k = 0; k < count; ++k) {
    tilt.effort[k] = tilt.probabilities[k] * std::max(spread[k] / mean, kLeastEffort);
  }
}

void set_shares(GuideMixture& mixture, const std::vector<double>& shares) {
  for (std::size_t c = 0; c < shares.size(); ++c) mixture.components[c].share = shares[c];
}

/// Runs the pilots, and settles the mixture from the last of them.
class Planner {
 public:
  Planner(const Model& model, const std::vector<Measure>& measures, const Run& run,
          const Execution& execution)
      : model_(&model),
        measures_(&measures),
        asked_(run),
        run_(planned(run, is_expensive(model) ? kExpensiveNeed : kMixtureNeed)),
        execution_(&execution),
        sampled_df_(samplers::df_to_sample(measures, model.guide.df(), tail_index(model))) {
    for (const Measure& measure : measures) {
      if (const auto* event = std::get_if<TailProbability>(&measure)) {
        events_[event->threshold] = model.guide.survival(event->threshold);
      }
    }
  }

  Planned plan(LineSampling lines) {
    if (!model_->revaluation) return without_pilot(0);
    if (run_.n < 2000) return without_pilot(0.7);  // at worst 1 / 0.7 of the plain variance
    if (lines == LineSampling::never) return with_pilots(lines);
    const Run run = planned(asked_, kRayNeed);
    rays::RayPlan plan =
        rays::plan_rays(*model_, *measures_, tail_index(*model_), run, *execution_);
    spent_ = plan.evaluations;
    if (!plan.sampler || 2 * plan.needed > asked_.n) return with_pilots(lines);
    if (plan.lines_look_better) {
      Planned other = with_pilots(lines);
      if (other.lines) return other;
      spent_ = other.evaluations;
    }
    return with_rays(std::move(plan), run);
  }

 private:
  Planned with_pilots(LineSampling lines) {
    const auto size = static_cast<std::size_t>(
        std::min({run_.n / 20, 2500 + run_.n / 200, std::uint64_t{1} << 14}));
    for (auto& [threshold, tail] : events_) tail = std::max(tail, 1e-4);
    const std::vector<double> losses = explore(size / 3);
    // A loose tolerance shortens the pilots, but not the search for what they would miss.
    const std::size_t budget =
        std::max<std::size_t>(size / 2, std::min<std::uint64_t>(asked_.n / 8, 1000));
    std::vector<double> halfway = fits_.front().centre;
    for (double& x : halfway) x /= 2;
    StressScan scan = scan_stresses(*model_, tails(), losses, halfway, budget, *execution_);
    spent_ += scan.evaluations;
    for (const auto& event : events_) {
      const std::vector<Component> peaks = narrow_peaks(*model_, event.first);
      scan.components.insert(scan.components.end(), peaks.begin(), peaks.end());
    }
    GuideMixture mixture = trial(scan.components);
    Pilot pilot = run_pilot(mixture, size);
    const bool excess = samplers::weighs_excess(*measures_);
    pilot.set_targets(quantiles(pilot), excess);
    const GuideMixture wide = settle(mixture, pilot);
    LineChoice choice;
    if (lines == LineSampling::if_better) {
      const Settled settled{&pilot, &mixture, &wide, tails(), quantiles(pilot), excess};
      choice = choose_lines(*model_, *measures_, settled, asked_, spent_, *execution_);
    }
    std::vector<Component>& components = mixture.components;
    components.erase(std::remove_if(components.begin(), components.end(),
                                    [](const Component& c) { return c.share == 0; }),
                     components.end());
    const std::uint64_t first = choice.sampler ? kFirstStage : first_stage(*model_, run_.n);
    return {std::move(mixture),
            spent_ + choice.evaluations,
            pilot.ranked(),
            std::move(choice.sampler),
            {},
            first};
  }

  [[nodiscard]] Planned with_rays(rays::RayPlan plan, const Run& run) const {
    GuideMixture plain{
        {spread_component(model_->guide.size(), 1)}, Weighting::marginal, sampled_df_};
    plain.components[0].share = 1;
    // A ray is worth several of a mixture's scenarios, so the shortest run has a tile a section.
    std::uint64_t first =
        run.n < kFirstStage / 4 ? kLeastSections * kTile : first_stage(*model_, run.n);
    while (first < plan.needed) first *= 2;
    return {std::move(plain), spent_, {}, {}, std::move(plan.sampler), first};
  }

  [[nodiscard]] std::vector<double> tails() const {
    return samplers::tails_to_aim_at(*measures_, tail_index(*model_),
                                     [&](double x) { return events_.at(x); });
  }

  /// The loss at each aim: the threshold that it stands for, or else the pilot's quantile.
  [[nodiscard]] std::vector<double> quantiles(const Pilot& pilot) const {
    std::vector<double> losses;
    for (const double aim : tails()) {
      const auto event = std::find_if(events_.begin(), events_.end(),
                                      [&](const auto& e) { return e.second == aim; });
      losses.push_back(event != events_.end() ? event->first : pilot.ranked().quantile(aim));
    }
    return losses;
  }

  Planned without_pilot(double defensive) {
    GuideMixture mixture{{}, Weighting::marginal, sampled_df_};
    if (defensive > 0) {
      mixture.components.push_back(spread_component(model_->guide.size(), 1));
      mixture.components.back().share = defensive;
    }
    add_tilts(model_->guide, tails(), TiltRule::ghs, 1 - defensive, mixture.components);
    stratify_tilts(mixture, model_->guide, run_, 1 - defensive, mixture.candidates, *execution_);
    return {std::move(mixture), 0, {}, {}, {}, first_stage(*model_, asked_.n)};
  }

  /// The true distribution first. Then the guide's tilts; shallower ones, in case its peak is
  /// misplaced; a wider distribution that favours no direction; the fits to the last pilot's tail;
  /// and the shifts.
  [[nodiscard]] GuideMixture trial(const std::vector<Component>& shifts) const {
    const QuadraticForm& guide = model_->guide;
    const std::vector<double> aims = tails();
    GuideMixture mixture{{}, Weighting::marginal, sampled_df_};
    std::vector<Component>& components = mixture.components;
    const auto add = [&](const std::vector<Component>& more, double share) {
      for (const Component& component : more) {
        components.push_back(component);
        components.back().share = share / static_cast<double>(more.size());
        components.back().follows_guide = false;
      }
    };
    add({spread_component(guide.size(), 1)}, 3);
    add_tilts(guide, aims, TiltRule::ghs, 7, components);
    std::vector<Component> shallow;
    add_tilts(guide, {std::pow(aims.front(), 0.6), std::pow(aims.front(), 0.3) / 2}, TiltRule::ghs,
              1, shallow);
    add(shallow, 3);
    const auto rank = static_cast<double>(std::max<std::size_t>(guide.size(), 1));
    const QuadraticForm radius(0, std::vector<double>(guide.size()),
                               std::vector(guide.size(), 1 / rank), guide.df());
    add({spread_component(guide.size(),
                          std::sqrt(std::clamp(radius.upper_quantile(aims.back()), 1.0, 1e60)))},
        2);
    add(fits_, 3);
    add(shifts, 5);
    double total = 0;
    for (const Component& component : components) total += component.share;
    for (Component& component : components) component.share /= total;
    return mixture;
  }

  Pilot run_pilot(const GuideMixture& mixture, std::size_t size) {
    spent_ += size;
    return {*model_, mixture, samplers::pilot_seed(run_.seed, spent_), size, *execution_};
  }

  /// Finds the true losses at the aims. The tail above a threshold is unknown, so the aim for it
  /// moves outwards until a pilot sees the event. Where the loss peaks in a narrow region, as that
  /// of a long straddle does, each fit closes in on it: the multilevel cross-entropy method.
  std::vector<double> explore(std::size_t size) {
    for (int round = 1;; ++round) {
      const Pilot pilot = run_pilot(trial({}), size);
      bool seen = true;
      for (auto& [threshold, tail] : events_) {
        const std::size_t hits = pilot.ranked().count_above(threshold);
        seen = seen && hits >= 4;
        tail = hits >= 4 ? pilot.ranked().tail_at(threshold)
                         : std::max(std::pow(tail, hits > 0 ? 1.3 : 2), 1e-200);
      }
      const std::vector<double> losses = quantiles(pilot);
      fits_.clear();
      for (const double loss : losses) {
        fits_.push_back(pilot.fit_tail(loss));
        seen = seen &&
               pilot.ranked().effective_sample_size(pilot.ranked().count_above(loss)) >= kLeastSeen;
      }
      if (seen || round == kMostExplorations) return losses;
    }
  }

  /// Keeps the guide's tilts alone if the pilot finds them best, and else the best mixture of all.
  /// The less the pilot has seen, the larger is the share of the true distribution. Returns a
  /// mixture that keeps half of every component, and has no strata.
  GuideMixture settle(GuideMixture& mixture, Pilot& pilot) const {
    GuideMixture wide = mixture;
    std::vector<Component>& components = mixture.components;
    const double candidates = candidates_for(*model_->revaluation);
    stratify_tilts(mixture, model_->guide, run_, 1, candidates, *execution_);
    pilot.classify(components);
    const double extra_defence = 0.65 / (1 + std::pow(pilot.effective_sample_size() / 10, 2));
    const double defensive = kDefensiveShare + extra_defence;
    std::vector<double> shares{defensive};
    const double each = (1 - defensive) / static_cast<double>(tails().size());
    for (std::size_t c = 1; c < components.size(); ++c)
      shares.push_back(components[c].follows_guide ? each : 0);

    const std::vector<double> fitted =
        pilot.best_shares(std::min(2 * kDefensiveShare + extra_defence, 0.85));
    for (std::size_t c = 0; c < fitted.size(); ++c)
      wide.components[c].share = (components[c].share + fitted[c]) / 2;
    set_shares(mixture, fitted);
    const double fitted_variance = pilot.variance(mixture, *execution_);
    set_shares(mixture, shares);
    if (pilot.variance(mixture, *execution_) <
        (is_expensive(*model_) ? kExpensiveFavour : 1) * fitted_variance) {
      mixture.candidates = candidates;
      for (std::size_t c = 0; c < components.size(); ++c) {
        const std::size_t strata = components[c].probabilities.size();
        if (strata > 0) set_effort(components[c], pilot.variances(shares, c, strata));
      }
    } else {
      set_shares(mixture, fitted);
    }
    return wide;
  }

  const Model* model_;
  const std::vector<Measure>* measures_;
  Run asked_;
  Run run_;  // that pilots are sized for
  const Execution* execution_;
  double sampled_df_;
  std::map<double, double> events_;  // for each threshold, the tail believed to lie above it
  std::vector<Component> fits_;
  std::uint64_t spent_ = 0;
};

}  // namespace

double tail_index(const Model& model) {
  if (!model.revaluation) return model.guide.tail_index();
  if (const auto* marginals = model.marginals()) return marginals->tail_index();
  const double df = model.guide.df();
  return std::isinf(df) || model.guide.size() == 0 ? kInfinity : df / model.revaluation->growth();
}

Planned plan_published(const Model& model, const std::vector<Measure>& measures,
                       const GuidedTilt& tilt, const Run& run) {
  const QuadraticForm& guide = model.guide;
  GuideMixture mixture{{}, tilt.stratified ? Weighting::marginal : Weighting::joint, guide.df()};
  if (tilt.aim) {
    mixture.components.push_back(
        tilted_component(guide, *tilt.aim, guide.tilt(*tilt.aim, tilt.rule)));
    mixture.components[0].share = 1;
  } else {
    const auto tail_at = [&](double x) { return guide.survival(x); };
    add_tilts(guide, samplers::tails_to_aim_at(measures, guide.tail_index(), tail_at), tilt.rule, 1,
              mixture.components);
  }
  if (tilt.stratified) stratify_tilts(mixture, guide, run, 1, mixture.candidates, {1, {}});
  return {std::move(mixture), 0, {}, {}, {}, first_stage(model, run.n)};
}

Planned plan_adaptive(const Model& model, const std::vector<Measure>& measures, const Run& run,
                      const Execution& execution, LineSampling lines) {
  return Planner(model, measures, run, execution).plan(lines);
}

}  // namespace quantail::guided
