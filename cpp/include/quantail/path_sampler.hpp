#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "quantail/path_loss.hpp"
#include "quantail/simulate.hpp"

namespace quantail {

/// Singer's change of drift, with an approximation of the elasticity d log P(L > aim) / d log X.
/// All but the constant rule take X at the horizon to be lognormal.
struct Elasticity {
  enum class Rule : std::uint8_t {
    constant,     ///< `value` throughout
    closed_form,  ///< by the inverse Mills ratio
    quadrature,   ///< by Gauss-Legendre quadrature at each step of each path
    linear_grid,  ///< from a grid that is computed once
    cubic_grid,
  };
  Rule rule = Rule::closed_form;
  double value = 0;
  std::size_t points = 64;  ///< of the quadrature or the grid, from 2 to 1,024
  /// The loss to aim at. By default each threshold, or just under each quantile of a pilot.
  std::optional<double> aim;
};

struct StepBias {
  double value = 0;  ///< the estimate less its limit for ever shorter steps
  double standard_error = 0;
};

/// Paths under a changed drift, with likelihood ratios that are exact for the discrete steps. No
/// path is kept. One that overflows or turns NaN is an `InputError` that names the step.
class PathSampler final : public Sampler {
 public:
  /// Plain Monte Carlo.
  static PathSampler plain(PathLoss model);

  /// For `GBM` and `Heston`. Pass the same `run` to `simulate`.
  static PathSampler elastic(PathLoss model, const std::vector<Measure>& measures,
                             const Elasticity& elasticity, const Run& run,
                             const Execution& execution = {});

  /// The best known for the model, with no settings. Pass the same `run` to `simulate`.
  static PathSampler adaptive(PathLoss model, const std::vector<Measure>& measures, const Run& run,
                              const Execution& execution = {});

  /// The same Brownian paths, walked in half steps.
  [[nodiscard]] PathSampler halved() const;
  /// From this sampler's estimate and the halved one's, both of one run without `rtol`. The bias is
  /// taken to be in proportion to the step, or to its square root for the worst loss.
  [[nodiscard]] StepBias step_bias(const Estimate& whole, const Estimate& halves) const;

  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override;
  [[nodiscard]] bool stratified() const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] std::uint64_t pilot_size() const override;
  [[nodiscard]] PilotScenarios pilot() const override;
  [[nodiscard]] bool may_miss_losses() const override;

 private:
  struct Plan;
  explicit PathSampler(Plan plan);
  std::shared_ptr<const Plan> plan_;
  bool halved_ = false;
};

}  // namespace quantail
