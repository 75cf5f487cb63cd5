#include "families/credit/planning.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "families/credit/pilot.hpp"
#include "numeric/roots.hpp"
#include "numeric/student.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail::credit {
namespace {

constexpr double kDefensiveShare = 0.04;  // bounds each likelihood ratio by 25 (Hesterberg, 1995)
constexpr double kUntiltedShare = 0.1;
constexpr double kSeverityShare = 0.12;  // of an aim's scenarios, if one lgd can go far towards it
constexpr double kSpreadShare = 0.2;     // of a trial, for ways to a loss between the design points
constexpr std::size_t kMostPoints = 96;  // for one aim; each costs a density in every scenario
constexpr std::uint64_t kLeastRunForPilot = 2000;

/// One tail to serve.
struct Target {
  double tail;
  bool given;  // whether the loss is a threshold, and not an estimate of a quantile
  double loss;
  std::vector<DesignPoint> points;
};

/// Finds the loss and the design points of each tail, from Chernoff's bound alone.
class Targets {
 public:
  Targets(const Book& book, const std::vector<Measure>& measures, bool capped,
          const Execution& execution)
      : groups_(book.groups.coarse()),
        starts_(first_directions(groups_)),
        capped_(capped),
        execution_(&execution) {
    for (const Band& band : groups_.bands) {
      if (band.mean < 0) continue;
      least_ = std::min(least_, band.mean);
      all_ += band.count * band.mean;
    }
    std::map<double, Target> events;
    const auto tail_at = [&](double threshold) {
      Target event{0, true, std::clamp(threshold, 0.0, 2 * all_), {}};
      search(event, starts_);
      event.tail = numeric::normal_tail(std::sqrt(2 * event.points[0].rate));
      return events.emplace(event.tail, event).first->first;
    };
    for (const double tail : samplers::tails_to_aim_at(measures, kInfinity, tail_at)) {
      const auto event = events.find(tail);
      list.push_back(event != events.end() ? event->second : at_tail(tail));
    }
  }

  /// A little above the loss, as that itself may be a point mass, such as no loss at all.
  [[nodiscard]] Aim aim(double loss) const {
    return {loss + least_ / 2, capped_ ? std::abs(loss) + least_ : kInfinity};
  }

  [[nodiscard]] bool has_severe_loans(const Aim& aim) const {
    return std::any_of(groups_.bands.begin(), groups_.bands.end(),
                       [&](const Band& band) { return aim.is_severe(band); });
  }

  /// A loan far larger than the deepest VaR can carry much of a mean over the tail, however seldom
  /// it defaults. Such loans get targets of their own, each of which serves a range of sizes.
  void add_large_exposure_targets() {
    constexpr double kLeastPart = 1e-3;  // of the VaR, in their mean loss over the tail
    constexpr double kRange = 8;
    constexpr std::size_t kMostTargets = 4;
    const double tail = list.back().tail, deepest = aim(list.back().loss).cap;
    std::vector<Band> bands = groups_.bands;
    std::sort(bands.begin(), bands.end(),
              [](const Band& a, const Band& b) { return a.mean > b.mean; });
    std::vector<double> sizes;
    for (const Band& band : bands) {
      if (band.mean < 3 * deepest || band.defaults * band.mean < kLeastPart * tail * deepest)
        continue;
      if (sizes.empty() || band.mean * kRange < sizes.back()) sizes.push_back(band.mean);
    }
    for (std::size_t k = 0; k < std::min(sizes.size(), kMostTargets); ++k) {
      list.push_back({0, true, sizes[k] / 2, {}});
      search(list.back(), starts_);
    }
  }

  void search(Target& target, std::vector<Direction> starts) const {
    for (const DesignPoint& point : target.points) starts.push_back(point.direction);
    target.points = design_points(groups_, aim(target.loss), starts, *execution_);
    if (target.points.size() > kMostPoints) target.points.resize(kMostPoints);
  }

  /// With new starts from a pilot, and the first ones again.
  void search_again(Target& target, std::vector<Direction> starts) const {
    starts.insert(starts.end(), starts_.begin(), starts_.end());
    search(target, std::move(starts));
  }

  std::vector<Target> list;

 private:
  /// Matches the rate to that of a normal tail, along the best direction known.
  [[nodiscard]] Target at_tail(double tail) const {
    const double rate = std::pow(numeric::student_quantile(tail, kInfinity), 2) / 2;
    Target target{tail, false, 0, {}};
    for (int round = 0; round < 2; ++round) {
      const Direction direction = round == 0 ? starts_[0] : target.points[0].direction;
      const auto loss = [&](double s) { return least_ * std::expm1(s); };
      const auto lack = [&](double s) {
        return rate - on_ray(groups_, aim(loss(s)), direction).rate;
      };
      const double top = std::log1p(all_ / least_);
      target.loss = lack(0) <= 0    ? 0
                    : lack(top) > 0 ? all_
                                    : loss(numeric::find_root(lack, 0, top, 1e-3));
      search(target, round == 0 ? starts_ : std::vector<Direction>());
    }
    return target;
  }

