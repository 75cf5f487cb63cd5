// Choosing the drifts of a `Steered` mixture for a list of measures.
#include <algorithm>
#include <cmath>
#include <map>

#include "families/diffusions/cumulant.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::paths {
namespace {

/// A loss to aim at. One that stands for a quantile lies a little under it.
struct Mark {
  double loss;
  double tail;
  bool threshold;
};

struct Marks {
  std::vector<Mark> marks;
  std::uint64_t evaluations = 0;
  samplers::RankedLosses pilot;  ///< the last
};

void add(Steered& plan, Drift drift, double share) {
  plan.drifts.push_back(std::move(drift));
  plan.shares.push_back(share);
}

/// Gives the true distribution `share`, and scales the others to fill the rest.
void defend(Steered& plan, double share) {
  double total = 0;
  for (const double other : plan.shares) total += other;
  for (double& other : plan.shares) other *= (1 - share) / total;
  if (share > 0) add(plan, {{}, kInfinity}, share);
}

Steered tilts_at(const PathLoss& model, const Cumulant& guide, const std::vector<Mark>& marks,
                 double cut) {
  Steered plan;
  plan.deferred = std::holds_alternative<Heston>(model.process) && !model.worst;
  for (const Mark& mark : marks) {
    const double tilt = guide.at_loss(mark.loss).tilt;
    add(plan, {guide.directions(tilt), mark.loss, false, tilt, cut}, 1);
  }
  defend(plan, 0.05);
  return plan;
}

samplers::RankedLosses run_pilot(const PathLoss& model, const Steered& plan, std::uint64_t seed,
                                 std::size_t size, const Execution& execution) {
  return {size, kNativeLanes, execution,
          [&](auto first, auto count, double* losses, double* log_ratios) {
            plan.draw(model, {{seed, first, count}}, losses, log_ratios);
          }};
}

/// Thresholds are known. Quantiles come from the guide, and then from pilots under its tilts. A
/// drift leaves almost no paths under its aim, so the aim keeps three of the pilot's errors away.
Marks find_marks(const PathLoss& model, const Cumulant& guide, const std::vector<Measure>& measures,
                 const Run& run, const Execution& execution) {
  std::map<double, double> thresholds;  // by their tails
  const auto tail_at = [&](double loss) {
    const double tail = std::clamp(guide.at_loss(loss).tail, 1e-300, 0.5);
    double& least = thresholds.try_emplace(tail, loss).first->second;
    least = std::min(least, loss);
    return tail;
  };
  Marks found;
  for (const double tail : samplers::tails_to_aim_at(measures, kInfinity, tail_at)) {
    const auto given = thresholds.find(tail);
    const bool known = given != thresholds.end();
    found.marks.push_back(
        {known ? given->second : guide.at_tail(std::min(2 * tail, 0.5)).loss, tail, known});
  }
  const auto size = static_cast<std::size_t>(std::min<std::uint64_t>(run.n / 16, 4096));
  bool settled = std::all_of(found.marks.begin(), found.marks.end(),
                             [](const Mark& m) { return m.threshold; });
  for (int round = 0; round < 3 && size >= 20 && !settled; ++round) {
    found.evaluations += size;
    const samplers::RankedLosses& pilot = found.pilot =
        run_pilot(model, tilts_at(model, guide, found.marks, 0.5),
                  samplers::pilot_seed(run.seed, found.evaluations), size, execution);
    settled = true;
    for (Mark& mark : found.marks) {
      if (mark.threshold) continue;
      const double support =
          pilot.effective_sample_size(pilot.count_above(pilot.quantile(mark.tail)));
      mark.loss = pilot.quantile(mark.tail * (1.02 + 3 / std::sqrt(support + 1)));
      settled = settled &&
                support * 30 * static_cast<double>(found.marks.size()) > static_cast<double>(size);
    }
  }
  return found;
}

}  // namespace

Steered plan_tilted(const PathLoss& model, const std::vector<Measure>& measures, const Run& run,
                    const Execution& execution) {
  const Cumulant guide(model);
  const Marks found = find_marks(model, guide, measures, run, execution);
  Steered plan = tilts_at(model, guide, found.marks, 0.85);
  plan.evaluations = found.evaluations;
  plan.pilot = found.pilot;
  return plan;
}

Steered plan_elastic(const PathLoss& model, const std::vector<Measure>& measures,
                     const Elasticity& elasticity, const Run& run, const Execution& execution) {
  const Price price(model);
  // The change of drift acts on W, of which the variance's noise is the part rho.
  const auto along_price = [&](double push) -> std::vector<Direction> {
    if (!price.stochastic) return {{push, 0}};
    return {{push * price.rho, push * std::sqrt(1 - price.rho * price.rho)}};
  };
  Steered plan;
  if (elasticity.rule == Elasticity::Rule::constant) {
    require(std::abs(elasticity.value) <= 1e6, "the elasticity is ", elasticity.value,
            "; give a number such as -7.5, of at most 1e6 in size.");
    add(plan, {along_price(elasticity.value), kInfinity}, 1);
    return plan;
  }
  plan.hazard = HazardRule(elasticity);
  const auto aim_at = [&](double loss, double share) {
    add(plan, {loss < price.x0 ? along_price(-1) : std::vector<Direction>(), loss, true}, share);
  };
  if (elasticity.aim) {
    require(std::isfinite(*elasticity.aim), "aim is ", *elasticity.aim, "; give a finite loss.");
    aim_at(*elasticity.aim, 1);
  } else {
    const Cumulant guide(model);
    const Marks found = find_marks(model, guide, measures, run, execution);
    plan.evaluations = found.evaluations;
    plan.pilot = found.pilot;
    for (const Mark& mark : found.marks) {
      aim_at(mark.loss, 1);
      if (mark.threshold) continue;
      aim_at(guide.at_tail(std::min(4 * guide.at_loss(mark.loss).tail + 1e-300, 0.5)).loss, 0.2);
    }
  }
  const auto beyond_aim = [&](const Measure& measure) {
    const auto* event = std::get_if<TailProbability>(&measure);
    return event != nullptr && event->threshold >= plan.drifts.front().aim;
  };
  defend(plan, std::all_of(measures.begin(), measures.end(), beyond_aim) ? 0 : 0.1);
  return plan;
}

}  // namespace quantail::paths
