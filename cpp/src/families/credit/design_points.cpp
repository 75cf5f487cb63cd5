#include "families/credit/design_points.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/roots.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::credit {
namespace {

constexpr std::size_t kMostSectors = 64;  // to start from; a pilot's points find further ways
constexpr double kNegligibleRate = 9;     // above the best: about 1e-4 of its probability
constexpr double kSamePoint = 0.5;        // normal deviations, within which one shift serves both
// Beside a minimum there may be a ridge that is nearly as likely. A start on it is kept if each
// shift so far falls short there by this much in the logarithm of its density.
constexpr double kRidgeRate = 3, kRidgeShortfall = 0.5;
// A descent may leap from a rarer way to the loss to the main one. Its start is kept if the shifts
// would all but miss it, since it can be most of one sector's contribution.
constexpr double kMissedShortfall = 4;

/// False if there is no direction to keep.
bool normalise(Direction& direction) {
  double largest = 0;
  for (const double x : direction) largest = std::max(largest, std::abs(x));
  if (!(largest > 0 && std::isfinite(largest))) return false;
  for (double& x : direction) x /= largest;
  const double length =
      std::sqrt(std::inner_product(direction.begin(), direction.end(), direction.begin(), 0.0));
  for (double& x : direction) x /= length;
  return true;
}

class Descent {
 public:
  Descent(const Groups& groups, const Aim& aim)
      : given_(groups), aim_(aim), z_(groups.dimension()) {}

  /// A ray may have two minima: few defaults of large loans, and many of small ones. So it is
  /// scanned, for as long as the radius alone costs less than the best so far.
  DesignPoint on_ray(Direction direction) {
    constexpr double kFurthest = 38;  // no probability beyond it fits in a double
    const auto rate = [&](double radius) { return rate_at(direction, radius); };
    numeric::Minimum best{0, rate(0)};
    for (int step = 1; step < kFurthest && step * step < 2 * best.value; ++step) {
      if (const double found = rate(step); found < best.value)
        best = {static_cast<double>(step), found};
    }
    const numeric::Minimum fine =
        numeric::find_minimum(rate, std::max(best.place - 1, 0.0), best.place + 1, 10);
    if (fine.value < best.value) best = fine;
    return {std::move(direction), best.place, best.value};
  }

  /// At a minimum the ascent points along z. So z is turned towards it, as far as that helps.
  DesignPoint from(DesignPoint best) {
    double turn = 1;
    for (int round = 0; round < 12 && turn > 0.1; ++round) {
      rate_at(best.direction, best.radius);
      Direction next = given_.ascent(z_.data(), aim_, tilt_);
      if (!normalise(next) ||
          std::inner_product(next.begin(), next.end(), best.direction.begin(), 0.0) > 0.9998)
        break;
      for (std::size_t j = 0; j < next.size(); ++j)
        next[j] = turn * next[j] + (1 - turn) * best.direction[j];
      DesignPoint tried = normalise(next) ? on_ray(next) : best;
      if (tried.rate < best.rate) {
        best = std::move(tried);
      } else {
        turn /= 2;
      }
      parallel::poll();
    }
    return best;
  }

 private:
  double rate_at(const Direction& direction, double radius) {
    for (std::size_t j = 0; j < z_.size(); ++j) z_[j] = radius * direction[j];
    given_.set(z_.data());
    given_.solve(aim_, tilt_);
    return radius * radius / 2 - given_.log_bound(aim_, tilt_);
  }

  Conditional given_;
  Aim aim_;
  Tilt tilt_;
  std::vector<double> z_;
};

double square_distance(const DesignPoint& a, const DesignPoint& b) {
  const double cosine =
      std::inner_product(a.direction.begin(), a.direction.end(), b.direction.begin(), 0.0);
  return a.radius * a.radius + b.radius * b.radius - 2 * a.radius * b.radius * cosine;
}

}  // namespace

DesignPoint on_ray(const Groups& groups, const Aim& aim, Direction direction) {
  return Descent(groups, aim).on_ray(std::move(direction));
}

std::vector<Direction> first_directions(const Groups& groups) {
  const std::vector<double> origin(groups.dimension());
  Conditional given(groups);
  given.set(origin.data());
  std::vector<Direction> found{given.ascent(origin.data(), {0, HUGE_VAL}, {})};
  if (!normalise(found[0])) found[0][0] = 1;

  // Minus the loss of all, and the place. Each sector has a second one, for losses on upgrades.
  std::vector<std::pair<double, std::size_t>> sides;
  sides.reserve(2 * groups.sector_count);
  for (std::size_t s = 0; s < 2 * groups.sector_count; ++s) sides.emplace_back(0, s);
  for (const Band& band : groups.bands) {
    for (std::size_t g = band.first; g < band.end && band.mean > 0; ++g) {
      const RiskClass& own = groups.classes[groups.class_of[g]];
      sides[2 * own.sector + (own.loading < 0 ? 1 : 0)].first -= groups.counts[g] * band.mean;
    }
  }
  std::sort(sides.begin(), sides.end());
  for (std::size_t k = 0; k < std::min(sides.size(), kMostSectors) && sides[k].first < 0; ++k) {
    const double sign = sides[k].second % 2 == 0 ? 1 : -1;
    found.push_back(origin);
    for (std::size_t j = 0; j < groups.factor_count; ++j)
      found.back()[j] = sign * groups.sectors[j * groups.sector_count + sides[k].second / 2];
  }
  if (groups.has_shock) {
    found.push_back(origin);
    found.back().back() = 1;
  }
  return found;
}

std::vector<DesignPoint> design_points(const Groups& groups, const Aim& aim,
                                       const std::vector<Direction>& starts,
                                       const Execution& execution) {
  std::vector<DesignPoint> begun(starts.size()), reached(starts.size());
  parallel::parallel_for(starts.size(), execution, [&](std::size_t k) {
    Direction start = starts[k];
    if (!normalise(start)) start[0] = 1;
    Descent descent(groups, aim);
    begun[k] = descent.on_ray(start);
    reached[k] = descent.from(begun[k]);
  });
  std::vector<DesignPoint> kept;
  const auto keep = [&](std::vector<DesignPoint>& points, double margin, double shortfall) {
    std::stable_sort(points.begin(), points.end(),
                     [](const auto& a, const auto& b) { return a.rate < b.rate; });
    for (const DesignPoint& point : points) {
      const auto near = [&](const DesignPoint& other) {
        const double square = square_distance(point, other);
        return square < kSamePoint * kSamePoint || other.rate + square / 2 < point.rate + shortfall;
      };
      if (point.rate <= reached[0].rate + margin && std::none_of(kept.begin(), kept.end(), near))
        kept.push_back(point);
    }
  };
  keep(reached, kNegligibleRate, -HUGE_VAL);
  keep(begun, kRidgeRate, kRidgeShortfall);
  keep(begun, kNegligibleRate, kMissedShortfall);
  return kept;
}

}  // namespace quantail::credit
