#include "samplers/lines/regions.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/student.hpp"
#include "quantail/random.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail::lines {
namespace {

constexpr std::array<double, 12> kDistances{0, 1, 2, 3, 4, 5, 6.5, 8, 11, 16, 24, kDeepest};
constexpr double kUnusable = -1e300;
constexpr std::size_t kMostRegions = 256;
constexpr std::ptrdiff_t kMostBlind = 4;
constexpr std::uint32_t kSeedStream = 8;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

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

/// A branch's tangent plane at a point.
struct Plane {
  Vector direction;  // empty where it is flat
  double height, steepness;

  /// From the origin to where it reaches `loss`, if it was taken at `foot`.
  [[nodiscard]] double distance_to(double loss, const Vector& foot) const {
    return dot(direction, foot) + (loss - height) / steepness;
  }
};

class Explorer {
 public:
  Explorer(const Landscape& landscape, const std::vector<Target>& targets, std::uint64_t budget,
           std::uint64_t seed)
      : landscape_(&landscape),
        budget_(budget),
        draws_(seed, kSeedStream),
        sparse_(landscape.dimension >= 16) {
    for (const Target& target : targets) {
      reach_ = std::max(reach_, target.depth + 2);
      highest_ = std::max(highest_, target.threshold.value_or(-kInfinity));
    }
  }

  void search(const Target& target) {
    if (!survey_.regions.empty()) {
      const Region& best = best_for(target);
      const double distance = best.distance_to(target);
      const auto near = [&](double other) { return std::abs(other - distance) < 1.9; };
      if (std::any_of(searched_.begin(), searched_.end(), near)) return;
      climb(scaled(best.direction, distance), target);
    }
    follow(bad_points(target), target);
    if (survey_.regions.empty()) return;
    bool open = blind_regions() == 0;
    while (open && affords(batch() + climb_cost()))
      open = follow(points_outside(target), target) && blind_regions() < kMostBlind;
    if (open && widening_ > 0) survey_.complete = false;
    searched_.push_back(best_for(target).distance_to(target));
  }

  Survey finish() { return std::move(survey_); }

 private:
  [[nodiscard]] bool affords(std::size_t points) const {
    return survey_.evaluations + points <= budget_ && survey_.regions.size() < kMostRegions;
  }