  Groups groups_;
  std::vector<Direction> starts_;
  bool capped_;
  const Execution* execution_;
  double least_ = kInfinity, all_ = 0;  // the losses at one default, and at all
};

/// Where any few of many sectors can cause the loss, their combinations are too many to list. This
/// shifts each factor at random, as often and as far as the design points do.
std::optional<Component> scattered(const std::vector<DesignPoint>& points,
                                   const std::vector<double>& centre) {
  constexpr std::size_t kManyPoints = 8;
  if (points.size() < kManyPoints) return std::nullopt;
  double fourth = 0;
  for (const double x : points[0].direction) fourth += x * x * x * x;
  const double chance = 1 / (fourth * static_cast<double>(centre.size()));
  if (chance > 0.5) return std::nullopt;
  Component found{centre, points[0].radius * std::sqrt(fourth)};
  for (double& x : found.direction) x = x < 0 ? -1 : 1;
  found.scatter = chance;
  return found;
}

/// A shift to each design point, and a wider distribution around their mean. The shares sum to 1.
std::vector<Component> trial(const Target& target) {
  const std::size_t size = target.points[0].direction.size();
  std::vector<Component> found;
  std::vector<double> centre(size);
  double total = 0, mass = 0;
  for (const DesignPoint& point : target.points) {
    const double chance = std::exp(target.points[0].rate - point.rate);
    // The root evens the shares out, as the rates are rough.
    found.push_back({point.direction, point.radius, 1, 1, std::sqrt(chance)});
    total += found.back().share;
    mass += chance;
    for (std::size_t j = 0; j < size; ++j) centre[j] += chance * point.radius * point.direction[j];
  }
  const double length =
      std::sqrt(std::inner_product(centre.begin(), centre.end(), centre.begin(), 0.0));
  const bool spread = size > 1 && length > 0;
  for (Component& component : found) component.share *= (spread ? 1 - kSpreadShare : 1) / total;
  if (spread) {
    for (double& x : centre) x /= length;
    const double radius = target.points[0].radius, mean = std::min(length / mass, 0.8 * radius);
    const double across =
        std::sqrt(1 + (radius * radius - mean * mean) / static_cast<double>(size));
    found.push_back({centre, mean, across, across, kSpreadShare});
  }
  if (std::optional<Component> more = scattered(target.points, centre)) {
    more->share = 0.5;
    for (Component& component : found) component.share /= 2;
    found.push_back(std::move(*more));
  }
  return found;
}

template <class ComponentsOf>
FactorMixture mixture_of(const Targets& targets, double defensive,
                         const ComponentsOf& components_of) {
  FactorMixture mixture{
      {{targets.list[0].points[0].direction, 0, 1, 1, defensive}}, {}, kUntiltedShare, true};
  for (const Target& target : targets.list) {
    Aim aim = targets.aim(target.loss);
    const double share = (1 - defensive) / static_cast<double>(targets.list.size());
    const double severe = targets.has_severe_loans(aim) ? kSeverityShare : 0;
    for (Component& component : components_of(target)) {
      component.share *= share * (1 - severe);
      component.aim = mixture.aims.size();
      mixture.components.push_back(std::move(component));
    }
    mixture.aims.push_back(aim);
    if (severe == 0) continue;
    const DesignPoint& point = target.points[0];
    mixture.components.push_back(
        {point.direction, point.radius / 2, 1.3, 1, share * severe, mixture.aims.size()});
    aim.by_severity = true;
    mixture.aims.push_back(aim);
  }
  return mixture;
}

}  // namespace

Plan plan_plain(const Book& book) {
  Direction any(book.groups.dimension());
  any[0] = 1;
  return {{{{any}}, {}}};
}

Plan plan_two_step(const Book& book, const std::vector<Measure>& measures,
                   const Execution& execution) {
  if (!book.can_lose()) return plan_plain(book);
  const Targets targets(book, measures, false, execution);
  Plan plan{{}, targets.list.size()};
  for (const Target& target : targets.list) {
    const DesignPoint& point = target.points[0];
    plan.mixture.components.push_back({point.direction, point.radius, 1, 1,
                                       1 / static_cast<double>(targets.list.size()),
                                       plan.mixture.aims.size()});
    plan.mixture.aims.push_back(
        {target.given ? target.loss : targets.aim(target.loss).loss, kInfinity});
  }
  return plan;
}

Plan plan_adaptive(const Book& book, const std::vector<Measure>& measures, const Run& run,
                   const Execution& execution) {
  if (!book.can_lose()) return plan_plain(book);
  Targets targets(book, measures, true, execution);
  if (samplers::weighs_excess(measures)) targets.add_large_exposure_targets();
  Plan plan{mixture_of(targets, 2 * kDefensiveShare, trial)};
  if (run.n >= kLeastRunForPilot) {
    // With a tolerance, a large book may need only a few thousand scenarios, each of them dear.
    const double cheap =
        2e7 / (static_cast<double>(book.groups.counts.size()) + 5 * book.mean_defaults);
    const auto most =
        static_cast<std::uint64_t>(run.rtol > 0 ? std::clamp(cheap, 300.0, 3000.0) : 3000);
    const std::size_t size = std::min(most, std::min(run.n / 12, 1000 + run.n / 100));
    const auto run_pilot = [&](std::size_t count) {
      plan.pilot_size += count;
      Pilot pilot(book, plan.mixture, samplers::pilot_seed(run.seed, plan.pilot_size), count,
                  execution);
      for (Target& target : targets.list) {
        if (!target.given) target.loss = pilot.ranked().quantile(target.tail);
      }
      return pilot;
    };
    const Pilot first = run_pilot(size / 2);
    for (Target& target : targets.list)
      targets.search_again(target, first.heaviest(target.loss, 16));
    plan.mixture = mixture_of(targets, 2 * kDefensiveShare, trial);
    const Pilot second = run_pilot(size);
    const bool excess = samplers::weighs_excess(measures);
    plan.mixture = mixture_of(targets, kDefensiveShare, [&](const Target& target) {
      return second.refit(trial(target), target.loss, excess);
    });
    plan.pilot = second.ranked();
  }
  for (const Target& target : targets.list) plan.design_points += target.points.size();
  return plan;
}

}  // namespace quantail::credit
