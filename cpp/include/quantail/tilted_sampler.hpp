#pragma once

#include <limits>
#include <memory>
#include <vector>

#include "quantail/measures.hpp"
#include "quantail/sampler.hpp"

namespace quantail {

/// The loss `location + scale * X`, with X standard Student-t, or normal if `df` is infinite.
struct LinearLoss {
  double location = 0;
  double scale = 1;
  double df = std::numeric_limits<double>::infinity();
};

struct TiltSettings {
  /// Losses to aim at. Each gets an equal share of the scenarios, and the likelihood ratio is that
  /// of the mixture. An aim at or under the median, or an empty list, means no tilt.
  std::vector<double> aims;
  /// Spread each block evenly over the mixture and over the normal variable.
  bool stratified = false;
  /// For a t loss, the degrees of freedom to sample with, from 0.25 to `df`; 0 means `df`.
  double sampled_df = 0;
};

/// The aims that serve all of `measures` in one run.
std::vector<double> choose_aims(const LinearLoss& loss, const std::vector<Measure>& measures);

/// The best settings known: those aims, strata, and for a t loss a sampled tail heavy enough to
/// keep each scenario's contribution to ES and to distortion measures bounded.
TiltSettings choose_settings(const LinearLoss& loss, const std::vector<Measure>& measures);

/// Exponential tilting, with the tilt of Glasserman, Heidelberger and Shahabuddin. A normal loss
/// has its mean moved to the aim. A t loss has no exponential moments, so its chi-square variable
/// is tilted together with the normal one (Lin, Wang and Fuh, 2007, section 4).
class TiltedSampler final : public Sampler {
 public:
  /// `loss.scale` must be positive, and `loss.df` infinite or from 0.25 to 1e8.
  TiltedSampler(const LinearLoss& loss, const TiltSettings& settings);

  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override;
  [[nodiscard]] bool stratified() const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] double tail_index() const override;
  [[nodiscard]] double moment_limit(double exponent) const override;

 private:
  struct Plan;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace quantail
