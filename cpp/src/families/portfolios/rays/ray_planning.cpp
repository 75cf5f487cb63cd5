#include "families/portfolios/rays/ray_planning.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "families/portfolios/guided/line_sampler.hpp"
#include "families/portfolios/guided/scrambled_trial.hpp"
#include "families/portfolios/guided/stress.hpp"
#include "families/portfolios/rays/survey.hpp"
#include "random/sobol.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"
#include "samplers/ranked_losses.hpp"
#include "samplers/shares.hpp"

namespace quantail::rays {
namespace {

using samplers::Shares;

constexpr std::size_t kMostGoals = 4;  // more would leave each too few of a block's rays
constexpr double kRarestTail = 1e-7, kCommonestTail = 0.1;  // the rungs suit no others
constexpr double kUniformShare = 1.0 / 32;  // of a band's rays; it bounds their likelihood ratios
constexpr double kGuardShare = 1.0 / 64;    // of a block's rays, for each band under the goals
// Limits past which the mixture of tilts is as good, or safer.
constexpr double kMostError = 0.2;  // of the ladders, in the tail's scale
// Of a tail, between the rungs; and more for each unit of a ray's variance, which then hides it.
constexpr double kMostMissed = 2e-3, kMissedByVariance = 0.01;
constexpr double kMostSecondMoment = 4;  // of a ray's term, over its squared mean
constexpr double kMostNeeded = 6000;     // rays, for the skew of a mean excess
constexpr std::size_t kMostLots = 40;  // of one band and one aim, which each need a ray in a block

/// Rays gain the more, the heavier the tail. Under lighter ones, or among very many factors, lines
/// do as well on a loss that is nearly linear, but they need a long run. The limits come from 80
/// random books.
bool rays_suit(const QuadraticForm& guide, const Run& run) {
  constexpr double kHeavyDf = 6, kLightDf = 12;
  constexpr std::size_t kManyFactors = 150;
  constexpr double kLinearShare = 0.9;  // of the guide's variance, under normal factors
  if (guide.df() < 2 || guide.df() > kLightDf || guide.size() < 2 || guide.scale() == 0)
    return false;
  double linear = 0, quadratic = 0;
  for (std::size_t j = 0; j < guide.size(); ++j) {
    linear += std::pow(guide.linear()[j] / guide.scale(), 2);
    quadratic += 2 * std::pow(guide.quadratic()[j] / guide.scale(), 2);
  }
  return (guide.df() <= kHeavyDf && guide.size() < kManyFactors) ||
         run.n < guided::LineSampler::kLeastRun || linear < kLinearShare * (linear + quadratic);
}

/// A loss that the run must find the probability above.
struct Goal {
  double tail;  ///< believed, if the threshold is given
  std::optional<double> threshold;
  bool excess;
  double level = 0, scale = 0;  ///< as in `Survey::Level`
};

/// From the most likely on. None if a measure needs the whole distribution.
std::vector<Goal> goals_of(const std::vector<Measure>& measures, const QuadraticForm& guide) {
  std::vector<Goal> goals;
  for (const Measure& measure : measures) {
    if (std::holds_alternative<Distortion>(measure)) return {};
    const auto* es = std::get_if<ES>(&measure);
    Goal goal{0, std::nullopt, es != nullptr};
    if (const auto* event = std::get_if<TailProbability>(&measure)) {
      constexpr double kRare = 1e-4;  // the guide may be far out, so this is its least and its most
      goal.threshold = event->threshold;
      goal.tail = std::clamp(guide.survival(event->threshold), kRare / 100, kRare * 100);
    } else {
      goal.tail = tail_of(es != nullptr ? es->level : std::get<VaR>(measure).level);
    }
    const auto same = std::find_if(goals.begin(), goals.end(), [&](const Goal& other) {
      return other.tail == goal.tail && other.threshold == goal.threshold;
    });
    if (same == goals.end()) {
      goals.push_back(goal);
    } else {
      same->excess = same->excess || goal.excess;
    }
  }
  std::stable_sort(goals.begin(), goals.end(),
                   [](const Goal& a, const Goal& b) { return a.tail > b.tail; });
  return goals;
}

std::vector<double> to_shares(std::vector<double> terms) {
  const double total = std::accumulate(terms.begin(), terms.end(), 0.0);
  for (double& term : terms) term /= total;
  return terms;
}

double sum_of_squares(const std::vector<double>& terms) {
  return std::inner_product(terms.begin(), terms.end(), terms.begin(), 0.0);
}

class RayPlanner {
 public:
  RayPlanner(const guided::Model& model, Rungs rungs, std::vector<Goal> goals, double sampled_df,
             const Run& run, const Execution& execution)
      : model_(&model),
        execution_(&execution),
        run_(run),
        rungs_(std::move(rungs)),
        aims_(model.guide),
        goals_(std::move(goals)),
        sampled_df_(sampled_df) {}

