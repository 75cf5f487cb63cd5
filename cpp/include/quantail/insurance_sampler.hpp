#pragma once

#include <memory>
#include <vector>

#include "quantail/simulate.hpp"

namespace quantail {

namespace rare {
struct Plan;
class Scheme;
}  // namespace rare

/// Draws a loss that one large claim or line can cause, or many together. `treaty_sampler` and
/// `total_sampler` make one.
class InsuranceSampler final : public Sampler {
 public:
  /// Plain Monte Carlo. The argument's type is not public.
  explicit InsuranceSampler(std::shared_ptr<const rare::Scheme> scheme);

  /// The importance sampler for these measures: a mixture of both ways to a large loss, fitted by
  /// pilots, with a defensive share. Pass the same `run` to `simulate`.
  [[nodiscard]] InsuranceSampler aimed_at(const std::vector<Measure>& measures, const Run& run,
                                          const Execution& execution = {}) const;

  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override;
  /// Also writes each scenario's `factor_count()` parts, unless `parts` is null.
  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios, double* parts) const;
  /// The number of lines; 1 under treaties.
  [[nodiscard]] std::size_t factor_count() const;

  [[nodiscard]] bool stratified() const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] std::uint64_t pilot_size() const override;
  [[nodiscard]] PilotScenarios pilot() const override;
  [[nodiscard]] double tail_index() const override;
  [[nodiscard]] double moment_limit(double exponent) const override;

 private:
  std::shared_ptr<const rare::Scheme> scheme_;
  std::shared_ptr<const rare::Plan> plan_;
};

}  // namespace quantail
