#include "families/credit/transform/planning.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "families/credit/transform/average.hpp"
#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::credit::transform {
namespace {

// Nearer the body, point masses at small losses matter. Further out, rounding does.
constexpr double kLargestTail = 0.1, kLeastTail = 1e-8;
constexpr std::size_t kPilotPoints = 128;  // fix a quantile to a few percent
constexpr int kMostRounds = 8;
constexpr double kLongestShift = 6.5;

// The rays along which other ways to the loss are sought: a tile holds eight of them.
constexpr std::size_t kRayPoints = 8, kMostRays = 64, kMostShifts = 17;
constexpr double kParallel = 0.93;  // a cosine, above which a shift covers a ray
constexpr double kRayStart = 1.5, kRayStep = 0.75;

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Turns the shift to the vector's direction, if that has one.
void point_along(std::vector<double> vector, Shift& shift) {
  double largest = 0;
  for (const double x : vector) largest = std::max(largest, std::abs(x));
  if (!(largest > 1e-300 && std::isfinite(largest))) return;
  for (double& x : vector) x /= largest;
  const double length = std::sqrt(dot(vector, vector));
  for (double& x : vector) x /= length;
  shift.direction = std::move(vector);
}

/// The likeliest point of a given mean loss lies along that mean's gradient.
void turn_to_gradient(const ConditionalTransform& conditional, Shift& shift) {
  constexpr int kMostSteps = 12;         // which carry it from between two sectors to one of them
  constexpr double kSettled = 1 - 1e-4;  // the cosine of a step
  for (int step = 0; step < kMostSteps; ++step) {
    const std::vector<double> before = shift.direction;
    point_along(conditional.gradient(shift.point()), shift);
    if (dot(before, shift.direction) > kSettled) return;
  }
}

/// About the quantile if all the sectors shared one factor: the mean loss there, and a deviation.
double first_guess(const Obligors& obligors, double distance) {
  SmallObligors all = obligors.rest;
  StepMoments room;
  for (const Obligors::Large& large : obligors.largest) obligors.add(large.obligor, all, room);
  double mean = 0, variance = 0;
  const double index = obligors.economy.has_shock ? 0.65 * distance : 0.85 * distance;
  const double shock = obligors.economy.shock(index);
  const auto chance_of = [&](const kernels::DefaultRisk& risk) {
    return numeric::normal_tail(-risk.threshold * shock - risk.slope * index);
  };
  for (std::size_t c = 0; c < all.series.size(); ++c) {
    const double chance = chance_of(obligors.classes.risks()[c]);
    mean += chance * all.series[c][0];
    variance += chance * (all.series[c][1] + chance * all.series[c][2]);
  }
  for (const StepClasses::Class& own : obligors.step_classes.classes) {
    for (std::size_t j = 0; j < own.steps; ++j) {
      const double chance = chance_of(obligors.step_classes.risks[own.first_risk + j]);
      mean += chance * all.forms[own.first_term + j];
      variance += chance * all.forms[own.first_term + own.steps + j];
    }
  }
  return std::max(mean, 0.0) + std::sqrt(std::max(variance, 0.0));
}

/// A pilot's points, whose chances of a loss can be read once that loss is known.
struct Pilot {
  Pilot(const ConditionalTransform& conditional, const Shift& shift, const PointBlock& block) {
    Tile tile(conditional.obligors->economy);
    ShiftMixture({shift}, kPlainShare).draw(block, tile, [&] {
      conditional.evaluate(tile);
      add_tile(tile, sum);
      tiles.push_back(tile);
    });
  }

  /// The mean of the points along the direction, weighted by a reading. Nothing if that is all 0.
  [[nodiscard]] std::optional<double> mean_along(const std::vector<double>& direction,
                                                 const Reading& reading) const {
    double weight = 0, moment = 0;
    for (const Tile& tile : tiles) {
      alignas(64) std::array<double, kTile> chances, places{};
      reading.of_tile(tile.means.data(), tile.transform.data(), chances.data());
      kernels::active().affine_tile(nullptr, {direction.data(), 1, direction.size(), false},
                                    tile.points.data(), places.data());
      for (std::size_t s = 0; s < kTile; ++s) {
        const double term = chances[s] > 1e-9 ? tile.weights[s] * chances[s] : 0;
        weight += term;
        moment += term * places[s];
      }
    }
    return weight > 0 ? std::optional(moment / weight) : std::nullopt;
  }