  RayPlan plan() {
    // A pilot has about a fortieth of the run's rays, in a power of two.
    std::size_t size = 512;
    while (size < 8192 && 60 * size < run_.n) size *= 2;
    const QuadraticForm& guide = model_->guide;
    for (const Goal& goal : goals_) {
      const double aim = guide.upper_quantile(goal.tail);
      if (!(aim < guide.supremum() - 1e-6 * guide.scale())) return {};
      const guided::Component tilt =
          guided::tilted_component(guide, aim, guide.tilt(aim, TiltRule::ghs));
      aims_.add({tilt.centre, tilt.scale});
    }
    std::optional<Survey> survey = take_survey(size / 2, 0.4);
    if (size > 512 && survey && refit(*survey)) survey = take_survey(size / 2, 0.2);
    if (!survey || !refit(*survey)) return {};
    add_stresses();
    survey = take_survey(size, 0.15);
    if (!survey || !refit(*survey)) return {std::nullopt, spent_};
    std::vector<Band> bands = bands_from(*survey);
    if (bands.empty()) return {std::nullopt, spent_};
    drop_unused_aims(bands);
    const Goal& rarest = goals_.back();
    const double cut = rungs_.ladders.loss_of(rarest.level);
    RaySampler sampler{std::move(rungs_), std::move(aims_), std::move(bands)};
    const bool lines = lines_look_better(sampler, rarest, cut);
    return {std::move(sampler), spent_, static_cast<std::uint64_t>(needed_), lines};
  }

 private:
  /// Uneven rays are a sign that one direction makes most of the loss, which is where lines excel.
  bool lines_look_better(const RaySampler& sampler, const Goal& goal, double cut) {
    constexpr double kUneven = 0.75;  // a ray's variance; of 110 books under it, lines won on one
    constexpr double kClearGain = 1.15;  // which repays the pilots that lines still need
    const QuadraticForm& guide = model_->guide;
    const double aim = guide.upper_quantile(goal.tail);
    const guided::Component tilt =
        guided::tilted_component(guide, aim, guide.tilt(aim, TiltRule::ghs));
    if (run_.n < guided::LineSampler::kLeastRun || variance_ < kUneven || sampled_df_ < 2 ||
        !(tilt.theta > 0))
      return false;
    const guided::LineSet lines(*model_, {{tilt, cut, goal.tail, -kInfinity}}, sampled_df_,
                                goal.excess);
    const std::uint64_t seed = samplers::pilot_seed(run_.seed, ++surveys_);
    const guided::ScrambledTrial of_lines(*model_, lines, kTile, seed, *execution_);
    const guided::ScrambledTrial of_rays(*model_, sampler, 2 * kTile, seed, *execution_);
    spent_ += guided::kLineEvaluations * of_lines.size() + of_rays.size();
    const double line_work = of_lines.variance(cut, goal.excess, random::kSobolPoints) *
                             guided::kLineEvaluations * guided::LineSampler::cost(*model_);
    const double ray_work =
        of_rays.variance(cut, goal.excess, random::kFineSobolPoints) * sampler.cost(*model_);
    return kClearGain * line_work * static_cast<double>(goals_.size()) < ray_work;
  }

  /// The aims are the uniform one, one for each goal, and then any stresses. Also finds the goals'
  /// levels, and returns nothing if one has none.
  std::optional<Survey> take_survey(std::size_t size, double uniform) {
    const std::size_t stresses = aims_.count() - 1 - goals_.size();
    const double stressed = stresses > 0 ? 0.2 : 0;
    Shares shares(1 + goals_.size(), (1 - uniform - stressed) / static_cast<double>(goals_.size()));
    shares.resize(aims_.count(),
                  stressed / static_cast<double>(std::max<std::size_t>(stresses, 1)));
    Survey survey(*model_, rungs_, aims_, shares, size, samplers::pilot_seed(run_.seed, ++surveys_),
                  *execution_);
    for (Goal& goal : goals_) {
      if (goal.threshold) goal.tail = survey.tail_at(rungs_.ladders.rough(*goal.threshold));
      if (!(goal.tail > 30 * rungs_.law.tail_at(rungs_.last_depth()) &&
            goal.tail <= 1.001 * kCommonestTail))
        return std::nullopt;
      const auto found = survey.level_of(goal.tail);
      if (!found) return std::nullopt;
      goal.level = goal.threshold ? rungs_.ladders.rough(*goal.threshold) : found->level;
      goal.scale = found->scale;
    }
    std::stable_sort(goals_.begin(), goals_.end(),
                     [](const Goal& a, const Goal& b) { return a.level < b.level; });
    return survey;
  }

