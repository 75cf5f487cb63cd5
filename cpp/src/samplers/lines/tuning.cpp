#include "samplers/lines/tuning.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/student.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"
#include "samplers/lines/pilot.hpp"
#include "samplers/shares.hpp"

namespace quantail::lines {
namespace {

constexpr double kDefensiveShare = 0.1;  // bounds each likelihood ratio by 10 (Hesterberg, 1995)
constexpr double kPriorPoints = 4;  // what the aims before a pilot count for, against its points
constexpr double kMostWidened =
    64;  // directions; in more, a widened distribution is all but the true one

using Aims = std::vector<Aim>;

/// How one target is sampled.
struct Focus {
  Aims aims;  // one in each region; their shares sum to 1
  // Between the regions, and where they merge into a curved one, a widened distribution does
  // better.
  double spread = 1;
  double spread_share = 0;
};

void rescale(Aims& aims) {
  double total = 0;
  for (const Aim& aim : aims) total += aim.share;
  for (Aim& aim : aims) aim.share /= total;
}

/// Each region's distance to the target, and a share that falls more slowly than its probability.
Aims first_aims(const std::vector<Region>& regions, const Target& target) {
  double level = -kInfinity;
  for (const Region& region : regions) level = std::max(level, region.loss_at(target.depth));
  level = target.threshold.value_or(level);
  double nearest = kInfinity;
  for (const Region& region : regions) nearest = std::min(nearest, region.distance_to(level));
  Aims aims;
  for (const Region& region : regions) {
    const double distance =
        std::isinf(nearest) ? region.distance_to(target) : region.distance_to(level);
    const double lag = std::isinf(nearest) ? 0 : distance * distance - nearest * nearest;
    aims.push_back({std::exp(-std::min(lag / 4, 30.0)), std::min(distance, kDeepest), {}});
  }
  rescale(aims);
  if (target.sharp) return aims;
  // A mean over the tail also needs a region that is unlikely, if its losses are large.
  Vector roots;
  for (const Region& region : regions) roots.push_back(std::sqrt(region.excess_over(level)));
  const double total = std::accumulate(roots.begin(), roots.end(), 0.0);
  for (std::size_t r = 0; r < aims.size() && total > 0 && total < kInfinity; ++r)
    aims[r].share = (aims[r].share + roots[r] / total) / 2;
  return aims;
}

ShiftMixture mixture_of(const Survey& survey, const std::vector<Focus>& foci, double defensive,
                        double block) {
  ShiftMixture mixture;
  const double each = 1 / static_cast<double>(foci.size());
  for (std::size_t r = 0; r < survey.regions.size(); ++r) {
    Aims aims;
    double share = 0;
    for (const Focus& focus : foci) {
      aims.push_back(focus.aims[r]);
      share += aims.back().share *= each * (1 - defensive) * (1 - focus.spread_share);
    }
    aims.push_back({defensive / static_cast<double>(survey.regions.size()), 0, {}});
    share += aims.back().share;
    rescale(aims);
    mixture.directions.push_back(survey.regions[r].direction);
    mixture.lines.emplace_back(aims, share * block);
    mixture.shares.push_back(share);
  }
  for (const Focus& focus : foci) {
    if (focus.spread_share == 0) continue;
    mixture.spreads.push_back(focus.spread);
    mixture.shares.push_back(each * (1 - defensive) * focus.spread_share);
  }
  if (!mixture.spreads.empty()) mixture.basis = survey.basis;
  return mixture;
}

/// Leaves half of the largest points' weight with their probabilities, and gives half to their
/// excesses over the least of them.
void weigh_by_excess(const Pilot& pilot, Vector& weights) {
  const auto loss = [&](std::size_t k) { return pilot.ranked().loss(pilot.ranked().point(k)); };
  const double least = loss(weights.size() - 1);
  double mass = 0;
  double excess = 0;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    mass += weights[k];
    excess += weights[k] * (loss(k) - least);
  }
  for (std::size_t k = 0; k < weights.size() && excess > 0; ++k)
    weights[k] *= (1 + (loss(k) - least) / (excess / mass)) / 2;
}

/// For each region and then for the spread, its part of the weight of each of the `count` largest
/// points.
std::vector<Vector> apportion(const Pilot& pilot, std::size_t count, const Focus& focus,
                              std::size_t rank, bool sharp) {
  const Aims& aims = focus.aims;
  Vector weights = pilot.ranked().top_weights(count);
  if (!sharp) weigh_by_excess(pilot, weights);
  samplers::cap_weights(weights, std::min<std::size_t>(count / 4, 5));
  std::vector<Vector> parts(aims.size() + 1, Vector(count));
  Vector pull(parts.size());
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t r = 0; r < aims.size(); ++r) {
      const double t = pilot.projection(r, pilot.ranked().point(k));
      pull[r] = std::log(aims[r].share) + aims[r].centre * (t - aims[r].centre / 2);
    }
    pull.back() = std::log(focus.spread_share / (1 - focus.spread_share)) +
                  spread_log_ratio(focus.spread, rank,
                                   pilot.projection(aims.size(), pilot.ranked().point(k)));
    const double largest = *std::max_element(pull.begin(), pull.end());
    for (double& x : pull) x = std::exp(x - largest);
    const double total = std::accumulate(pull.begin(), pull.end(), 0.0);
    for (std::size_t r = 0; r < parts.size(); ++r) parts[r][k] = weights[k] * pull[r] / total;
  }
  return parts;
}

