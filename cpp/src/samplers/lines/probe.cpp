#include "samplers/lines/probe.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "require.hpp"

namespace quantail::lines {
namespace {

constexpr std::array<double, kRayPoints> kDistances{0, 1, 2, 3, 4, 5, 6.5, 8, 11, 16, 24, kDeepest};
constexpr double kUnusable = -1e300;  // stands for a loss that is not finite

/// Takes the running maximum of a ray's first losses, and continues it as a line.
Region region_of(Vector direction, Vector ray) {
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

}  // namespace

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

bool normalise(Vector& direction) {
  double length = 0;
  for (const double entry : direction) length = std::hypot(length, entry);
  if (!(length > 0 && length < kInfinity)) return false;
  for (double& entry : direction) entry /= length;
  return true;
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

double Region::excess_over(double loss) const {
  constexpr double kStep = 0.1;  // in standard deviations; fine against the normal density
  const double start = distance_to(loss);
  double sum = 0;
  for (int k = 0; k < 80 && start < kDeepest; ++k) {
    const double distance = start + kStep * (k + 0.5);
    sum += (loss_at(distance) - loss) * std::exp(-distance * distance / 2);
  }
  return sum * kStep * 0.3989422804014327;
}

Region Region::turned(Vector other, double stretch) const {
  Vector stretched;
  for (const double distance : kDistances) stretched.push_back(loss_at(distance / stretch));
  return {std::move(other), std::move(stretched)};
}

Probe::Probe(const Landscape& landscape, const std::vector<Target>& targets)
    : landscape_(&landscape), sparse_(landscape.dimension >= 16) {
  for (const Target& target : targets) {
    reach_ = std::max(reach_, target.depth + 2);
    highest_ = std::max(highest_, target.threshold.value_or(-kInfinity));
  }
}

Vector Probe::branches_at(const Vector& points) {
  evaluations_ += points.size() / landscape_->dimension;
  Vector losses = landscape_->losses(points);
  for (double& loss : losses) loss = std::isfinite(loss) ? loss : kUnusable;
  return losses;
}

Vector Probe::losses_at(const Vector& points) {
  const Vector branches = branches_at(points);
  Vector losses;
  for (std::size_t i = 0; i < branches.size(); i += landscape_->branches) {
    losses.push_back(*std::max_element(&branches[i], &branches[i] + landscape_->branches));
  }
  return losses;
}

/// Adds the next points of a ray, of which `known` have their losses.
void Probe::extend_ray(const Vector& direction, std::size_t known, Vector& points) const {
  for (std::size_t k = known;
       k < kDistances.size() && (k < known + 2 || kDistances[k - 1] < reach_); ++k) {
    for (const double entry : direction) points.push_back(kDistances[k] * entry);
  }
}

Region Probe::along(Vector direction) { return along_each({std::move(direction)}).front(); }

std::vector<Region> Probe::along_each(std::vector<Vector> directions) {
  if (directions.empty()) return {};
  Vector points;
  for (const Vector& direction : directions) extend_ray(direction, 0, points);
  const Vector first = losses_at(points);
  const std::size_t each = first.size() / directions.size();
  std::vector<Region> regions;
  for (std::size_t r = 0; r < directions.size(); ++r) {
    Vector ray(&first[r * each], &first[r * each] + each);
    while (ray.size() < kDistances.size() &&
           *std::max_element(ray.begin(), ray.end()) <= highest_) {
      points.clear();
      extend_ray(directions[r], ray.size(), points);
      for (const double loss : losses_at(points)) ray.push_back(loss);
    }
    regions.push_back(region_of(std::move(directions[r]), std::move(ray)));
  }
  return regions;
}

/// The coordinates that may move the loss. Many are first nudged in groups, since a loss such as
/// a maximum depends on few at a time.
std::vector<std::size_t> Probe::active_at(const Vector& point) {
  const std::size_t size = point.size();
  const std::size_t count = landscape_->branches;
  std::vector<std::size_t> active(size);
  std::iota(active.begin(), active.end(), 0);
  if (!sparse_) return active;
  const std::size_t groups = group_count();
  Vector points;
  for (std::size_t g = 0; g <= groups; ++g) points.insert(points.end(), point.begin(), point.end());
  for (std::size_t j = 0; j < size; ++j) {  // unequal, so that they do not cancel
    points[j % groups * size + j] += landscape_->nudge * (1 + std::sin(static_cast<double>(j)) / 4);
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

std::size_t Probe::group_count() const {
  return static_cast<std::size_t>(std::sqrt(static_cast<double>(landscape_->dimension)));
}

std::vector<Plane> Probe::planes_at(const Vector& point) {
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
    // What a path has all but forgotten is left out, so that each scenario has less to project.
    double largest = 0;
    for (const double entry : slope) largest = std::max(largest, std::abs(entry));
    for (double& entry : slope) entry = count > 1 && std::abs(entry) < 1e-3 * largest ? 0 : entry;
    Vector direction = slope;
    if (!normalise(direction)) direction.clear();
    const double steepness = dot(direction, slope) / landscape_->nudge;
    planes.push_back({std::move(direction), height, steepness});
  }
  std::stable_sort(planes.begin(), planes.end(),
                   [](const Plane& a, const Plane& b) { return a.height > b.height; });
  return planes;
}

}  // namespace quantail::lines
