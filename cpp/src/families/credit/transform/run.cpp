#include <algorithm>
#include <cmath>
#include <utility>

#include "families/credit/transform/average.hpp"
#include "families/credit/transform/hidden_error.hpp"
#include "families/credit/transform/planning.hpp"
#include "random/sobol.hpp"
#include "require.hpp"
#include "samplers/stopping.hpp"

namespace quantail {
namespace {

using credit::transform::Aim;
using credit::transform::Average;
using credit::transform::ConditionalTransform;
using credit::transform::Inversion;

// The kernel's width over the loss, at first. A narrower one needs more frequencies and takes more
// obligors exactly, so each halving costs about four times as much.
constexpr double kSmoothing = 0.05;
constexpr int kMostHalvings = 2;

/// The approximation may add about the error that drawing the defaults would leave.
double allowed_error(const Run& run) {
  constexpr double kOfOneScenario = 0.3, kMost = 3e-3;
  return std::min(std::max(kOfOneScenario / std::sqrt(static_cast<double>(run.n)), run.rtol / 4),
                  kMost);
}

std::optional<Aim> aim_of(const std::vector<Measure>& measures, double unit) {
  std::optional<Aim> aim;
  for (const Measure& measure : measures) {
    Aim own{0, 0, std::holds_alternative<ES>(measure)};
    if (const auto* var = std::get_if<VaR>(&measure)) own.tail = tail_of(var->level);
    if (const auto* es = std::get_if<ES>(&measure)) own.tail = tail_of(es->level);
    if (const auto* event = std::get_if<TailProbability>(&measure))
      own.loss = event->threshold / unit;
    if (std::holds_alternative<Distortion>(measure)) return std::nullopt;
    require(!aim || (aim->tail == own.tail && aim->loss == own.loss),
            "the measures have several levels or thresholds; ask for a tail for each.");
    own.shortfall = own.shortfall || (aim && aim->shortfall);
    aim = own;
  }
  return aim;
}

/// The largest ratios among the measures: of the approximation's error to that allowed, and of the
/// interval to that which `rtol` asks for.
struct Ratios {
  double error = 0, width = 0;
};

std::optional<Ratios> ratios_of(const Average& average, const std::vector<Measure>& measures,
                                double rtol) {
  Ratios worst;
  for (const Measure& measure : measures) {
    const std::optional<TransformEstimate> result = average.estimate(measure);
    if (!result || !result->estimate.caveats.empty()) return std::nullopt;
    worst.error = std::max(worst.error, average.error_ratio(measure, *result));
    const Estimate& estimate = result->estimate;
    // More points are of no use once the approximation is most of the error.
    if (rtol == 0 || estimate.standard_error < result->approximation_error / 3) continue;
    const double width =
        std::hypot(estimate.upper - estimate.lower, 2 * 1.96 * result->approximation_error);
    worst.width = std::max(worst.width, samplers::width_ratio(estimate.value, width, false, rtol));
  }
  return worst;
}

/// Runs on from the first stage. False if a check fails.
bool complete(Average& average, const std::vector<Measure>& measures, const Run& run, Ratios ratios,
              const Execution& execution) {
  const std::uint64_t most = (run.n - average.pilot_size) / average.block_size;
  while (average.blocks < most && (run.rtol == 0 || ratios.width > 1)) {
    constexpr double kMostGrowth = 8;  // a small sample misjudges its own error
    const double wanted =
        samplers::stage_growth(ratios.width, kMostGrowth) * static_cast<double>(average.blocks);
    if (run.rtol > 0 && execution.progress != nullptr) {
      execution.progress->expected = static_cast<std::uint64_t>(std::min(
          samplers::needed_growth(ratios.width) * average.size(), static_cast<double>(run.n)));
    }
    average.extend(run.rtol > 0 ? std::min(static_cast<std::uint64_t>(wanted), most) : most,
                   execution);
    const std::optional<Ratios> next = ratios_of(average, measures, run.rtol);
    if (!next) return false;
    ratios = *next;
  }
  return ratios.error <= 1;
}

/// The largest block that leaves enough sections, or for a loose tolerance the smallest.
std::size_t block_size_for(const Run& run, std::uint64_t points) {
  constexpr double kLoose = 0.005;  // which the least number of points often meets
  std::size_t size = run.rtol >= kLoose ? kernels::kTile : random::kSobolPoints;
  while (size * kLeastSections > points) size /= 2;
  return size;
}

}  // namespace

CreditTransform::CreditTransform(CreditPortfolio portfolio)
    : obligors_(std::make_shared<const credit::transform::Obligors>(std::move(portfolio))) {}

std::optional<CreditTail> CreditTransform::tail(const std::vector<Measure>& measures,
                                                const Run& run, const Execution& execution) const {
  const std::optional<Aim> aim = aim_of(measures, obligors_->unit);
  if (!aim) return std::nullopt;
  std::optional<credit::transform::Plan> plan = plan_for(*obligors_, *aim, kSmoothing, run.seed);
  if (!plan || run.n < plan->pilot_size + kLeastSections * kernels::kTile) return std::nullopt;
  const double centre = plan->conditional.inversion.centre;
  const auto unseen = hidden_error(plan->conditional, plan->shifts[0].point());
  const double hidden = std::hypot(unseen.interpolation, unseen.lattice);
  if (!(hidden <= allowed_error(run) * centre)) return std::nullopt;

  std::optional<ConditionalTransform> conditional = std::move(plan->conditional);
  for (int halvings = 1; conditional; ++halvings) {
    const auto average = std::make_shared<Average>(
        obligors_, *std::move(conditional),
        credit::transform::ShiftMixture(plan->shifts, credit::transform::kPlainShare,
                                        plan->deviation),
        run.seed, block_size_for(run, run.n - plan->pilot_size));
    average->pilot_size = plan->pilot_size;
    average->hidden = unseen;
    average->allowed_error = allowed_error(run);
    average->extend(kLeastSections, execution);
    const std::optional<Ratios> first = ratios_of(*average, measures, run.rtol);
    if (!first) return std::nullopt;
    const auto narrower = [&]() -> std::optional<ConditionalTransform> {
      if (halvings > kMostHalvings) return std::nullopt;
      return ConditionalTransform::of(
          *obligors_, Inversion(centre, std::ldexp(kSmoothing, -halvings), plan->tail,
                                obligors_->largest_gain));
    };
    // With no tolerance to stop at, a smoothing error near the allowed one would waste the points.
    const double wanted =
        run.rtol > 0 ? 1 : std::max(0.3, 1.5 * hidden / centre / allowed_error(run));
    conditional = first->error > wanted ? narrower() : std::nullopt;
    if (conditional) continue;
    if (first->error <= 1 && complete(*average, measures, run, *first, execution))
      return CreditTail(average);
    conditional = narrower();
  }
  return std::nullopt;
}

CreditTail::CreditTail(std::shared_ptr<const Average> average) : average_(std::move(average)) {}

std::optional<TransformEstimate> CreditTail::estimate(const Measure& measure) const {
  const std::optional<TransformEstimate> result = average_->estimate(measure);
  return result && average_->error_ratio(measure, *result) <= 1 ? result : std::nullopt;
}

std::uint64_t CreditTail::pilot_size() const { return average_->pilot_size; }
std::size_t CreditTail::design_points() const { return average_->mixture.shifts().size(); }
std::size_t CreditTail::large_obligors() const { return average_->conditional.large_count; }

}  // namespace quantail
