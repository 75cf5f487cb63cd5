#include <algorithm>
#include <cmath>
#include <utility>

#include "families/portfolios/guided/planning.hpp"
#include "quantail/guided_sampler.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail {
namespace {

void check(const GuidedModel& model) {
  const std::size_t factors = model.mean.size();
  require(model.root.size() == factors * model.guide.size(), "root has ", model.root.size(),
          " numbers; give ", model.guide.size(), " for each of the ", factors, " factors.");
  require(!model.revaluation || model.revaluation->factor_count() == factors, "mean has ", factors,
          " entries; give one for each factor of the revaluation.");
  const auto finite = [](double x) { return std::isfinite(x); };
  require(std::all_of(model.mean.begin(), model.mean.end(), finite) &&
              std::all_of(model.root.begin(), model.root.end(), finite),
          "an entry of mean or root is not finite.");
  samplers::check_df(model.guide.df());
}

}  // namespace

struct GuidedSampler::Plan {
  GuidedModel model;
  guided::Planned planned;
};

GuidedSampler::GuidedSampler(Plan plan) : plan_(std::make_shared<const Plan>(std::move(plan))) {}

GuidedSampler GuidedSampler::plain(GuidedModel model) {
  check(model);
  guided::Mixture mixture{
      {guided::spread_component(model.guide.size(), 1)}, guided::Weighting::none, model.guide.df()};
  return GuidedSampler({std::move(model), {std::move(mixture), 0, {}}});
}

GuidedSampler GuidedSampler::tilted(GuidedModel model, const std::vector<Measure>& measures,
                                    const GuidedTilt& tilt, const Run& run) {
  check(model);
  guided::Planned planned = guided::plan_published(model, measures, tilt, run);
  return GuidedSampler({std::move(model), std::move(planned)});
}

GuidedSampler GuidedSampler::adaptive(GuidedModel model, const std::vector<Measure>& measures,
                                      const Run& run, const Execution& execution) {
  check(model);
  guided::Planned planned = guided::plan_adaptive(model, measures, run, execution);
  return GuidedSampler({std::move(model), std::move(planned)});
}

void GuidedSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                         double* log_likelihood_ratios) const {
  draw(seed, first, count, losses, log_likelihood_ratios, nullptr);
}

void GuidedSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                         double* log_likelihood_ratios, double* factors) const {
  require(count <= kMaxBlockSize, "count is ", count, "; a block holds at most ", kMaxBlockSize,
          ".");
  plan_->planned.mixture.draw(plan_->model, seed, first, count,
                              {losses, log_likelihood_ratios, nullptr, factors});
}

bool GuidedSampler::stratified() const {
  const auto& components = plan_->planned.mixture.components;
  return components.size() > 1 || !components[0].probabilities.empty();
}

double GuidedSampler::cost() const {
  const GuidedModel& model = plan_->model;
  const auto size = static_cast<double>(model.guide.size());
  const double drawing = 20 + 5 * size * plan_->planned.mixture.candidates;
  if (!model.revaluation) return drawing;
  return drawing + size * static_cast<double>(factor_count()) / 12 + model.revaluation->cost();
}

std::uint64_t GuidedSampler::pilot_size() const { return plan_->planned.evaluations; }
PilotScenarios GuidedSampler::pilot() const { return plan_->planned.pilot.scenarios(); }
std::size_t GuidedSampler::factor_count() const { return plan_->model.mean.size(); }
double GuidedSampler::tail_index() const { return guided::tail_index(plan_->model); }

double GuidedSampler::moment_limit(double exponent) const {
  const GuidedModel& model = plan_->model;
  const bool bounded =
      model.revaluation ? model.revaluation->growth() == 0 : std::isfinite(model.guide.supremum());
  if (bounded) return kInfinity;
  double deepest = 0;  // the normal depth of a tail whose probability is about exp(psi)
  for (const guided::Component& component : plan_->planned.mixture.components) {
    deepest = std::max(deepest, std::sqrt(std::max(-2 * component.log_transform, 0.0)));
  }
  return samplers::moment_limit(exponent, tail_index(),
                                plan_->planned.mixture.sampled_df / model.guide.df(), deepest);
}

double GuidedSampler::guide_share() const {
  double share = 0;
  for (const guided::Component& component : plan_->planned.mixture.components) {
    if (component.follows_guide) share += component.share;
  }
  return share;
}

}  // namespace quantail
