#include "samplers/lines/design_points.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "quantail/random.hpp"
#include "samplers/lines/cliffs.hpp"
#include "samplers/lines/probe.hpp"

namespace quantail::lines {
namespace {

constexpr std::size_t kMostRegions = 1024;  // each adds a term to every likelihood ratio
// Directions without a slope, after which searching is no use.
constexpr std::ptrdiff_t kMostBlind = 4;
constexpr int kMostLostCliffs = 2;  // searches that fail, after which the loss is taken as erratic
constexpr double kSameGap = 0.5;    // regions closer than this are one; see `gap`
// A point is taken to lie on the flank of a region, or on a step of it, if this many times its
// projection reaches its loss.
constexpr double kCurvedSlack = 1.5;
constexpr std::uint32_t kSeedStream = 8;  // apart from the streams of the scenarios

Vector scaled(Vector x, double factor) {
  for (double& entry : x) entry *= factor;
  return x;
}

/// The squared distance between two directions, this far from the origin. A sampler that is off by
/// it has about its exponential times the variance.
double gap(const Vector& a, const Vector& b, double distance) {
  return 2 * (1 - dot(a, b)) * distance * distance;
}

bool better(const Region& a, const Region& b, const Target& target) {
  if (target.threshold) {
    const double first = a.distance_to(*target.threshold);
    const double second = b.distance_to(*target.threshold);
    if (first != second) return first < second;
  }
  return a.loss_at(a.distance_to(target)) > b.loss_at(b.distance_to(target));
}

struct Seed {
  Vector point;
  double loss;
};

void keep_above(double loss, std::vector<Seed>& falling) {
  while (!falling.empty() && falling.back().loss <= loss) falling.pop_back();
}

class Explorer {
 public:
  Explorer(const Landscape& landscape, const std::vector<Target>& targets, std::uint64_t budget,
           std::uint64_t seed)
      : probe_(landscape, targets),
        dimension_(landscape.dimension),
        budget_(budget),
        draws_(seed, kSeedStream) {}

  void search(const Target& target, const Vector& starts) {
    if (!survey_.regions.empty()) {
      const Region& best = best_for(target);
      const double distance = best.distance_to(target);
      const auto near = [&](double other) { return std::abs(other - distance) < 1.9; };
      if (std::any_of(searched_.begin(), searched_.end(), near)) return;
      climb(scaled(best.direction, distance), target);
    }
    follow(bad_points(target), target);
    if (survey_.regions.empty()) return;
    if (searched_.empty() && !starts.empty()) follow(ranked(starts), target);
    bool open = blind_regions() == 0;
    while (open && affords(batch() + probe_.climb_cost())) {
      open = follow(points_outside(target, 1, batch()), target);
      // A jump or a kink may lie further out, and yet be large enough to matter.
      if (!open && !swept_ && affords(wide_batch() + probe_.climb_cost())) {
        open = follow(points_outside(target, kWideSpread, wide_batch()), target);
        swept_ = !open;
      }
      open = open && blind_regions() < kMostBlind;
    }
    if (open && widening_ > 0) survey_.complete = false;
    searched_.push_back(best_for(target).distance_to(target));
  }

  Survey finish() {
    survey_.evaluations = probe_.evaluations();
    return std::move(survey_);
  }

 private:
  [[nodiscard]] bool affords(std::size_t points) const {
    return probe_.evaluations() + points <= budget_ && survey_.regions.size() < kMostRegions;
  }

  /// Climbs from the seeds. True if they led somewhere new, so that others might too.
  bool follow(const std::vector<Seed>& seeds, const Target& target) {
    const std::size_t before = finds_;
    int fruitless = 0;
    for (std::size_t k = 0; k < seeds.size() && fruitless < 3; ++k) {
      if (explained(seeds[k])) continue;
      if (finds_ > 0 && !affords(probe_.climb_cost())) return true;
      const std::size_t finds = finds_;
      const std::size_t rank = survey_.basis.size();
      const bool sloped = climb(seeds[k].point, at_known_level(target));
      const bool reached = !explained(seeds[k]) && approach(seeds[k], target);
      if (!sloped && !reached) add_blind(seeds, k, target);
      fruitless = finds_ > finds ? 0 : fruitless + 1;
      widening_ = survey_.basis.size() > rank && rank > 0 ? 3 : widening_ - 1;
    }
    return finds_ > before;
  }