  /// Each ray's share in what a goal needs: its probability, and as much again for a mean excess.
  static std::vector<double> terms_of(const Survey& survey, const Goal& goal) {
    std::vector<double> terms = to_shares(survey.terms(goal.level));
    if (!goal.excess) return terms;
    std::vector<double> excesses;
    for (const auto& moments : survey.excess_moments(goal.level)) excesses.push_back(moments[0]);
    excesses = to_shares(std::move(excesses));
    for (std::size_t i = 0; i < terms.size(); ++i) terms[i] = (terms[i] + excesses[i]) / 2;
    return terms;
  }

  /// The scenarios of a band that the interval of its mean excess needs, by Cochran's (1977) rule.
  /// Far shorts skew the terms, and a run that has yet to meet them looks precise.
  [[nodiscard]] double needed_for_excess(const Survey& survey, const Goal& goal,
                                         const Shares& shares,
                                         const std::vector<double>& densities) const {
    // His is 25. But scrambled points even out most of the variance, and none of the skew.
    constexpr double kEach = 200;
    const auto moments = survey.excess_moments(goal.level);
    double second = 0, third = 0;
    for (std::size_t i = 0; i < moments.size(); ++i) {
      const double ratio =
          survey.weight(i) * static_cast<double>(moments.size()) /
          std::inner_product(shares.begin(), shares.end(), &densities[i * aims_.count()], 0.0);
      second += moments[i][1] * ratio;
      third += moments[i][2] * ratio * ratio;
    }
    return kEach * third * third / (second * second * second);
  }

  /// Replaces each goal's aim. Returns false if too few rays have reached one.
  bool refit(const Survey& survey) {
    constexpr double kFewestEffective = 8;
    for (std::size_t g = 0; g < goals_.size(); ++g) {
      const std::vector<double> terms = terms_of(survey, goals_[g]);
      if (!(sum_of_squares(terms) < 1 / kFewestEffective)) return false;
      aims_.replace(1 + g, survey.fit(terms));
    }
    return true;
  }

  void add_stresses() {
    std::vector<double> tails, losses;
    for (const Goal& goal : goals_) {
      tails.push_back(goal.tail);
      losses.push_back(rungs_.ladders.loss_of(goal.level));
    }
    const auto budget = static_cast<std::size_t>(std::min<std::uint64_t>(run_.n / 16, 1500));
    const guided::StressScan scan = scan_stresses(*model_, tails, losses, {}, budget, *execution_);
    spent_ += scan.evaluations;
    for (const guided::Component& shift : scan.components) aims_.add({shift.centre, shift.scale});
  }

  /// The best shares of the aims for a goal. Without a clear gain from others, its own aim and the
  /// uniform one alone, since a whole Sobol set is more even than its parts.
  [[nodiscard]] std::optional<Shares> shares_for(std::size_t goal, const Survey& survey,
                                                 const std::vector<double>& densities) const {
    constexpr double kClearGain = 0.8, kLeastShare = 1.0 / 128;
    std::vector<double> squares = terms_of(survey, goals_[goal]);
    for (double& x : squares) x *= x;
    const std::size_t count = aims_.count();
    const auto second_moment = [&](const Shares& shares) {
      double sum = 0;
      for (std::size_t i = 0; i < squares.size(); ++i)
        sum += squares[i] /
               std::inner_product(shares.begin(), shares.end(), &densities[i * count], 0.0);
      return sum * static_cast<double>(squares.size());
    };
    Shares own(count);
    own[0] = kUniformShare;
    own[1 + goal] = 1 - kUniformShare;
    const Shares all =
        samplers::fit_shares(Shares(count, 1 / static_cast<double>(count)), densities, squares,
                             {kUniformShare, kLeastShare, 0, 15});
    const double alone = second_moment(own), mixed = second_moment(all);
    if (!(std::min(alone, mixed) < kMostSecondMoment)) return std::nullopt;
    return mixed < kClearGain * alone ? all : own;
  }

