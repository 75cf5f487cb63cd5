#include "quantail/claim_sampler.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "families/insurance/aggregate_model.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail {
namespace {

using Kind = ClaimMixture::Kind;
using Lanes = std::array<double, kMaxBlockSize>;

constexpr std::uint32_t kClaimsBetweenPolls = 256;  // of each scenario: about 2 ms for a block

/// One claim of each of `size` scenarios.
struct Step {
  std::size_t size;
  const double* sums;
  double* log_ratios;
  Lanes survivals;  ///< the uniform draws behind the hazards
  Lanes claims;     ///< holds hazards at first
  Lanes choices;    ///< uniforms
  Lanes leave;      ///< the probability of leaving the claim alone; 0 for a scenario's last
};

// The paper leaves claims of middling size at their natural rate. Two of them then make a large
// loss so seldom, and with so large a weight, that error bars fail. So with the chance `middling` a
// claim's hazard is drawn evenly up to the cut instead.
void condition(const Severity& severity, const ClaimMixture& mixture, double middling, Step& step) {
  Lanes cut;
  for (std::size_t i = 0; i < step.size; ++i) {
    cut[i] = (step.leave[i] > 0 ? mixture.reach : 1) * (mixture.threshold - step.sums[i]);
  }
  severity.survivals(cut.data(), step.size);
  Lanes cut_hazard;
  for (std::size_t i = 0; i < step.size; ++i) cut[i] = std::max(cut[i], 1e-300);
  kernels::active().log(cut.data(), step.size, cut_hazard.data());
  Lanes density;
  for (std::size_t i = 0; i < step.size; ++i) {
    const double depth = -cut_hazard[i];
    const double even = depth > 1 ? std::min(middling, step.leave[i] / 2) : 0;
    if (step.choices[i] > step.leave[i]) step.claims[i] += depth;
    if (step.choices[i] < even) {
      step.claims[i] = depth * step.choices[i] / even;
      step.survivals[i] = std::exp(-step.claims[i]);
    }
    density[i] = step.leave[i] - even +
                 (step.claims[i] >= depth ? (1 - step.leave[i]) / cut[i]
                                          : even / (step.survivals[i] * depth));
  }
  kernels::active().log(density.data(), step.size, density.data());
  for (std::size_t i = 0; i < step.size; ++i) step.log_ratios[i] -= density[i];
  severity.claims(step.claims.data(), step.size);
}

// The paper always scales the last claim. The small ones that it then seldom draws get huge
// weights, which is why its means are off at 0.99. Here a tenth of the last claims are left alone.
void scale(const Severity& severity, const ClaimMixture& mixture, Step& step) {
  severity.claims(step.claims.data(), step.size);
  Lanes natural;
  Lanes scaled;
  for (std::size_t i = 0; i < step.size; ++i) {
    step.leave[i] = step.sums[i] > mixture.threshold ? 1 : std::max(step.leave[i], 0.1);
    if (step.choices[i] > step.leave[i]) step.claims[i] *= mixture.factor;
    natural[i] = step.claims[i];
    scaled[i] = step.claims[i] / mixture.factor;
  }
  severity.log_densities(natural.data(), step.size);
  severity.log_densities(scaled.data(), step.size);
  for (std::size_t i = 0; i < step.size; ++i) {
    if (step.leave[i] == 1 || scaled[i] == -kInfinity) {
      step.log_ratios[i] -= std::log(step.leave[i]);
      continue;
    }
    const double ratio = std::exp(scaled[i] - natural[i]) / mixture.factor;
    step.log_ratios[i] -= std::log(step.leave[i] + (1 - step.leave[i]) * ratio);
  }
}

}  // namespace