/// Refits the regions' shares, of which the present ones keep the weight `kept`.
void refit_shares(const std::vector<Vector>& parts, double kept, Aims& aims) {
  samplers::Shares shares;
  for (const Aim& aim : aims) shares.push_back(aim.share);
  Vector densities, squares;
  for (std::size_t k = 0; k < parts[0].size(); ++k) {
    double weight = 1e-300;
    for (std::size_t r = 0; r < aims.size(); ++r) weight += parts[r][k];
    for (std::size_t r = 0; r < aims.size(); ++r)
      densities.push_back(parts[r][k] / weight / shares[r]);
    squares.push_back(weight * weight);
  }
  shares = samplers::fit_shares(shares, densities, squares, {0, 0, kept});
  for (std::size_t r = 0; r < aims.size(); ++r) aims[r].share = shares[r];
}

/// One step of the cross-entropy method. Returns how far the aims moved together.
double move_aims(const Pilot& pilot, const std::vector<Vector>& parts, Aims& aims) {
  Vector points(aims.size());
  Vector moves(aims.size());
  for (std::size_t r = 0; r < aims.size(); ++r) {
    for (std::size_t k = 0; k < parts[r].size(); ++k) {
      points[r] += parts[r][k];
      moves[r] += parts[r][k] * (pilot.projection(r, pilot.ranked().point(k)) - aims[r].centre);
    }
  }
  const double total = std::accumulate(points.begin(), points.end(), 1e-300);
  const double common = std::accumulate(moves.begin(), moves.end(), 0.0) / (total + 0.5);
  const double trust = 0.7 * total / (total + kPriorPoints * static_cast<double>(aims.size()));
  for (std::size_t r = 0; r < aims.size(); ++r) {
    const double move = (moves[r] + kPriorPoints * common) / (points[r] + kPriorPoints);
    aims[r].centre = std::clamp(aims[r].centre + move, 0.0, kDeepest);
  }
  refit_shares(parts, 1 - trust, aims);
  return std::abs(common);
}

void move_spread(const Pilot& pilot, const std::vector<Vector>& parts, std::size_t rank,
                 Focus& focus) {
  double total = 0;
  for (const Vector& part : parts) total = std::accumulate(part.begin(), part.end(), total);
  const Vector& own = parts.back();
  const double points = std::accumulate(own.begin(), own.end(), 0.0);
  double squares = kPriorPoints * focus.spread * focus.spread;
  for (std::size_t k = 0; k < own.size(); ++k) {
    squares += own[k] * pilot.projection(focus.aims.size(), pilot.ranked().point(k)) /
               static_cast<double>(rank);
  }
  focus.spread = std::max(std::sqrt(squares / (points + kPriorPoints)), 1.0);
  // Where the lines fail, weights are large and few, so the spread gets more than its part.
  focus.spread_share = std::clamp(1.5 * std::sqrt(points / total), 0.1, 0.9);
}

/// Adds each blind region's weighted points to its sum.
void gather(const Pilot& pilot, const std::vector<Vector>& parts,
            const std::vector<Region>& regions, std::vector<Vector>& sums) {
  for (std::size_t r = 0; r < regions.size(); ++r) {
    if (!regions[r].blind) continue;
    const Vector mean = pilot.mean(parts[r], sums[r].size());
    std::transform(mean.begin(), mean.end(), sums[r].begin(), sums[r].begin(), std::plus<>());
  }
}