  /// None if the ladders or the aims are too poor.
  std::vector<Band> bands_from(const Survey& survey) {
    const std::vector<double> densities = survey.densities(aims_);
    std::vector<Band> bands;
    std::vector<double> levels(goals_.size());
    for (std::size_t g = 0; g < goals_.size(); ++g) levels[g] = goals_[g].level;
    const std::vector<double> missed = survey.missed_at(levels);
    for (std::size_t g = 0; g < goals_.size(); ++g) {
      const Goal& goal = goals_[g];
      const std::optional<Shares> shares = shares_for(g, survey, densities);
      const double error = survey.error_at(goal.level) / goal.scale;
      spent_ += kTile;
      if (!shares || !(error < kMostError)) return {};
      // The band starts so far under the level that the true one is seldom lower. The noise is that
      // of independent rays, and about twice that of these.
      constexpr double kNoises = 1.2, kLeastMargin = 0.005;
      const std::vector<double> terms = survey.terms(goal.level);
      const double noise = std::sqrt(std::max(
          sum_of_squares(terms) / (goal.tail * goal.tail) - 1 / static_cast<double>(terms.size()),
          0.0));
      const double variance = noise * noise * static_cast<double>(terms.size());
      variance_ = variance;
      if (missed[g] > (kMostMissed + kMissedByVariance * variance) * goal.tail) return {};
      const double margin = (goal.threshold ? 0 : kNoises * noise) + error + kLeastMargin;
      const double needed = goal.excess ? needed_for_excess(survey, goal, *shares, densities) : 0;
      if (!(needed < kMostNeeded)) return {};
      needed_ = std::max(needed_, needed * static_cast<double>(goals_.size()));
      if (g == 0) add_guards(survey, margin, *shares, bands);
      const auto level = static_cast<float>(goal.level - margin * goal.scale);
      if (g == 0 || level > bands.back().level) bands.push_back({level, std::nullopt, *shares});
    }
    const auto is_guard = [](const Band& band) { return band.depth.has_value(); };
    const auto guards = static_cast<double>(std::count_if(bands.begin(), bands.end(), is_guard));
    const double each = (1 - guards * kGuardShare) / (static_cast<double>(bands.size()) - guards);
    std::size_t lots = 0;
    for (Band& band : bands) {
      for (double& share : band.shares) {
        share *= band.depth ? kGuardShare : each;
        lots += static_cast<std::size_t>(share > 0);
      }
    }
    return lots <= kMostLots ? bands : std::vector<Band>();
  }

  /// The body of the distribution, and bands that narrow towards the first goal. A scenario that
  /// the ladders put just under that goal by mistake then has a small weight.
  void add_guards(const Survey& survey, double margin, const Shares& aimed,
                  std::vector<Band>& bands) const {
    const Goal& goal = goals_.front();
    const auto add = [&](double level, double radius_tail, double uniform) {
      Shares shares(aimed.size());
      shares[1] = 1 - uniform;
      shares[0] = uniform;
      const double depth = radius_tail < 1 ? rungs_.law.depth_of(radius_tail) : -kInfinity;
      bands.push_back(
          {static_cast<float>(level), std::min(depth, rungs_.last_depth()), std::move(shares)});
    };
    const double nearest = goal.level - (4 * margin + 0.1) * goal.scale;
    const double middle = std::min(nearest, survey.coarse_level(2.5 * goal.tail));
    add(-kInfinity, 1, 1);
    add(std::min(middle, survey.coarse_level(std::sqrt(goal.tail) * 1.2)), std::sqrt(goal.tail) / 2,
        0.5);
    add(middle, goal.tail, 0.5);
    add(nearest, goal.tail / 20, 0.25);
  }

  void drop_unused_aims(std::vector<Band>& bands) {
    std::vector<std::size_t> used;
    for (std::size_t aim = 0; aim < aims_.count(); ++aim) {
      if (std::any_of(bands.begin(), bands.end(),
                      [&](const Band& band) { return band.shares[aim] > 0; }))
        used.push_back(aim);
    }
    aims_.keep(used);
    for (Band& band : bands) {
      for (std::size_t k = 0; k < used.size(); ++k) band.shares[k] = band.shares[used[k]];
      band.shares.resize(used.size());
    }
  }

  const guided::Model* model_;
  const Execution* execution_;
  Run run_;
  Rungs rungs_;
  Aims aims_;
  std::vector<Goal> goals_;
  double sampled_df_;
  std::uint64_t spent_ = 0, surveys_ = 0;
  double needed_ = 0;
  double variance_ = 0;  // of a ray's term in the rarest goal's tail, over its squared mean
};

}  // namespace

RayPlan plan_rays(const guided::Model& model, const std::vector<Measure>& measures, double index,
                  const Run& run, const Execution& execution) {
  const auto* book = dynamic_cast<const OptionBook*>(model.revaluation.get());
  const QuadraticForm& guide = model.guide;
  if (book == nullptr || !rays_suit(guide, run)) return {};
  std::vector<Goal> goals = goals_of(measures, guide);
  const double sampled_df = samplers::df_to_sample(measures, guide.df(), index);
  if (goals.empty() || goals.size() > kMostGoals || goals.back().tail < kRarestTail ||
      sampled_df < 1)
    return {};
  Rungs rungs(model, *book, sampled_df, goals.back().tail, samplers::weighs_excess(measures),
              execution);
  return RayPlanner(model, std::move(rungs), std::move(goals), sampled_df, run, execution).plan();
}

}  // namespace quantail::rays