  TransformSum sum;
  std::vector<Tile> tiles;
};

/// Points on the ray of each of the largest sectors, unless the main shift lies near that ray.
std::vector<Shift> ray_points(const ConditionalTransform& conditional, const Shift& main) {
  const Obligors& obligors = *conditional.obligors;
  const std::vector<double> losses = conditional.stressed_losses(5);
  std::vector<std::size_t> sectors(losses.size());
  std::iota(sectors.begin(), sectors.end(), 0);
  std::stable_sort(sectors.begin(), sectors.end(),
                   [&](auto a, auto b) { return std::abs(losses[a]) > std::abs(losses[b]); });
  sectors.resize(std::min(sectors.size(), kMostRays));
  const std::size_t factors = obligors.economy.factor_count;
  const double shock = obligors.economy.has_shock ? main.direction.back() : 0;
  std::vector<Shift> points;
  for (const std::size_t sector : sectors) {
    std::vector<double> direction(main.direction.size(), shock);
    const double side = std::copysign(std::sqrt(1 - shock * shock), losses[sector]);
    for (std::size_t j = 0; j < factors; ++j)
      direction[j] = side * obligors.portfolio.sectors[sector * factors + j];
    if (dot(direction, main.direction) > kParallel && main.length > kRayStart) continue;
    for (std::size_t k = 0; k < kRayPoints; ++k)
      points.push_back({0, kRayStart + kRayStep * static_cast<double>(k), direction});
  }
  return points;
}

/// Where several sectors can each cause the loss, so can all of them together, by less in each.
void cover_the_middle(std::vector<Shift>& shifts) {
  constexpr double kShare = 0.4;
  Shift middle{kShare, shifts[0].length, shifts[0].direction};
  std::vector<double> sum(middle.direction.size());
  for (const Shift& shift : shifts) {
    for (std::size_t j = 0; j < sum.size(); ++j) sum[j] += shift.direction[j];
  }
  point_along(sum, middle);
  if (dot(middle.direction, shifts[0].direction) < kParallel) shifts.push_back(middle);
}

/// Adds a shift for each sector that can cause the loss where few points would fall. `share` gives
/// a point's part in the measure, over that of an average point. False if they are too many.
bool cover_sectors(const Reading& share, Plan& plan) {
  // A ray is added if its terms are above their mean, and have a variance over what Sobol's points
  // leave of the main shift's. Beside the ray, they are far larger than on it.
  constexpr double kMostVariance = 0.1, kMostTerm = 5;
  constexpr double kLeastShare = 0.04;
  std::vector<Shift> points = ray_points(plan.conditional, plan.shifts[0]);
  std::vector<Tile> tiles((points.size() + kTile - 1) / kTile,
                          Tile(plan.conditional.obligors->economy));
  std::vector<double> shares(tiles.size() * kTile);
  for (std::size_t k = 0; k < points.size(); ++k) {
    for (std::size_t j = 0; j < points[k].direction.size(); ++j)
      tiles[k / kTile].points[j * kTile + k % kTile] = points[k].length * points[k].direction[j];
  }
  for (std::size_t t = 0; t < tiles.size(); ++t) {
    plan.conditional.evaluate(tiles[t]);
    share.of_tile(tiles[t].means.data(), tiles[t].transform.data(), &shares[t * kTile]);
  }
  plan.pilot_size += points.size();
  while (plan.shifts.size() <= kMostShifts) {
    const ShiftMixture mixture(plan.shifts, kPlainShare);
    for (Tile& tile : tiles) mixture.weigh(tile);
    double worst = kMostVariance;
    std::optional<Shift> needed;
    for (std::size_t first = 0; first < points.size(); first += kRayPoints) {
      double mass = 0, variance = 0, moment = 0;
      for (std::size_t k = first; k < first + kRayPoints; ++k) {
        const double own = std::max(shares[k], 0.0), radius = points[k].length;
        const double part =
            own * kRayStep * std::exp(-radius * radius / 2) / std::sqrt(2 * std::acos(-1.0));
        mass += part;
        moment += part * radius;
        variance += part * own * tiles[k / kTile].weights[k % kTile];
      }
      if (variance <= worst || variance <= kMostTerm * mass) continue;
      worst = variance;
      needed = {std::clamp(mass, kLeastShare, 1.0), moment / mass, points[first].direction};
    }
    if (!needed) {
      cover_the_middle(plan.shifts);
      return true;
    }
    plan.shifts[0].share = std::max(plan.shifts[0].share - needed->share, 0.3);
    plan.shifts.push_back(*needed);
  }
  return false;
}

/// The mean of the tail's reading and, for a shortfall, the excess's, each over its own mean.
Reading share_of_measure(const Inversion& inversion, const TransformSum& sum, double x,
                         bool shortfall) {
  Reading share{0, 0, std::vector<double>(2 * inversion.frequencies)};
  for (const int power : {kTail, shortfall ? kExcess : kTail}) {
    const Reading own = inversion.reading(power, x);
    const double scale = kPilotPoints / own(sum) / 2;
    share.by_weight += scale * own.by_weight;
    share.by_mean += scale * own.by_mean;
    for (std::size_t k = 0; k < own.by_transform.size(); ++k)
      share.by_transform[k] += scale * own.by_transform[k];
  }
  return share;
}

/// A mean loss that is convex in the sectors spreads the tail across the shift. By Laplace's method
/// its precision there is 1, less the curvature times the shift's length over the slope.
double deviation_across(const ConditionalTransform& conditional, const Shift& shift) {
  constexpr double kLeastPrecision = 0.7;  // a wider tail has other ways to the loss, and shifts
  const std::vector<double> point = shift.point();
  const double slope = dot(conditional.gradient(point), shift.direction);
  if (point.size() == 1 || !(slope > 0)) return 1;
  const double curvature =
      conditional.curvature_across(shift.direction, point) / static_cast<double>(point.size() - 1);
  return 1 / std::sqrt(std::clamp(1 - curvature * shift.length / slope, kLeastPrecision, 1.0));
}

std::optional<Plan> covered(const Reading& share, Plan plan) {
  if (!cover_sectors(share, plan)) return std::nullopt;
  if (plan.shifts.size() == 1) plan.deviation = deviation_across(plan.conditional, plan.shifts[0]);
  return plan;
}

bool is_served(double tail) { return tail >= kLeastTail && tail <= kLargestTail * 1.001; }

}  // namespace

