#include "families/insurance/claims/conditional_sample.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "families/insurance/claims/quantile_search.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "tail/estimators.hpp"
#include "tail/weight_checks.hpp"

namespace quantail {

void claims::claim_survivals(const Payment& payment, double x, const double* sums, std::size_t size,
                             double* out) {
  const double claim = x + payment.layer().deductible;
  for (std::size_t i = 0; i < size; ++i) out[i] = claim - sums[i];
  payment.severity().survivals(out, size);
}

using Body = ConditionalSample::Body;

namespace {

// With a smaller relative error, a probability's error hardly changes across VaR's interval.
constexpr double kSteadyNoise = 0.03;

/// Widens VaR's interval to the losses whose own probability's interval holds the tail. Where the
/// distribution has modes or point masses, the error differs greatly from one loss to the next.
void invert_test(const Body& body, double tail, const Execution& execution, Estimate& estimate) {
  const auto end = [&](double Estimate::* side, double start) {
    const auto bound = [&](double x) {
      const tail::Mean mean = body.survival(x, body.blocks.count(), execution).mean;
      return std::max(mean.around(mean.value).*side, mean.value / 10);
    };
    const double reach = estimate.standard_error + 1e-9 * std::abs(start) + 1e-100;
    return claims::QuantileSearch(bound, start - reach, start + reach,
                                  body.loss.model().payment.smooth())(tail, 0.005);
  };
  const double lower = std::min(end(&Estimate::lower, estimate.lower), estimate.lower);
  const double upper = std::max(end(&Estimate::upper, estimate.upper), estimate.upper);
  tail::extend_interval(estimate, lower, upper);
}

}  // namespace

Body::Average Body::average(std::uint64_t count, const Execution& execution,
                            const Terms& terms) const {
  const std::uint64_t block_size = blocks.start_of(1) - blocks.start_of(0);
  const std::uint64_t per_call = kStretch / block_size;
  const std::uint64_t per_task = 8 * per_call;
  std::vector<kernels::Tally> tallies(count);
  parallel::parallel_for((count + per_task - 1) / per_task, execution, [&](std::size_t task) {
    for (std::uint64_t b = task * per_task; b < std::min(count, (task + 1) * per_task);
         b += per_call) {
      terms(b, std::min(count, b + per_call), tallies.data());
    }
  });
  Average found{{}, {}, {tail::Scheme::sectioned, {}, {}}};
  for (std::uint64_t b = 0; b < count; ++b) {
    found.sums.add(tallies[b], b % tail::kSections);
    found.design.sizes[b % tail::kSections] +=
        static_cast<double>(blocks.start_of(b + 1) - blocks.start_of(b));
  }
  require(!std::isnan(found.sums.total.y), "the severity gave NaN.");
  const double unit =
      found.sums.total.y > 1e-300 ? found.sums.total.y : 1;  // tiny squares would underflow
  tail::Sums scaled = found.sums;
  scaled.total.y /= unit;
  for (double& y : scaled.y) y /= unit;
  found.mean = found.design.mean(scaled);
  found.mean.value *= unit;
  found.mean.standard_error *= unit;
  return found;
}

Body::Average Body::survival(double x, std::uint64_t count, const Execution& execution) const {
  const claims::Payment& payment = loss.model().payment;
  Average found = average(
      count, execution, [&](std::uint64_t first, std::uint64_t last, kernels::Tally* tallies) {
        alignas(64) std::array<double, kStretch> survivals;
        const std::size_t origin = blocks.start_of(first);
        claims::claim_survivals(payment, x, column(0) + origin, blocks.start_of(last) - origin,
                                survivals.data());
        for (std::uint64_t b = first; b < last; ++b) {
          const std::size_t at = blocks.start_of(b);
          tallies[b] = kernels::active().conditional_terms(
              payment.layer(), x, column(0) + at, column(1) + at, column(2) + at,
              blocks.start_of(b + 1) - at, &survivals[at - origin]);
        }
      });
  if (x < 0) found.mean.value += loss.model().count.chance_of_none();
  return found;
}

Estimate Body::finish(Estimate estimate, const Average& average) const {
  estimate.n = size;
  estimate.whole = estimate.tail = tail::diagnose(average.sums.total);
  const double ess = estimate.tail.ess;
  if (ess > 0 && ess < 30 && ess < static_cast<double>(size) / 10)
    estimate.caveats.push_back(Caveat::degenerate_weights);
  tail::check_summands(estimate, average.sums, average.design);
  return estimate;
}

ConditionalSample::ConditionalSample(std::shared_ptr<const Body> body) : body_(std::move(body)) {}

std::vector<double> ConditionalSample::survival_by_section(double x,
                                                           const Execution& execution) const {
  const Body::Average found = body_->survival(x, body_->blocks.count(), execution);
  const double none = x < 0 ? body_->loss.model().count.chance_of_none() : 0;
  std::vector<double> sections;
  for (std::size_t s = 0; s < tail::kSections && found.design.sizes[s] > 0; ++s) {
    sections.push_back(none + found.sums.y[s] / found.design.sizes[s]);
  }
  return sections;
}

Estimate ConditionalSample::estimate(TailProbability measure, const Execution& execution) const {
  require(!std::isnan(measure.threshold), "threshold is NaN; give a loss.");
  const claims::Model& model = body_->loss.model();
  const Body::Average found = body_->survival(measure.threshold, body_->blocks.count(), execution);
  Estimate estimate = found.mean.around(found.mean.value);
  if (measure.threshold < 0 && model.payment.at_hazard(0) >= 0)
    estimate = tail::Mean{1, 0, 0, 1}.around(1);
  estimate = tail::within_unit_interval(estimate);
  const double most = model.payment.at_hazard(700) * static_cast<double>(model.count.greatest());
  if (estimate.value == 0 && measure.threshold < most)
    estimate.caveats.push_back(Caveat::beyond_sample);
  return body_->finish(estimate, found);
}

// Woodruff's interval. A long sample is first searched on its first blocks, to save passes.
Estimate ConditionalSample::estimate(VaR measure, const Execution& execution) const {
  const double tail = tail_of(measure.level);
  const claims::Model& model = body_->loss.model();
  const double claim = model.payment.at_hazard(std::log1p(model.count.mean() / tail));
  const double typical = model.count.mean() * model.payment.at_hazard(1);
  Estimate estimate;
  estimate.lower = claim + typical;
  estimate.upper = estimate.lower + std::max((std::abs(claim) + std::abs(typical)) / 4, 1e-100);
  const std::uint64_t all = body_->blocks.count();
  for (std::uint64_t count = all >= 4 * tail::kSections ? 16 : all;; count = all) {
    Body::Average nearest{};
    double miss = kInfinity;
    double noisiest = 0;  // the largest relative error within a factor of e of the tail
    const auto survival = [&](double x) {
      const Body::Average found = body_->survival(x, count, execution);
      const double gap = std::abs(std::log(found.mean.value / tail));
      if (gap < 1) noisiest = std::max(noisiest, found.mean.standard_error / found.mean.value);
      if (gap <= miss) {
        miss = gap;
        nearest = found;
      }
      return found.mean.value;
    };
    claims::QuantileSearch search(survival, estimate.lower, estimate.upper, model.payment.smooth());
    const auto noise = [&] {
      return std::clamp(nearest.mean.standard_error / (nearest.mean.value + 1e-300), 1e-13, 0.4);
    };
    search(tail, 0.02);
    const Estimate start = estimate;
    estimate.value = search(tail, std::min(noise(), 0.05) / 4);
    const double error = noise();
    const Estimate band =
        tail::Mean{1, error, nearest.mean.skewness, nearest.mean.df, true}.around(1);
    // A probability that may be higher than it seems means a VaR that may be higher too.
    estimate.upper = search(tail / band.upper, error / 2);
    estimate.lower = search(tail / std::max(band.lower, 0.1), error / 2);
    estimate.standard_error = (estimate.upper - estimate.lower) / (band.upper - band.lower) * error;
    if (count == all) {
      if (!std::isfinite(estimate.value))
        tail::give_up_error_bar(estimate, Caveat::too_little_weight);
      if (std::isfinite(estimate.value) && noisiest > kSteadyNoise)
        invert_test(*body_, tail, execution, estimate);
      return body_->finish(estimate, nearest);
    }
    if (!(estimate.standard_error > 0 && estimate.standard_error < kInfinity)) estimate = start;
  }
}

namespace {

/// x + E(L - x)+ / tail, which is least at the VaR. The largest claim's excess is integrated too,
/// so it has a variance whenever it has a value.
Estimate shortfall_from(const ConditionalSample::Body& body, double x, double tail,
                        const Execution& execution) {
  using Body = ConditionalSample::Body;
  const claims::Model& model = body.loss.model();
  const auto excesses = [&](std::uint64_t first, std::uint64_t last, kernels::Tally* tallies) {
    for (std::uint64_t b = first; b < last; ++b) {
      for (std::size_t i = body.blocks.start_of(b), end = body.blocks.start_of(b + 1); i < end;
           ++i) {
        const double gap = x - body.column(0)[i];
        const double cut = std::max(gap, body.column(3)[i]);
        const double y =
            body.column(1)[i] * (model.payment.excess(cut) + (cut - gap) * body.column(2)[i]);
        tail::add(tallies[b], {y > 0 ? 1.0 : 0.0, y, y, y * y, 0, y, 0, 0, 0, 0, 0, y});
      }
    }
  };
  Body::Average found = body.average(body.blocks.count(), execution, excesses);
  const double excess = found.mean.value + model.count.chance_of_none() * std::max(-x, 0.0);
  found.mean.standard_error /= tail;
  return body.finish(found.mean.around(x + excess / tail), found);
}

}  // namespace

Estimate ConditionalSample::estimate(ES measure, const Execution& execution) const {
  const Body& body = *body_;
  Estimate var = estimate(VaR{measure.level}, execution);
  if (body.loss.tail_index() <= 1) {
    var.value = var.lower = var.upper = kInfinity;
    var.standard_error = 0;
    var.caveats = {Caveat::diverges};
  }
  if (!std::isfinite(var.value)) return var;
  const double tail = tail_of(measure.level);
  Estimate es = shortfall_from(body, var.value, tail, execution);
  if (body.loss.model().payment.smooth() || !es.caveats.empty()) return es;
  // Across a gap in the losses, the VaR may lie on the lower side, and the ES be lower with it.
  constexpr double kErrors = 4;     // a miss across a gap is so large that it must be this rare
  constexpr double kNotable = 1.5;  // times the standard error; a smooth tail stays well under it
  const double under = var.value - 1e-9 * std::abs(var.value);
  const tail::Mean from = body.survival(under, body.blocks.count(), execution).mean;
  const double most = tail + kErrors * from.standard_error;
  if (!(from.value < most && most < 1)) return es;
  const double lower = estimate(VaR{1 - most}, execution).value;
  if (!std::isfinite(lower)) return es;
  const Estimate other = shortfall_from(body, lower, tail, execution);
  const double least = other.value - kErrors * other.standard_error;
  if (es.value - least > kNotable * kErrors * es.standard_error)
    tail::extend_interval(es, std::min(es.lower, least), es.upper);
  return es;
}

}  // namespace quantail
