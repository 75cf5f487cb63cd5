#include <algorithm>
#include <cmath>
#include <utility>

#include "families/portfolios/guided/planning.hpp"
#include "quantail/guided_sampler.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail {

struct GuidedSampler::Plan {
  guided::Model model;
  guided::Planned planned;
};

GuidedSampler::GuidedSampler(Plan plan) : plan_(std::make_shared<const Plan>(std::move(plan))) {}

GuidedSampler GuidedSampler::plain(GuidedModel model) {
  guided::Model checked(std::move(model));
  guided::GuideMixture mixture{{guided::spread_component(checked.guide.size(), 1)},
                               guided::Weighting::none,
                               checked.guide.df()};
  return GuidedSampler({std::move(checked), {std::move(mixture), 0, {}}});
}

GuidedSampler GuidedSampler::tilted(GuidedModel model, const std::vector<Measure>& measures,
                                    const GuidedTilt& tilt, const Run& run) {
  guided::Model checked(std::move(model));
  guided::Planned planned = guided::plan_published(checked, measures, tilt, run);
  return GuidedSampler({std::move(checked), std::move(planned)});
}

GuidedSampler GuidedSampler::adaptive(GuidedModel model, const std::vector<Measure>& measures,
                                      const Run& run, const Execution& execution) {
  return adaptive(std::move(model), measures, run, execution, LineSampling::if_better);
}

GuidedSampler GuidedSampler::adaptive(GuidedModel model, const std::vector<Measure>& measures,
                                      const Run& run, const Execution& execution,
                                      LineSampling lines) {
  guided::Model checked(std::move(model));
  guided::Planned planned = guided::plan_adaptive(checked, measures, run, execution, lines);
  if (planned.rays) checked.round_root();  // their directions have no more digits
  return GuidedSampler({std::move(checked), std::move(planned)});
}

void GuidedSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                         double* log_likelihood_ratios) const {
  draw(seed, first, count, losses, log_likelihood_ratios, nullptr);
}

void GuidedSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                         double* log_likelihood_ratios, double* factors) const {
  require(count <= kMaxBlockSize, "count is ", count, "; a block holds at most ", kMaxBlockSize,
          ".");
  const guided::Output output{losses, log_likelihood_ratios, nullptr, factors};
  if (const auto& lines = plan_->planned.lines; lines && lines->layout(count).lines > 0) {
    lines->draw(plan_->model, seed, first, count, output);
  } else if (const auto& own = plan_->planned.rays; own && count >= rays::RaySampler::kFewestRays) {
    own->draw(plan_->model, seed, first, count, output);
  } else {
    plan_->planned.mixture.draw(plan_->model, seed, first, count, output);
  }
  if (const auto* marginals = plan_->model.marginals(); marginals != nullptr && factors != nullptr)
    marginals->map().apply_to_rows(factors, count, factors);
}

bool GuidedSampler::samples_lines() const { return plan_->planned.lines.has_value(); }
bool GuidedSampler::samples_rays() const { return plan_->planned.rays.has_value(); }

std::uint64_t GuidedSampler::least_block() const {
  // Sobol's points are the more even, the more of them a block holds.
  return samples_rays() || samples_lines() ? kMaxBlockSize : kLeastBlock;
}

std::uint64_t GuidedSampler::first_stage() const { return plan_->planned.first_stage; }

bool GuidedSampler::stratified() const {
  const auto& components = plan_->planned.mixture.components;
  return samples_rays() || components.size() > 1 || !components[0].probabilities.empty();
}

double GuidedSampler::cost() const {
  if (const auto& own = plan_->planned.rays) return own->cost(plan_->model);
  return samples_lines() ? guided::LineSampler::cost(plan_->model)
                         : plan_->planned.mixture.cost(plan_->model);
}

std::uint64_t GuidedSampler::pilot_size() const { return plan_->planned.evaluations; }
PilotScenarios GuidedSampler::pilot() const { return plan_->planned.pilot.scenarios(); }
std::size_t GuidedSampler::factor_count() const { return plan_->model.mean.size(); }
double GuidedSampler::tail_index() const { return guided::tail_index(plan_->model); }

double GuidedSampler::moment_limit(double exponent) const {
  const guided::Model& model = plan_->model;
  const bool bounded =
      model.revaluation ? model.revaluation->growth() == 0 : std::isfinite(model.guide.supremum());
  if (bounded) return kInfinity;
  double deepest = 0;  // the normal depth of a tail whose probability is about exp(psi)
  for (const guided::Component& component : plan_->planned.mixture.components) {
    deepest = std::max(deepest, std::sqrt(std::max(-2 * component.log_transform, 0.0)));
  }
  const double df = model.guide.df();
  const double df_ratio = std::isinf(df) ? 1 : plan_->planned.mixture.sampled_df / df;
  return samplers::moment_limit(exponent, tail_index(), df_ratio, deepest);
}

double GuidedSampler::guide_share() const {
  double share = 0;
  for (const guided::Component& component : plan_->planned.mixture.components) {
    if (component.follows_guide) share += component.share;
  }
  return share;
}

}  // namespace quantail