  /// For a seed whose own slope does not lead to it: goes back towards the origin to where its loss
  /// sets in, and searches from there. True if that gave a region.
  bool approach(const Seed& seed, const Target& target) {
    if (survey_.regions.empty() || lost_cliffs_ == kMostLostCliffs) return false;
    const double known_level = at_known_level(target).threshold.value_or(seed.loss);
    if (seed.loss <= known_level || !affords(kCrossingCost + probe_.climb_cost())) return false;
    // Half-way up, the edge of a large jump is clear of the known regions.
    const double level = target.threshold ? known_level : (known_level + seed.loss) / 2;
    const Crossing crossing = cross_level(probe_, Vector(dimension_), seed.point, seed.loss, level);
    const Seed edge{crossing.over, level};
    if (explained(edge)) return false;
    if (!crossing.jumps) {
      const bool sloped = climb(edge.point, {target.depth, level, target.sharp});
      // What is left is a corner, as of a steep layer, where each face's slope leads past the
      // other.
      if (explained(edge, kCurvedSlack) || !affords(2 * probe_.climb_cost())) return sloped;
    }
    std::optional<Vector> point =
        design_point(probe_, crossing, seed.point, seed.loss, level, budget_);
    if (!point) {
      ++lost_cliffs_;
      survey_.complete = survey_.complete &&
                         (!crossing.jumps || blind_regions() > 0 || explained(edge, kCurvedSlack));
      return false;
    }
    const double distance = std::sqrt(dot(*point, *point));
    if (!normalise(*point) || !affords(kRayPoints)) return false;
    add_edge(*point, distance);
    // A jump on one side often has a twin on the other.
    const Seed twin{scaled(*point, -distance), level};
    if (affords(kRayPoints + 1) && !explained(twin) && probe_.losses_at(twin.point)[0] > level)
      add_edge(scaled(*point, -1), distance);
    return true;
  }

  void add_edge(const Vector& direction, double distance) {
    if (!known(direction, distance)) {
      Region region = probe_.along(direction);
      region.blind = false;  // on either side of the jump, its ray may well fall a little
      add(std::move(region));
    }
    edges_.emplace_back(direction, distance);
  }

  /// A region that begins a little farther out must be climbed where it passes the same loss.
  [[nodiscard]] Target at_known_level(Target target) const {
    if (!target.threshold && !survey_.regions.empty())
      target.threshold = best_for(target).loss_at(std::max(target.depth, 1.0));
    return target;
  }

  void add(Region region) {
    const auto beside = [&](const Region& other) {
      return dot(other.direction, region.direction) > 0.8;
    };
    if (std::none_of(survey_.regions.begin(), survey_.regions.end(), beside)) ++finds_;
    Vector rest = region.direction;
    for (const Vector& axis : survey_.basis) {
      const double along = dot(axis, rest);
      for (std::size_t j = 0; j < rest.size(); ++j) rest[j] -= along * axis[j];
    }
    if (dot(rest, rest) > 0.05 && normalise(rest)) survey_.basis.push_back(std::move(rest));
    survey_.regions.push_back(std::move(region));
  }

  [[nodiscard]] std::ptrdiff_t blind_regions() const {
    return std::count_if(survey_.regions.begin(), survey_.regions.end(),
                         [](const Region& region) { return region.blind; });
  }

  [[nodiscard]] const Region& best_for(const Target& target) const {
    return *std::min_element(
        survey_.regions.begin(), survey_.regions.end(),
        [&](const Region& a, const Region& b) { return better(a, b, target); });
  }

  [[nodiscard]] std::size_t batch() const {
    return static_cast<std::size_t>(std::clamp<std::uint64_t>(budget_ / 24, 16, 400));
  }

  [[nodiscard]] std::size_t wide_batch() const {
    return static_cast<std::size_t>(std::clamp<std::uint64_t>(budget_ / 7, 16, 400));
  }