ClaimSampler::ClaimSampler(AggregateLoss loss, const ClaimMixture& mixture)
    : loss_(std::move(loss)), mixture_(mixture) {
  if (mixture.kind == Kind::none) return;
  const claims::Payment& payment = loss_.model().payment;
  const char* remedy = " Use the conditional estimator: method='simulate', or AsmussenKroese().";
  require(payment.layer().deductible == 0 && std::isinf(payment.layer().limit),
          "the mixtures take no deductible or limit.", remedy);
  require(payment.at_hazard(0) >= 0, "the mixtures take no negative claims.", remedy);
  require(mixture.threshold > 0 && mixture.threshold < kInfinity, "threshold is ",
          mixture.threshold, "; give a positive loss.");
  require(mixture.reach > 0 && mixture.reach < 1, "reach is ", mixture.reach,
          "; give a share between 0 and 1.");
  require(mixture.factor > 0 && mixture.factor < kInfinity, "factor is ", mixture.factor,
          "; give a positive number.");
  // An exponential tail takes ten more units of hazard to rise by half as much again.
  require(payment.at_hazard(30) > 1.6 * payment.at_hazard(20),
          "the mixtures need a heavy-tailed severity.", remedy);
  if (mixture.kind == Kind::conditional) {
    // reach^(-index / 2), for a tail that need not be a power.
    const double ratio =
        payment.survival(mixture.reach * mixture.threshold) / payment.survival(mixture.threshold);
    caution_ = std::isfinite(ratio) ? std::sqrt(ratio) : 1;
  }
}

// Scenarios are put in order of their counts, so those with claims to come are the last ones.
void ClaimSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                        double* log_likelihood_ratios) const {
  require(count <= kMaxBlockSize, "count is ", count, "; a block holds at most ", kMaxBlockSize,
          ".");
  const kernels::Table& table = kernels::active();
  const claims::Model& model = loss_.model();
  Lanes counts;
  Step step;
  table.uniform_pairs({seed, first, 0, 0}, count, counts.data(), step.choices.data());
  if (model.count.variance() > 0) std::sort(counts.data(), counts.data() + count);
  model.count.invert(counts.data(), count);
  std::fill_n(losses, count, 0);
  std::fill_n(log_likelihood_ratios, count, 0);
  // Of all scenarios. Under a power tail, which the paper assumes, they matter little.
  const double middling =
      (std::isfinite(tail_index()) ? 0.04 : 0.3) / std::max(model.count.mean() - 1, 1.0);
  std::size_t start = 0;
  for (std::uint32_t number = 1;; ++number) {
    while (start < count && counts[start] < number) ++start;
    if (start == count) return;
    step.size = count - start;
    if (number % kClaimsBetweenPolls == 0)
      parallel::poll(static_cast<double>(step.size) * kClaimsBetweenPolls / model.count.mean());
    step.sums = losses + start;
    step.log_ratios = log_likelihood_ratios + start;
    table.uniform_pairs({seed, first + start, number, 0}, step.size, step.survivals.data(),
                        step.choices.data());
    table.log(step.survivals.data(), step.size, step.claims.data());
    for (std::size_t i = 0; i < step.size; ++i) step.claims[i] = -step.claims[i];
    // The probabilities that minimise the bound in the paper's section 5.2.
    for (std::size_t i = 0; mixture_.kind != Kind::none && i < step.size;) {
      const double* own = &counts[start + i];
      const auto equal = std::upper_bound(own, own + (step.size - i), *own) - own;
      const double later = *own - number;
      std::fill_n(&step.leave[i], equal,
                  later > 0 ? ((later - 1) * caution_ + 1) / (later * caution_ + 1) : 0);
      i += static_cast<std::size_t>(equal);
    }
    const Severity& severity = model.payment.severity();
    if (mixture_.kind == Kind::conditional) condition(severity, mixture_, middling, step);
    if (mixture_.kind == Kind::scaling) scale(severity, mixture_, step);
    if (mixture_.kind == Kind::none) severity.claims(step.claims.data(), step.size);
    table.add_payments(model.payment.layer(), step.claims.data(), step.size, losses + start);
  }
}

double ClaimSampler::moment_limit(double exponent) const {
  return samplers::moment_limit(exponent, tail_index(), 1, 0);
}

}  // namespace quantail
