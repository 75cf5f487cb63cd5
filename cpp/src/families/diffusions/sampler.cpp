#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "families/diffusions/bridged.hpp"
#include "families/diffusions/steered.hpp"
#include "quantail/path_sampler.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail {
namespace {

/// Its final value has the same distribution for any number of steps.
bool is_lognormal(const PathLoss& model) {
  const auto* gbm = std::get_if<GBM>(&model.process);
  return gbm != nullptr && gbm->scheme == GBM::Scheme::exact && !model.worst;
}

PathLoss shortened(PathLoss model) {
  paths::check(model);
  if (is_lognormal(model)) model.steps = 1;
  return model;
}

/// The standard error of the difference of two estimates from the same scenarios.
double paired_error(const Estimate& a, const Estimate& b) {
  const double apart = std::hypot(a.standard_error, b.standard_error);
  if (!std::isfinite(apart) || a.section_errors.size() != b.section_errors.size()) return apart;
  return std::inner_product(
      a.section_errors.begin(), a.section_errors.end(), b.section_errors.begin(), 0.0,
      [](double sum, double x) { return std::hypot(sum, x); }, std::minus<>());
}

}  // namespace

struct PathSampler::Plan {
  PathLoss model;
  std::variant<paths::Bridged, paths::Steered> route;
};

PathSampler::PathSampler(Plan plan) : plan_(std::make_shared<const Plan>(std::move(plan))) {}

PathSampler PathSampler::plain(PathLoss model) {
  return PathSampler({shortened(std::move(model)), paths::Bridged{}});
}

PathSampler PathSampler::elastic(PathLoss model, const std::vector<Measure>& measures,
                                 const Elasticity& elasticity, const Run& run,
                                 const Execution& execution) {
  paths::check(model);
  paths::Steered route =
      paths::plan_elastic(model, measures, elasticity, samplers::planned(run), execution);
  return PathSampler({std::move(model), std::move(route)});
}

PathSampler PathSampler::adaptive(PathLoss model, const std::vector<Measure>& measures,
                                  const Run& run, const Execution& execution) {
  Plan plan{shortened(std::move(model)), paths::Bridged{}};
  if (std::holds_alternative<Heston>(plan.model.process)) {
    plan.route = paths::plan_tilted(plan.model, measures, samplers::planned(run), execution);
  } else {
    plan.route = paths::plan_bridged(plan.model, measures, samplers::planned(run), execution);
  }
  return PathSampler(std::move(plan));
}

PathSampler PathSampler::halved() const {
  PathSampler finer = *this;
  finer.halved_ = !is_lognormal(plan_->model);
  return finer;
}

StepBias PathSampler::step_bias(const Estimate& whole, const Estimate& halves) const {
  const double gain = 1 / (1 - (plan_->model.worst ? std::sqrt(0.5) : 0.5));
  return {gain * (whole.value - halves.value), gain * paired_error(whole, halves)};
}

void PathSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                       double* log_likelihood_ratios) const {
  require(count <= kMaxBlockSize, "count is ", count, "; a block holds at most ", kMaxBlockSize,
          ".");
  if (count == 0) return;
  const paths::Walk walk{{seed, first, count}, halved_};
  std::visit(
      [&](const auto& route) { route.draw(plan_->model, walk, losses, log_likelihood_ratios); },
      plan_->route);
}

bool PathSampler::stratified() const {
  return std::visit([](const auto& route) { return route.stratified(); }, plan_->route);
}

bool PathSampler::may_miss_losses() const {
  const auto* route = std::get_if<paths::Bridged>(&plan_->route);
  return route != nullptr && route->may_miss_losses;
}

double PathSampler::cost() const {
  return 50 + 6.0 * plan_->model.steps * static_cast<double>(paths::motions_of(plan_->model));
}

PilotScenarios PathSampler::pilot() const {
  if (halved_) return {};  // its paths are of another chain
  return std::visit([](const auto& route) { return route.pilot.scenarios(); }, plan_->route);
}

std::uint64_t PathSampler::pilot_size() const {
  return std::visit([](const auto& route) { return route.evaluations; }, plan_->route);
}

}  // namespace quantail