  /// Rows of coordinates, from the largest loss down.
  std::vector<Seed> ranked(const Vector& points) {
    const Vector losses = probe_.losses_at(points);
    std::vector<Seed> seeds;
    seeds.reserve(losses.size());
    for (std::size_t i = 0; i < losses.size(); ++i)
      seeds.push_back({{&points[i * dimension_], &points[i * dimension_] + dimension_}, losses[i]});
    std::sort(seeds.begin(), seeds.end(), [](auto& a, auto& b) { return a.loss > b.loss; });
    return seeds;
  }

  /// Points of a widened distribution, each changed by `edit`, from the largest loss down.
  template <class Edit>
  std::vector<Seed> sample(double spread, std::size_t count, const Edit& edit) {
    Vector points;
    for (std::size_t i = 0; i < count; ++i) {
      Vector point(dimension_);
      draws_.normal((probe_.evaluations() + i) * point.size(), point.size(), point.data());
      const double furthest = std::max(kFurthestProbe, kFurthestProbe / kWideSpread * spread);
      for (double& entry : point) entry = std::clamp(entry * spread, -furthest, furthest);
      edit(point);
      points.insert(points.end(), point.begin(), point.end());
    }
    return ranked(points);
  }

  /// The worst fifth of a sample, which widens until it meets the target.
  std::vector<Seed> bad_points(const Target& target) {
    std::vector<Seed> seeds;
    double spread = std::max(1.5, target.depth / 1.5);
    for (int round = 0; round < 5 && affords(batch() + kRayPoints); ++round, spread *= 2) {
      seeds = sample(spread, batch(), [](Vector&) {});
      const double floor = seeds[batch() / 2].loss;
      const bool met = seeds[batch() / 40].loss > target.threshold.value_or(floor);
      seeds.resize(batch() / 5);
      keep_above(floor, seeds);
      if (met) break;
    }
    return seeds;
  }

  /// Points that meet the target although they are held back from every known region. An unknown
  /// one at the same distance catches about one in eight.
  std::vector<Seed> points_outside(const Target& target, double least_spread, std::size_t count) {
    const Region& best = best_for(target);
    const double distance = best.distance_to(target);
    const double level = best.loss_at(distance);
    std::vector<Seed> seeds =
        sample(std::max(distance / 1.15, least_spread), count, [&](Vector& point) {
          for (int sweep = 0; sweep < 2; ++sweep) {
            for (const Region& region : survey_.regions) {
              const double over = dot(region.direction, point) - 0.7 * region.distance_to(level);
              for (std::size_t j = 0; over > 0 && j < point.size(); ++j)
                point[j] -= over * region.direction[j];
            }
          }
        });
    keep_above(level, seeds);
    return seeds;
  }

  /// `slack` stretches the seed's projection, which allows for a curved region.
  [[nodiscard]] bool explained(const Seed& seed, double slack = 1.15) const {
    // Past an edge, the loss may still rise with other regions' directions.
    const auto past = [&](const auto& edge) { return dot(edge.first, seed.point) > edge.second; };
    return std::any_of(edges_.begin(), edges_.end(), past) ||
           std::any_of(survey_.regions.begin(), survey_.regions.end(), [&](const Region& region) {
             return region.loss_at(slack * dot(region.direction, seed.point)) >= seed.loss;
           });
  }

  [[nodiscard]] bool known(const Vector& direction, double distance) const {
    return std::any_of(survey_.regions.begin(), survey_.regions.end(), [&](const Region& region) {
      return gap(region.direction, direction, distance) < kSameGap;
    });
  }

  /// The region along the direction or half-way to it, if that is better than the best so far.
  std::optional<Region> turn(Vector direction, const std::optional<Region>& best,
                             const Target& target) {
    Region whole = probe_.along(direction);
    if (whole.blind) return std::nullopt;
    if (!best || better(whole, *best, target)) return whole;
    std::transform(direction.begin(), direction.end(), best->direction.begin(), direction.begin(),
                   std::plus<>());
    if (!normalise(direction)) return std::nullopt;
    Region half = probe_.along(direction);
    return better(half, *best, target) ? std::optional(half) : std::nullopt;
  }

