#include <algorithm>
#include <numeric>
#include <utility>

#include "families/insurance/rare/planning.hpp"
#include "quantail/insurance_sampler.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail {

InsuranceSampler::InsuranceSampler(std::shared_ptr<const rare::Scheme> scheme)
    : scheme_(std::move(scheme)), plan_(std::make_shared<const rare::Plan>()) {}

InsuranceSampler InsuranceSampler::aimed_at(const std::vector<Measure>& measures, const Run& run,
                                            const Execution& execution) const {
  InsuranceSampler aimed = *this;
  aimed.plan_ = std::make_shared<const rare::Plan>(rare::plan(*scheme_, measures, run, execution));
  return aimed;
}

void InsuranceSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count,
                            double* losses, double* log_likelihood_ratios) const {
  draw(seed, first, count, losses, log_likelihood_ratios, nullptr);
}

void InsuranceSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count,
                            double* losses, double* log_likelihood_ratios, double* parts) const {
  require(count <= kMaxBlockSize, "count is ", count, "; a block holds at most ", kMaxBlockSize,
          ".");
  const rare::LadderMixture& mixture = plan_->mixture;
  scheme_->draw(seed, first, mixture.orders(seed, first, count),
                [&](std::size_t s, const std::vector<double>& own, const rare::Trace& trace) {
                  losses[s] = std::accumulate(own.begin(), own.end(), 0.0);
                  log_likelihood_ratios[s] = -std::log(mixture.ratio(trace));
                  if (parts != nullptr) std::copy(own.begin(), own.end(), parts + s * own.size());
                });
}

std::size_t InsuranceSampler::factor_count() const { return scheme_->rows(); }
bool InsuranceSampler::stratified() const { return !plan_->mixture.plain(); }
double InsuranceSampler::cost() const { return scheme_->cost(); }
std::uint64_t InsuranceSampler::pilot_size() const { return plan_->pilot_size; }
PilotScenarios InsuranceSampler::pilot() const { return plan_->pilot.scenarios(); }
double InsuranceSampler::tail_index() const { return rare::tail_index(*scheme_); }

// The ladder's shares fall slowly enough for bounded terms. Its last rung lies at a hazard of 200,
// beyond which a measure that only just converges still has weight.
double InsuranceSampler::moment_limit(double exponent) const {
  const bool tamed = stratified() && exponent - 1 / tail_index() > 0.05;
  return tamed ? kInfinity : samplers::moment_limit(exponent, tail_index(), 1, 0);
}

}  // namespace quantail
