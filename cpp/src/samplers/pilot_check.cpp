#include "samplers/pilot_check.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "require.hpp"

namespace quantail::samplers {
namespace {

// Both tests are set to fail by chance about once in 10,000 runs or less.
constexpr double kMostErrors = 4.5;
constexpr double kLeastChance = 1e-4;  // the rate of false alarms

/// Whether the pilot's terms, which add up to its estimate, are too large for a mean of `expected`.
bool exceed(std::vector<double> terms, double expected) {
  std::sort(terms.begin(), terms.end(), std::greater<>());
  double sum = 0;
  double squares = 0;
  double log_factorial = 0;
  for (std::size_t k = 1; k <= terms.size(); ++k) {
    const double term = terms[k - 1] / expected;
    // Markov's inequality for k terms of this size or more. It sees what a few huge terms show,
    // which no standard error can, since they inflate it.
    log_factorial += std::log(k);
    if (-static_cast<double>(k) * std::log(term) - log_factorial < std::log(kLeastChance))
      return true;
    sum += term;
    squares += term * term;
  }
  return sum - 1 > kMostErrors * std::sqrt(squares);
}

}  // namespace

void check_against_pilot(const PilotScenarios& pilot, const std::vector<Measure>& measures,
                         std::vector<Estimate>& estimates) {
  for (std::size_t k = 0; k < measures.size() && pilot.size > 0; ++k) {
    Estimate& estimate = estimates[k];
    if (!estimate.caveats.empty()) continue;
    // The run holds that at most `tail` lies above `loss`. VaR is under ES and under a distortion
    // of the same reach, so their upper ends serve too.
    double loss = estimate.upper;
    double tail = 1;
    if (const auto* var = std::get_if<VaR>(&measures[k])) tail = tail_of(var->level);
    if (const auto* es = std::get_if<ES>(&measures[k])) tail = tail_of(es->level);
    if (const auto* g = std::get_if<Distortion>(&measures[k])) tail = g->reach();
    if (const auto* event = std::get_if<TailProbability>(&measures[k])) {
      loss = event->threshold;
      tail = estimate.upper;
    }
    std::vector<double> terms;
    for (std::size_t i = 0; i < pilot.size; ++i) {
      if (pilot.losses[i] > loss)
        terms.push_back(std::exp(pilot.log_likelihood_ratios[i]) / static_cast<double>(pilot.size));
    }
    if (tail > 0 && exceed(std::move(terms), tail))
      estimate.caveats.push_back(Caveat::pilot_disagrees);
  }
}

}  // namespace quantail::samplers