  /// Turns the direction to the slope where its ray meets the target, while that gains. False if
  /// there was no slope to follow.
  bool climb(Vector point, const Target& target) {
    std::optional<Region> best;
    std::vector<Plane> planes;
    Vector foot;  // of the planes
    for (int step = 0; step < 8 && affords(probe_.climb_cost()); ++step) {
      planes = probe_.planes_at(foot = point);
      Vector direction = planes.front().direction;
      if (direction.empty()) break;
      if (best && gap(direction, best->direction, best->distance_to(target)) < 0.01) break;
      std::optional<Region> turned = turn(std::move(direction), best, target);
      if (!turned) break;
      Region& next = *turned;
      const double distance = next.distance_to(target);
      if (known(next.direction, distance)) return true;
      point = scaled(next.direction, distance);
      best = std::move(next);
      const Plane& top = planes.front();
      if (std::abs(top.distance_to(best->loss_at(distance), foot) - distance) < 0.01) break;
    }
    if (!best) return false;
    add(std::move(*best));
    add_branches(planes, foot, target);
    return true;
  }

  /// The other branches' slopes come free, and each that rises about as soon as the best region is
  /// one too. So is its mirror image, if the loss is two-sided. Where the budget has no room for
  /// all their rays, they are taken to rise as the best region does.
  void add_branches(const std::vector<Plane>& planes, const Vector& foot, const Target& target) {
    if (planes.size() < 2) return;
    const Region model = best_for(target);
    const double distance = model.distance_to(target);
    const double level = model.loss_at(distance);
    const bool two_sided = probe_.losses_at(scaled(model.direction, -1.15 * distance))[0] >= level;
    std::vector<Region> found;
    const auto consider = [&](const Vector& direction, double own) {
      const auto near = [&](const Region& other) {
        return gap(other.direction, direction, distance) < kSameGap;
      };
      if (!known(direction, distance) && std::none_of(found.begin(), found.end(), near))
        found.push_back(model.turned(direction, std::max(own / distance, 1.0)));
    };
    for (const Plane& plane : planes) {
      if (plane.direction.empty()) continue;
      const double own = plane.distance_to(level, foot);
      if (!(own < std::sqrt(distance * distance + 12))) continue;
      consider(plane.direction, own);
      if (two_sided) consider(scaled(plane.direction, -1), own);
    }
    if (affords(2 * kRayPoints * found.size())) {
      std::vector<Vector> directions;
      directions.reserve(found.size());
      for (Region& region : found) directions.push_back(std::move(region.direction));
      found = probe_.along_each(std::move(directions));
    }
    for (std::size_t k = 0; k < found.size() && affords(0); ++k) add(std::move(found[k]));
  }

  /// The mean of the seeds on one side of the origin, which is first that of seed `start`.
  void add_blind(const std::vector<Seed>& seeds, std::size_t start, const Target& target) {
    if (blind_regions() == kMostBlind) return;
    Vector direction = seeds[start].point;
    for (int round = 0; round < 5; ++round) {
      Vector sum(direction.size());
      for (const Seed& seed : seeds) {
        if (dot(seed.point, direction) <= 0) continue;
        std::transform(sum.begin(), sum.end(), seed.point.begin(), sum.begin(), std::plus<>());
      }
      direction = std::move(sum);
    }
    if (!affords(kRayPoints) || !normalise(direction)) return;
    Region region = probe_.along(std::move(direction));
    region.blind = true;
    if (!known(region.direction, region.distance_to(target) / 3)) add(std::move(region));
  }

  Probe probe_;
  std::size_t dimension_;
  std::uint64_t budget_;
  RandomStream draws_;

  Survey survey_;
  Vector searched_;                               // the distances at which a search has ended
  std::size_t finds_ = 0;                         // regions that lie far from all before them
  std::vector<std::pair<Vector, double>> edges_;  // the direction and distance of each jump
  int lost_cliffs_ = 0;
  bool swept_ = false;  // the widest probes have found nothing
  int widening_ = 0;    // positive if one of the last three climbs left the span of the regions
};

}  // namespace

Survey find_design_points(const Landscape& landscape, const std::vector<Target>& targets,
                          std::uint64_t budget, std::uint64_t seed, const Vector& starts) {
  Explorer explorer(landscape, targets, budget, seed);
  for (const Target& target : targets) explorer.search(target, starts);
  return explorer.finish();
}

}  // namespace quantail::lines