double nearest(const Focus& focus) {
  double distance = kDeepest;
  for (const Aim& aim : focus.aims) distance = std::min(distance, aim.centre);
  return distance;
}

class Tuner {
 public:
  Tuner(Survey survey, const std::vector<Target>& targets)
      : survey_(std::move(survey)), targets_(&targets) {
    const auto rank = static_cast<double>(survey_.basis.size());
    for (const Target& target : targets) {
      Focus& focus = foci_.emplace_back(Focus{first_aims(survey_.regions, target)});
      if (rank < 2 || rank > kMostWidened) continue;
      focus.spread = std::sqrt(1 + std::pow(nearest(focus), 2) / rank);
      focus.spread_share = 0.3;
    }
    for (const Region& region : survey_.regions) {
      sums_.push_back(region.direction);
      for (double& entry : sums_.back()) entry *= 4 * kPriorPoints;
    }
  }

  /// The less the last pilot has seen, the larger is the share of the true distribution.
  [[nodiscard]] ShiftMixture mixture(double block, bool last) const {
    const double extra_defence =
        std::max(0.5 / (1 + std::pow(effective_sample_size_ / 5, 2)), survey_.complete ? 0 : 0.2);
    return mixture_of(survey_, foci_, kDefensiveShare + (last ? extra_defence : 0), block);
  }

  [[nodiscard]] bool may_miss_losses(const Run& run) const {
    return !survey_.complete && std::any_of(foci_.begin(), foci_.end(), [&](const Focus& focus) {
      return numeric::normal_tail(nearest(focus)) * static_cast<double>(run.n) < 10;
    });
  }

  /// True if another pilot would add little.
  bool learn(const Pilot& pilot, const ShiftMixture& drawn_from) {
    bool settled = true;
    effective_sample_size_ = kInfinity;
    for (std::size_t t = 0; t < foci_.size(); ++t) {
      const Target& target = (*targets_)[t];
      const std::size_t hits = pilot.hits(target);
      effective_sample_size_ =
          std::min(effective_sample_size_, pilot.ranked().effective_sample_size(hits));
      const std::size_t elite = pilot.elite(hits);
      if (elite == 0) continue;
      const std::vector<Vector> parts =
          apportion(pilot, elite, foci_[t], survey_.basis.size(), target.sharp);
      if (foci_[t].spread_share > 0) move_spread(pilot, parts, survey_.basis.size(), foci_[t]);
      gather(pilot, parts, survey_.regions, sums_);
      settled = move_aims(pilot, parts, foci_[t].aims) < 1 && elite == hits && settled;
      for (std::size_t r = 0; r < survey_.regions.size() && target.sharp; ++r) {
        if (!survey_.regions[r].blind)
          foci_[t].aims[r].edge = pilot.edge(r, drawn_from.lines[r], hits);
      }
    }
    for (std::size_t r = 0; r < survey_.regions.size(); ++r) {
      Vector direction = sums_[r];
      if (!survey_.regions[r].blind || !normalise(direction)) continue;
      survey_.regions[r].direction = std::move(direction);
      settled = false;
    }
    return settled;
  }

 private:
  Survey survey_;
  const std::vector<Target>* targets_;
  std::vector<Focus> foci_;
  std::vector<Vector> sums_;
  double effective_sample_size_ = 0;
};

}  // namespace

Tuned tune(Survey survey, const std::vector<Target>& targets, const Evaluate& evaluate,
           const Run& run, const Execution& execution) {
  std::uint64_t spent = survey.evaluations;
  Tuner tuner(std::move(survey), targets);
  const auto size = static_cast<std::size_t>(std::min<std::uint64_t>(run.n / 24, 4096));
  samplers::RankedLosses last;
  for (int round = 0; round < 5 && size >= 10; ++round) {
    const ShiftMixture trial = tuner.mixture(0, false);
    spent += size;
    const Pilot pilot(trial, evaluate, samplers::pilot_seed(run.seed, spent), size, execution);
    last = pilot.ranked();
    if (tuner.learn(pilot, trial)) break;
  }
  return {tuner.mixture(samplers::block_size(run), true), spent, tuner.may_miss_losses(run),
          std::move(last)};
}

}  // namespace quantail::lines