  /// Climbs from the seeds. True if they led somewhere new, so that others might too.
  bool follow(const std::vector<Seed>& seeds, const Target& target) {
    const std::size_t before = finds_;
    int fruitless = 0;
    for (std::size_t k = 0; k < seeds.size() && fruitless < 3; ++k) {
      if (explained(seeds[k])) continue;
      if (finds_ > 0 && !affords(climb_cost())) return true;
      const std::size_t finds = finds_;
      const std::size_t rank = survey_.basis.size();
      if (!climb(seeds[k].point, at_known_level(target))) add_blind(seeds, k, target);
      fruitless = finds_ > finds ? 0 : fruitless + 1;
      widening_ = survey_.basis.size() > rank && rank > 0 ? 3 : widening_ - 1;
    }
    return finds_ > before;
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

  [[nodiscard]] std::size_t climb_cost() const {
    return landscape_->dimension + group_count() + 2 + 2 * kDistances.size();
  }

  Vector branches_at(const Vector& points) {
    survey_.evaluations += points.size() / landscape_->dimension;
    Vector losses = landscape_->losses(points);
    for (double& loss : losses) loss = std::isfinite(loss) ? loss : kUnusable;
    return losses;
  }

  Vector losses_at(const Vector& points) {
    const Vector branches = branches_at(points);
    Vector losses;
    for (std::size_t i = 0; i < branches.size(); i += landscape_->branches) {
      losses.push_back(*std::max_element(&branches[i], &branches[i] + landscape_->branches));
    }
    return losses;
  }

  [[nodiscard]] const Region& best_for(const Target& target) const {
    return *std::min_element(
        survey_.regions.begin(), survey_.regions.end(),
        [&](const Region& a, const Region& b) { return better(a, b, target); });
  }

  [[nodiscard]] std::size_t batch() const {
    return static_cast<std::size_t>(std::clamp<std::uint64_t>(budget_ / 24, 16, 400));
  }

  /// Points of a widened law, each changed by `edit`, from the largest loss down.
  template <class Edit>
  std::vector<Seed> sample(double spread, const Edit& edit) {
    std::vector<Seed> seeds;
    Vector points;
    for (std::size_t i = 0; i < batch(); ++i) {
      Vector point(landscape_->dimension);
      draws_.normal((survey_.evaluations + i) * point.size(), point.size(), point.data());
      point = scaled(std::move(point), spread);
      edit(point);
      points.insert(points.end(), point.begin(), point.end());
      seeds.push_back({std::move(point), 0});
    }
    const Vector losses = losses_at(points);
    for (std::size_t i = 0; i < seeds.size(); ++i) seeds[i].loss = losses[i];
    std::sort(seeds.begin(), seeds.end(), [](auto& a, auto& b) { return a.loss > b.loss; });
    return seeds;
  }

  /// The worst fifth of a sample, which widens until it meets the target.
  std::vector<Seed> bad_points(const Target& target) {
    std::vector<Seed> seeds;
    double spread = std::max(1.5, target.depth / 1.5);
    for (int round = 0; round < 5 && affords(batch() + kDistances.size()); ++round, spread *= 2) {
      seeds = sample(spread, [](Vector&) {});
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
  std::vector<Seed> points_outside(const Target& target) {
    const Region& best = best_for(target);
    const double distance = best.distance_to(target);
    const double level = best.loss_at(distance);
    std::vector<Seed> seeds = sample(std::max(distance / 1.15, 1.0), [&](Vector& point) {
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

  [[nodiscard]] bool explained(const Seed& seed) const {
    return std::any_of(survey_.regions.begin(), survey_.regions.end(), [&](const Region& region) {
      return region.loss_at(1.15 * dot(region.direction, seed.point)) >= seed.loss;
    });
  }

  [[nodiscard]] bool known(const Vector& direction, double distance) const {
    return std::any_of(survey_.regions.begin(), survey_.regions.end(), [&](const Region& region) {
      return gap(region.direction, direction, distance) < 0.5;
    });
  }

  /// A loss may be undefined absurdly far out, so a ray ends soon after the targets, and is then
  /// continued as a line.
  Region along(Vector direction) {
    Vector ray;
    do {
      Vector points;
      for (std::size_t k = ray.size();
           k < kDistances.size() && (k < ray.size() + 2 || kDistances[k - 1] < reach_); ++k) {
        for (const double entry : direction) points.push_back(kDistances[k] * entry);
      }
      for (const double loss : losses_at(points)) ray.push_back(loss);
    } while (ray.size() < kDistances.size() &&
             *std::max_element(ray.begin(), ray.end()) <= highest_);
    int turns = 0;
    for (std::size_t k = 2; k < ray.size(); ++k) {
      turns += (ray[k] - ray[k - 1]) * (ray[k - 1] - ray[k - 2]) < 0 && ray[k] > kUnusable ? 1 : 0;
    }
    for (std::size_t k = 1; k < ray.size(); ++k) ray[k] = std::max(ray[k], ray[k - 1]);
    for (std::size_t k = ray.size(); k < kDistances.size(); ++k) {
      const double slope = (ray[k - 1] - ray[k - 2]) / (kDistances[k - 1] - kDistances[k - 2]);
      ray.push_back(ray.back() + slope * (kDistances[k] - kDistances[k - 1]));
    }
    return {std::move(direction), std::move(ray), turns > 1};
  }

  /// The coordinates that may move the loss. Many are first nudged in groups, since a loss such as
  /// a maximum depends on few at a time.
  std::vector<std::size_t> active_at(const Vector& point) {
    const std::size_t size = point.size();
    const std::size_t count = landscape_->branches;
    std::vector<std::size_t> active(size);
    std::iota(active.begin(), active.end(), 0);
    if (!sparse_) return active;
    const std::size_t groups = group_count();
    Vector points;
    for (std::size_t g = 0; g <= groups; ++g)
      points.insert(points.end(), point.begin(), point.end());
    for (std::size_t j = 0; j < size; ++j) {  // unequal, so that they do not cancel
      points[j % groups * size + j] +=
          landscape_->nudge * (1 + std::sin(static_cast<double>(j)) / 4);
    }
    const Vector losses = branches_at(points);
    const auto still = [&](std::size_t j) {
      return std::equal(&losses[groups * count], &losses[groups * count] + count,
                        &losses[j % groups * count]);
    };
    active.erase(std::remove_if(active.begin(), active.end(), still), active.end());
    sparse_ = 4 * active.size() < 3 * size;
    return active;
  }

  [[nodiscard]] std::size_t group_count() const {
    return static_cast<std::size_t>(std::sqrt(static_cast<double>(landscape_->dimension)));
  }

  /// From the highest branch down.
  std::vector<Plane> planes_at(const Vector& point) {
    const std::vector<std::size_t> active = active_at(point);
    const std::size_t count = landscape_->branches;
    Vector points;
    for (std::size_t k = 0; k <= active.size(); ++k) {
      points.insert(points.end(), point.begin(), point.end());
      if (k < active.size()) points[k * point.size() + active[k]] += landscape_->nudge;
    }
    const Vector losses = branches_at(points);
    std::vector<Plane> planes;
    for (std::size_t b = 0; b < count; ++b) {
      const double height = losses[active.size() * count + b];
      Vector slope(point.size());
      for (std::size_t k = 0; k < active.size() && height > kUnusable; ++k) {
        if (const double loss = losses[k * count + b]; loss > kUnusable)
          slope[active[k]] = loss - height;
      }
      Vector direction = slope;
      if (!normalise(direction)) direction.clear();
      const double steepness = dot(direction, slope) / landscape_->nudge;
      planes.push_back({std::move(direction), height, steepness});
    }
    std::stable_sort(planes.begin(), planes.end(),
                     [](const Plane& a, const Plane& b) { return a.height > b.height; });
    return planes;
  }

  /// Turns the direction to the slope where its ray meets the target, while that gains. False if
  /// there was no slope to follow.
  bool climb(Vector point, const Target& target) {
    std::optional<Region> best;
    std::vector<Plane> planes;
    Vector foot;  // of the planes
    for (int step = 0; step < 8 && affords(climb_cost()); ++step) {
      planes = planes_at(foot = point);
      Vector direction = planes.front().direction;
      if (direction.empty()) break;
      if (best && gap(direction, best->direction, best->distance_to(target)) < 0.01) break;
      Region next = along(direction);
      if (next.blind) break;
      if (best && !better(next, *best, target)) {
        std::transform(direction.begin(), direction.end(), best->direction.begin(),
                       direction.begin(), std::plus<>());
        if (!normalise(direction)) break;
        next = along(direction);
        if (!better(next, *best, target)) break;
      }
      const double distance = next.distance_to(target);
      if (known(next.direction, distance)) return true;
      point = scaled(next.direction, distance);
      best = std::move(next);
      const Plane& top = planes.front();
      if (std::abs(top.distance_to(best->loss_at(distance), foot) - distance) < 0.01) break;
    }
    if (!best) return false;
    const double distance = best->distance_to(target);
    const double level = best->loss_at(distance);
    add(std::move(*best));
    // The other branches' slopes come free, and each that rises about as soon is a region too.
    for (const Plane& plane : planes) {
      if (plane.direction.empty() || !affords(kDistances.size())) continue;
      const bool near = plane.distance_to(level, foot) < std::sqrt(distance * distance + 12);
      if (near && !known(plane.direction, distance)) add(along(plane.direction));
    }
    return true;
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
    if (!affords(kDistances.size()) || !normalise(direction)) return;
    Region region = along(std::move(direction));
    region.blind = true;
    if (!known(region.direction, region.distance_to(target) / 3)) add(std::move(region));
  }

  const Landscape* landscape_;
  std::uint64_t budget_;
  RandomStream draws_;
  bool sparse_;  // slopes have so far had few coordinates
  double reach_ = 5;
  double highest_ = -kInfinity;  // of the thresholds
  Survey survey_;
  Vector searched_;        // the distances at which a search has ended
  std::size_t finds_ = 0;  // regions that lie far from all before them
  int widening_ = 0;       // positive if one of the last three climbs left the span of the regions
};

}  // namespace

bool normalise(Vector& direction) {
  double length = 0;
  for (const double entry : direction) length = std::hypot(length, entry);
  if (!(length > 0 && length < kInfinity)) return false;
  for (double& entry : direction) entry /= length;
  return true;
}

std::vector<Target> targets_of(const std::vector<Measure>& measures) {
  require(!measures.empty(), "the list of measures is empty; give at least one.");
  std::vector<Target> targets;
  for (const Measure& measure : measures) {
    const auto* event = std::get_if<TailProbability>(&measure);
    for (const double tail :
         samplers::tails_to_aim_at({measure}, kInfinity, [](double) { return 0.5; })) {
      targets.push_back({std::min(numeric::student_quantile(tail, kInfinity), kDeepest),
                         event != nullptr ? std::optional(event->threshold) : std::nullopt,
                         event != nullptr || std::holds_alternative<VaR>(measure)});
    }
  }
  return targets;
}

double Region::loss_at(double distance) const {
  std::size_t k = 1;
  while (k + 1 < kDistances.size() && kDistances[k] < distance) ++k;
  const double share = (distance - kDistances[k - 1]) / (kDistances[k] - kDistances[k - 1]);
  return ray[k - 1] + std::clamp(share, 0.0, 1.0) * (ray[k] - ray[k - 1]);
}

double Region::distance_to(double loss) const {
  const auto k =
      static_cast<std::size_t>(std::upper_bound(ray.begin(), ray.end(), loss) - ray.begin());
  if (k == 0) return 0;
  if (k == ray.size()) return kInfinity;
  return kDistances[k - 1] +
         (kDistances[k] - kDistances[k - 1]) * (loss - ray[k - 1]) / (ray[k] - ray[k - 1]);
}

double Region::distance_to(const Target& target) const {
  const double distance = target.threshold ? distance_to(*target.threshold) : target.depth;
  return std::isinf(distance) ? 6.5 : std::max(distance, 1.0);
}

Survey find_regions(const Landscape& landscape, const std::vector<Target>& targets,
                    std::uint64_t budget, std::uint64_t seed) {
  Explorer explorer(landscape, targets, budget, seed);
  for (const Target& target : targets) explorer.search(target);
  return explorer.finish();
}

}  // namespace quantail::lines