std::optional<Plan> plan_for(const Obligors& obligors, const Aim& aim, double smoothing,
                             std::uint64_t seed) {
  double tail = aim.tail > 0 ? aim.tail : 1e-4;  // a threshold's is not yet known
  if (!obligors.served || !is_served(tail)) return std::nullopt;
  Shift shift{1, numeric::student_quantile(tail, kInfinity),
              std::vector<double>(obligors.economy.dimension())};
  shift.direction[0] = 1;
  double loss = aim.tail > 0 ? first_guess(obligors, shift.length) : aim.loss;
  std::optional<ConditionalTransform> conditional;
  for (int round = 0; round < kMostRounds && loss > 0 && std::isfinite(loss); ++round) {
    if (!conditional || aim.tail == 0 ||
        std::abs(loss / conditional->inversion.centre - 1) > 0.15) {
      const Inversion inversion(loss, smoothing, std::max(tail, kLeastTail), obligors.largest_gain);
      conditional = ConditionalTransform::of(obligors, inversion);
    }
    if (!conditional) return std::nullopt;
    if (round == 0)
      point_along(conditional->gradient(std::vector<double>(shift.direction.size())), shift);
    turn_to_gradient(*conditional, shift);
    const Inversion& inversion = conditional->inversion;
    const Pilot pilot(*conditional, shift,
                      {~seed, static_cast<std::uint64_t>(round), kPilotPoints});
    if (aim.tail > 0) loss = quantile_of(inversion, pilot.sum, tail * kPilotPoints);
    const Reading chance = inversion.reading(kTail, loss);
    if (aim.tail == 0) tail = chance(pilot.sum) / kPilotPoints;
    const std::optional<double> mean = pilot.mean_along(shift.direction, chance);
    const double before = shift.length;
    shift.length = std::clamp(mean.value_or(before + 1), 0.0, kLongestShift);
    if (std::abs(loss / inversion.centre - 1) > 0.15 || std::abs(shift.length - before) > 0.7)
      continue;
    if (!is_served(tail)) return std::nullopt;
    if (aim.tail == 0 && round == 0) continue;  // its transform was cut off for another tail
    // A sector that comes near the loss on its own will reach it with a little help from others.
    constexpr double kNear = 0.88;
    const Reading share = share_of_measure(inversion, pilot.sum, kNear * loss, aim.shortfall);
    Plan plan{*std::move(conditional),
              tail,
              {shift},
              static_cast<std::uint64_t>(round + 1) * kPilotPoints};
    return covered(share, std::move(plan));
  }
  return std::nullopt;
}

}  // namespace quantail::credit::transform
