#include "samplers/lines/cliffs.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace quantail::lines {
namespace {

constexpr double kSideStep = 0.3;   // standard deviations, along an edge
constexpr int kAngleHalvings = 6;   // an edge's normal is then good to a few degrees in all
constexpr int kMostCuts = 5;        // each face of a corner takes one
constexpr double kClearance = 0.2;  // of a design point from each cut, for the error in its normal
constexpr double kQuarterTurn = 1.5707963267948966;

Vector moved(Vector point, const Vector& direction, double length) {
  for (std::size_t j = 0; j < point.size(); ++j) point[j] += length * direction[j];
  return point;
}

/// The coordinates along which the edge may be crossed. Many are first moved in groups, since a
/// jump often depends on few.
std::vector<std::size_t> across_edge(Probe& probe, const Vector& over, double level) {
  const std::size_t size = over.size();
  std::vector<std::size_t> active(size);
  std::iota(active.begin(), active.end(), 0);
  if (size < 9) return active;
  const auto groups = static_cast<std::size_t>(2 * std::sqrt(static_cast<double>(size)));
  Vector points;
  for (std::size_t g = 0; g < 2 * groups; ++g)
    points.insert(points.end(), over.begin(), over.end());
  for (std::size_t j = 0; j < size; ++j) {  // unequal, so that they do not cancel
    const double step = kSideStep * (1 + std::sin(static_cast<double>(j)) / 4);
    points[2 * (j % groups) * size + j] += step;
    points[(2 * (j % groups) + 1) * size + j] -= step;
  }
  const Vector losses = probe.losses_at(points);
  const auto stays = [&](std::size_t j) {
    return std::min(losses[2 * (j % groups)], losses[2 * (j % groups) + 1]) > level;
  };
  active.erase(std::remove_if(active.begin(), active.end(), stays), active.end());
  return active;
}

/// The edge's normal. A step at the angle a from coordinate j towards `inward` stays on the edge if
/// normal[j] cos a + (normal . inward) sin a = 0, so each entry comes from a bisection of that
/// angle.
std::optional<Vector> edge_normal(Probe& probe, const Crossing& crossing, double level,
                                  std::uint64_t budget) {
  Vector inward = moved(crossing.over, crossing.under, -1);
  if (!normalise(inward) || probe.evaluations() + probe.climb_cost() > budget) return std::nullopt;
  const std::vector<std::size_t> active = across_edge(probe, crossing.over, level);
  if (active.empty() || probe.evaluations() + kAngleHalvings * active.size() > budget)
    return std::nullopt;
  Vector angles(active.size());
  double turn = kQuarterTurn;
  for (int halving = 0; halving < kAngleHalvings; ++halving) {
    Vector points;
    for (std::size_t k = 0; k < active.size(); ++k) {
      Vector point = moved(crossing.over, inward, kSideStep * std::sin(angles[k]));
      point[active[k]] += kSideStep * std::cos(angles[k]);
      points.insert(points.end(), point.begin(), point.end());
    }
    const Vector losses = probe.losses_at(points);
    turn /= 2;
    for (std::size_t k = 0; k < active.size(); ++k) angles[k] += losses[k] > level ? -turn : turn;
  }
  Vector normal(inward.size());
  for (std::size_t k = 0; k < active.size(); ++k)
    normal[active[k]] = std::abs(angles[k]) > 1.5 * turn ? -std::tan(angles[k]) : 0;
  if (!normalise(normal)) return std::nullopt;
  return normal;
}

/// The half-space normal . x >= offset.
struct Cut {
  Vector normal;
  double offset;
};

/// The point of all the half-spaces that is nearest to the origin, by Hildreth's (1957) method.
Vector nearest_point(const std::vector<Cut>& cuts) {
  Vector point(cuts.front().normal.size());
  Vector multipliers(cuts.size());
  for (int sweep = 0; sweep < 100; ++sweep) {
    for (std::size_t k = 0; k < cuts.size(); ++k) {
      const double step = std::max(cuts[k].offset - dot(cuts[k].normal, point), -multipliers[k]);
      multipliers[k] += step;
      point = moved(std::move(point), cuts[k].normal, step);
    }
  }
  return point;
}

}  // namespace

// Four halvings take a slope's rise down to a sixteenth, and leave a jump as it is.
Crossing cross_level(Probe& probe, Vector under, Vector over, double over_loss, double level) {
  double under_loss = probe.losses_at(under)[0];
  double earlier_rise = 0;
  for (std::size_t left = kCrossingCost - 1; left > 0; --left) {
    if (left == 4) earlier_rise = over_loss - under_loss;
    Vector middle = moved(under, moved(over, under, -1), 0.5);
    const double loss = probe.losses_at(middle)[0];
    (loss > level ? over_loss : under_loss) = loss;
    (loss > level ? over : under) = std::move(middle);
  }
  return {std::move(under), std::move(over), over_loss - under_loss > earlier_rise / 2};
}

std::optional<Vector> design_point(Probe& probe, Crossing crossing, const Vector& inside,
                                   double inside_loss, double level, std::uint64_t budget) {
  std::vector<Cut> cuts;
  while (cuts.size() < kMostCuts && probe.evaluations() + probe.climb_cost() <= budget) {
    const std::optional<Vector> normal = crossing.jumps
                                             ? edge_normal(probe, crossing, level, budget)
                                             : probe.planes_at(crossing.over).front().direction;
    if (!normal || normal->empty()) break;
    // The inside point must stay within every cut, or the next segment could leave them.
    const double offset = std::min(dot(*normal, crossing.over) + kClearance, dot(*normal, inside));
    cuts.push_back({*normal, offset});
    Vector nearest = nearest_point(cuts);
    if (probe.losses_at(nearest)[0] > level) return nearest;
    crossing = cross_level(probe, std::move(nearest), inside, inside_loss, level);
  }
  return std::nullopt;
}

}  // namespace quantail::lines
