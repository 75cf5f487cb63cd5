#include "quantail/tilted_sampler.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"
#include "numeric/student.hpp"
#include "random/philox.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail {
namespace {

using samplers::kLeastDf;

// Streams of the counter: one for the scenarios, one for turning each block's strata.
constexpr std::uint32_t kScenarios = 0;
constexpr std::uint32_t kRotations = 1;  // the stream that turns a block's strata

void check(const LinearLoss& loss) {
  require(std::isfinite(loss.location), "location is ", loss.location, "; give a finite number.");
  require(loss.scale > 0 && loss.scale < kInfinity, "scale is ", loss.scale,
          "; give a positive number.");
  samplers::check_df(loss.df);
}

kernels::Tilt normal_tilt(double aim) { return {aim, aim * aim / 2, 0, 0}; }

/// X = Z / sqrt(V), with V gamma of shape and rate df / 2. The tilt gives Z the mean aim sqrt(V),
/// and V the mean 1 / (1 + aim^2 / df), here with the shape sampled_df / 2.
kernels::Tilt student_tilt(double aim, double df, double sampled_df) {
  const long double shape = df / 2;
  const long double sampled = sampled_df / 2;
  const long double rate = sampled * (1 + aim * aim / df);
  const long double offset = sampled * std::log(rate) - numeric::log_gamma(sampled) -
                             (shape * std::log(shape) - numeric::log_gamma(shape));
  return {aim, static_cast<double>(aim * aim / 2 + (rate - shape)), static_cast<double>(offset),
          static_cast<double>(std::log(rate))};
}

}  // namespace

std::vector<double> choose_aims(const LinearLoss& loss, const std::vector<Measure>& measures) {
  check(loss);
  std::vector<double> aims = samplers::tails_to_aim_at(measures, loss.df, [&](double threshold) {
    return numeric::student_tail((threshold - loss.location) / loss.scale, loss.df);
  });
  for (double& aim : aims)
    aim = loss.location + loss.scale * std::min(numeric::student_quantile(aim, loss.df), 1e100);
  return aims;
}

TiltSettings choose_settings(const LinearLoss& loss, const std::vector<Measure>& measures) {
  return {choose_aims(loss, measures), true,
          std::isinf(loss.df) ? 0 : samplers::df_to_sample(measures, loss.df, loss.df)};
}

struct TiltedSampler::Plan {
  LinearLoss loss;
  double sampled_df;
  bool stratified;
  std::vector<kernels::Tilt> tilts;
};

TiltedSampler::TiltedSampler(const LinearLoss& loss, const TiltSettings& settings) {
  check(loss);
  const bool normal = std::isinf(loss.df);
  require(settings.sampled_df == 0 ||
              (!normal && settings.sampled_df >= kLeastDf && settings.sampled_df <= loss.df),
          "sampled_df is ", settings.sampled_df, "; give 0, or for a t loss 0.25 to its df.");
  Plan plan{loss, settings.sampled_df > 0 ? settings.sampled_df : loss.df, settings.stratified, {}};
  for (const double aim : settings.aims.empty() ? std::vector{loss.location} : settings.aims) {
    require(std::isfinite(aim), "an aim is ", aim, "; give a finite loss.");
    const double x = std::clamp((aim - loss.location) / loss.scale, 0.0, 1e100);
    plan.tilts.push_back(normal ? normal_tilt(x) : student_tilt(x, loss.df, plan.sampled_df));
  }
  plan_ = std::make_shared<const Plan>(std::move(plan));
}

void TiltedSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                         double* log_likelihood_ratios) const {
  require(count <= kMaxBlockSize, "count is ", count, "; a block holds at most ", kMaxBlockSize,
          ".");
  const Plan& plan = *plan_;
  const bool normal = std::isinf(plan.loss.df);
  const kernels::TiltedLoss distribution{plan.loss.location,
                                         plan.loss.scale,
                                         plan.tilts.data(),
                                         plan.tilts.size(),
                                         normal ? 0 : plan.sampled_df / 2,
                                         normal ? 0 : (plan.loss.df - plan.sampled_df) / 2};
  // Without the rotation, the threshold would sit at the same place in its stratum in every block,
  // and on a stratum's edge the sections would show no error at all.
  const double rotation = plan.stratified ? random::uniform({seed, first, 0, kRotations}) : 0;
  kernels::active().tilted_losses(distribution, {seed, first, 0, kScenarios}, plan.stratified,
                                  rotation, count, losses, log_likelihood_ratios);
}

bool TiltedSampler::stratified() const { return plan_->stratified; }

double TiltedSampler::cost() const { return std::isinf(plan_->loss.df) ? 10 : 20; }

double TiltedSampler::tail_index() const { return plan_->loss.df; }

double TiltedSampler::moment_limit(double exponent) const {
  double deepest = 0;
  for (const kernels::Tilt& tilt : plan_->tilts) deepest = std::max(deepest, tilt.shift);
  return samplers::moment_limit(exponent, plan_->loss.df, plan_->sampled_df / plan_->loss.df,
                                deepest);
}

}  // namespace quantail
