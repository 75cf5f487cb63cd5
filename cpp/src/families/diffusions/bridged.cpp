#include "families/diffusions/bridged.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"
#include "samplers/lines/tuning.hpp"

namespace quantail::paths {
namespace {

using lines::Vector;
using numeric::Rows;

constexpr std::size_t kMostCoordinates = 128;  // spans of time; each costs a path in every slope
// A mean-reverting equation can have its worst loss at any step, each by shocks of its own.
constexpr std::size_t kMostCoordinatesIfWorst = 512;

/// Standardised increments: a row for each segment and motion. Without rows, the steps are free.
struct Increments {
  const double* rows;
  std::size_t stride, segments;
};

/// Takes a segment's `steps`, whose draws must add up to `rest`. A probe takes them evenly.
void cross(Chain& chain, std::uint32_t steps, Rows& rest, std::size_t count, Noise* noise) {
  const kernels::Table& table = kernels::active();
  Rows draws(rest.size());
  for (; steps > 1; --steps) {
    const double share = 1.0 / steps;
    for (std::size_t at = 0; at < rest.size(); at += count) {
      table.combine(share, &rest[at], noise != nullptr ? std::sqrt(1 - share) : 0,
                    noise != nullptr ? noise->next() : &rest[at], count, &draws[at]);
    }
    table.combine(1, rest.data(), -1, draws.data(), rest.size(), rest.data());
    chain.advance(draws.data());
  }
  chain.advance(rest.data());
}

void walk_freely(Chain& chain, std::uint32_t steps, std::size_t motions, const Lanes& lanes) {
  Noise noise(lanes, kStepStream);
  Rows draws(motions * lanes.count);
  for (std::uint32_t step = 0; step < steps; ++step) {
    for (std::size_t j = 0; j < motions; ++j) {
      std::copy_n(noise.next(), lanes.count, &draws[j * lanes.count]);
    }
    chain.advance(draws.data());
  }
}

/// Writes a row of losses. A probe of the worst loss writes one for each segment.
void walk_lanes(const PathLoss& model, const Walk& walk, const Increments& given, double* losses) {
  const std::size_t count = walk.lanes.count;
  const std::size_t motions = motions_of(model);
  const std::unique_ptr<Chain> chain = make_chain(model, walk);
  if (given.segments == 0) walk_freely(*chain, model.steps, motions, walk.lanes);
  Noise noise(walk.lanes, kStepStream);
  Rows rest(motions * count);
  for (std::size_t s = 0; s < given.segments; ++s) {
    if (s > 0 && walk.probing && model.worst) chain->losses(std::exchange(losses, losses + count));
    const std::uint32_t steps = segment_start(s + 1, given.segments, model.steps) -
                                segment_start(s, given.segments, model.steps);
    for (std::size_t j = 0; j < motions; ++j) {
      const double* row = given.rows + (s * motions + j) * given.stride;
      kernels::active().combine(std::sqrt(steps), row, 0, row, count, &rest[j * count]);
    }
    cross(*chain, steps, rest, count, walk.probing ? nullptr : &noise);
  }
  chain->losses(losses);
}

/// A user's functions cost least in the fewest calls.
std::size_t lanes_of(const PathLoss& model) {
  return std::holds_alternative<Diffusion>(model.process) ? kMaxBlockSize : kNativeLanes;
}

void walk_block(const PathLoss& model, const Walk& block, const Vector& coordinates,
                std::size_t segments, double* losses) {
  for (std::size_t start = 0; start < block.lanes.count; start += lanes_of(model)) {
    Walk walk = block;
    walk.lanes.first += start;
    walk.lanes.count = std::min(lanes_of(model), block.lanes.count - start);
    walk_lanes(model, walk,
               {segments > 0 ? &coordinates[start] : nullptr, block.lanes.count, segments},
               losses + start);
  }
}

/// The loss of the smooth path through each point. The worst loss has a branch for each segment.
lines::Landscape landscape_of(const PathLoss& model, std::size_t segments,
                              const Execution& execution) {
  const std::size_t size = segments * motions_of(model);
  const std::size_t branches = model.worst ? segments : 1;
  const auto losses = [=, &model, &execution](const Vector& points) {
    const std::size_t total = points.size() / size;
    const std::size_t most = lanes_of(model);
    Vector found(total * branches);
    parallel::parallel_for((total + most - 1) / most, execution, [&](std::size_t part) {
      const std::size_t first = part * most;
      const std::size_t count = std::min(most, total - first);
      Vector rows(size * count);
      Vector out(branches * count);
      for (std::size_t k = 0; k < rows.size(); ++k) {
        rows[k] = points[(first + k % count) * size + k / count];
      }
      walk_lanes(model, {{0, 0, count}, false, true}, {rows.data(), count, segments}, out.data());
      for (std::size_t k = 0; k < out.size(); ++k) {
        found[(first + k % count) * branches + k / count] = out[k];
      }
    });
    return found;
  };
  return {size, branches, 0.02, losses};
}

/// GBM's final loss is all but a function of W at the horizon, so it needs no search and no pilot.
/// Nothing if Euler's steps are so long that one of them alone may cause the loss.
std::optional<lines::ShiftMixture> lognormal_mixture(const PathLoss& model,
                                                     const std::vector<lines::Target>& targets,
                                                     const Run& run) {
  if (model.worst || !std::holds_alternative<GBM>(model.process)) return std::nullopt;
  const Price price(model);
  const double steps = model.steps;
  const double deviation = std::sqrt(price.v0 * model.horizon);
  const double growth = price.drift * model.horizon;
  const double shock = price.logs ? 0 : deviation / std::sqrt(steps);
  const auto place_of = [&](double loss) {
    const double y = price.log_of(loss);
    if (price.logs) return (growth - deviation * deviation / 2 - y) / deviation;
    // Equal steps would end at y, but for the drag of their spread about the mean.
    const double factor = std::exp(y / steps);
    const double drag = shock * shock * (steps - 1) / 2 / (factor * factor);
    return (growth - steps * std::expm1((y + drag) / steps)) / deviation;
  };
  if (deviation == 0 || (!price.logs && std::abs(growth) > steps / 10)) return std::nullopt;
  constexpr double kDefensive = 0.05;  // bounds each likelihood ratio by 20 (Hesterberg, 1995)
  std::vector<lines::Aim> aims{{kDefensive, 0, {}}};
  for (const lines::Target& target : targets) {
    const double found = target.threshold ? place_of(*target.threshold) : target.depth;
    const double place =
        std::isnan(found) ? lines::kDeepest : std::clamp(found, -6.0, lines::kDeepest);
    if (shock * (place + 3) > 1 || (shock > 0 && std::isnan(found))) return std::nullopt;
    aims.push_back(
        {(1 - kDefensive) / static_cast<double>(targets.size()), std::max(place, 0.0), {}});
    if (target.sharp && place != 0) {
      aims.back().edge = {place, std::max(0.01, shock * (0.75 + shock * std::abs(place)))};
    }
  }
  return lines::ShiftMixture{{{-1}}, {lines::Line(aims, samplers::block_size(run))}, {1}, {}, {}};
}

}  // namespace

void Bridged::draw(const PathLoss& model, const Walk& walk, double* losses,
                   double* log_ratios) const {
  const Lanes& lanes = walk.lanes;
  if (!stratified()) {
    std::fill_n(log_ratios, lanes.count, 0);
    walk_block(model, walk, {}, 0, losses);
    return;
  }
  const lines::Points points =
      mixture.draw({lanes.seed, lanes.first, 0, lines::kPointStream}, lanes.count);
  std::copy(points.log_ratios.begin(), points.log_ratios.end(), log_ratios);
  walk_block(model, walk, points.coordinates, mixture.directions[0].size() / motions_of(model),
             losses);
}

Bridged plan_bridged(const PathLoss& model, const std::vector<Measure>& measures, const Run& run,
                     const Execution& execution) {
  const std::vector<lines::Target> targets = lines::targets_of(measures);
  if (auto mixture = lognormal_mixture(model, targets, run))
    return {std::move(*mixture), 0, false, {}};
  const std::uint64_t budget = std::min<std::uint64_t>(run.n / 6, 30'000);
  const std::size_t motions = motions_of(model);
  // A slope costs a path for each coordinate, and each motion may lead to a region of its own.
  const bool any_step = model.worst && std::holds_alternative<Diffusion>(model.process);
  const std::size_t slopes = std::max<std::size_t>(any_step ? 6 : 30, 4 * motions);
  const auto coordinates = static_cast<std::size_t>(std::min<std::uint64_t>(
      budget / slopes, any_step ? kMostCoordinatesIfWorst : kMostCoordinates));
  const std::size_t segments = std::clamp<std::size_t>(coordinates / motions, 1, model.steps);
  lines::Survey survey = lines::find_design_points(landscape_of(model, segments, execution),
                                                   targets, budget, run.seed);
  if (survey.regions.empty()) return {{}, survey.evaluations, false, {}};
  const auto evaluate = [&](const lines::Points& points, std::uint64_t seed, std::uint64_t first,
                            double* losses) {
    walk_block(model, {{seed, first, points.log_ratios.size()}}, points.coordinates, segments,
               losses);
  };
  lines::Tuned tuned = lines::tune(std::move(survey), targets, evaluate, run, execution);
  return {std::move(tuned.mixture), tuned.evaluations, tuned.may_miss_losses,
          std::move(tuned.pilot)};
}

}  // namespace quantail::paths
