#pragma once

#include <cstdint>

#include "quantail/aggregate_loss.hpp"
#include "quantail/sampler.hpp"

namespace quantail {

/// While the sum is under `threshold`, each claim may be made large (Hult and Svensson, 2009).
struct ClaimMixture {
  enum class Kind : std::uint8_t {
    none,         ///< plain Monte Carlo
    conditional,  ///< conditioned on covering the share `reach` of what is left to the threshold
    scaling,      ///< multiplied by `factor`
  };

  Kind kind = Kind::none;
  double threshold = 0;
  double reach = 0.9;
  double factor = 1;
};

/// Draws an aggregate loss claim by claim. The conditional mixture (Dupuis, Leder and Wang, 2007)
/// never ends under its threshold, so its estimates are valid only above it.
class ClaimSampler final : public Sampler {
 public:
  /// The mixtures need claims that are positive and unbounded, with no deductible or limit.
  explicit ClaimSampler(AggregateLoss loss, const ClaimMixture& mixture = {});

  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override;
  [[nodiscard]] double cost() const override { return 20 + 10 * loss_.mean_count(); }
  [[nodiscard]] double tail_index() const override { return loss_.tail_index(); }
  [[nodiscard]] double moment_limit(double exponent) const override;

 private:
  AggregateLoss loss_;
  ClaimMixture mixture_;
  double caution_ = 1;  // the c in the probabilities of leaving a claim alone
};

}  // namespace quantail
