#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "quantail/quadratic_form.hpp"
#include "quantail/revaluation.hpp"
#include "quantail/simulate.hpp"

namespace quantail {

/// A loss of normal or t factors, and a quadratic guide to where it is large.
struct GuidedModel {
  /// In the standard variables X, of which it also gives the distribution.
  QuadraticForm guide;
  /// The factors are mean + root X. `root` has a row of `guide.size()` numbers for each factor.
  std::vector<double> mean;
  std::vector<double> root;
  /// Null if the guide is the loss itself.
  std::shared_ptr<const Revaluation> revaluation;

  // With many factors, most of the time goes into root X. Either of the next two halves that.

  /// Multiply by `root` in single precision, which errs by about 1e-7 of a factor's move.
  bool single_precision = false;
  /// `root` is zero above its diagonal. `left` and `right` then turn it to suit the guide.
  bool triangular = false;
  /// The factors also get left right X. Both are row by row, and `right` has as many columns as
  /// `root`.
  std::vector<double> left = {};
  std::vector<double> right = {};
};

/// Whether `GuidedSampler::adaptive` may sample along lines or rays. That finds the measures that
/// it is given more precisely, and others less so.
enum class LineSampling : std::uint8_t { if_better, never };

struct GuidedTilt {
  TiltRule rule = TiltRule::ghs;
  bool stratified = false;
  /// The guide's value to aim at. By default, its own VaR or the threshold of each measure.
  std::optional<double> aim;
};

/// The guide decides where to sample and how to stratify, and the true loss is evaluated there.
class GuidedSampler final : public Sampler {
 public:
  /// Plain Monte Carlo.
  static GuidedSampler plain(GuidedModel model);

  /// The published tilt exp(theta V (Q - x)). It trusts the guide.
  static GuidedSampler tilted(GuidedModel model, const std::vector<Measure>& measures,
                              const GuidedTilt& tilt, const Run& run);

  /// The best known: tilts and strata on the guide, a defensive share of plain scenarios, and a
  /// pilot that looks for losses that the guide misses. If the pilot finds line sampling better,
  /// the revaluations that only probe a line have a likelihood ratio of 0. An `OptionBook` under t
  /// factors may be sampled along rays. Pass the same `run` to `simulate`.
  static GuidedSampler adaptive(GuidedModel model, const std::vector<Measure>& measures,
                                const Run& run, const Execution& execution = {});
  static GuidedSampler adaptive(GuidedModel model, const std::vector<Measure>& measures,
                                const Run& run, const Execution& execution, LineSampling lines);

  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override;
  /// The same, and writes a row of factors for each scenario.
  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios, double* factors) const;

  [[nodiscard]] bool stratified() const override;
  [[nodiscard]] std::uint64_t least_block() const override;
  [[nodiscard]] std::uint64_t first_stage() const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] std::uint64_t pilot_size() const override;
  [[nodiscard]] PilotScenarios pilot() const override;
  [[nodiscard]] double tail_index() const override;
  [[nodiscard]] double moment_limit(double exponent) const override;

  [[nodiscard]] std::size_t factor_count() const;
  /// The share of the scenarios that follow the guide's tilts. It is small for a poor guide.
  [[nodiscard]] double guide_share() const;
  [[nodiscard]] bool samples_lines() const;
  [[nodiscard]] bool samples_rays() const;

 private:
  struct Plan;
  explicit GuidedSampler(Plan plan);
  std::shared_ptr<const Plan> plan_;
};

}  // namespace quantail
