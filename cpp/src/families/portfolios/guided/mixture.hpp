// Drawing blocks of a guided model from a mixture of components.
#pragma once

#include <cstdint>
#include <vector>

#include "families/portfolios/guided/component.hpp"
#include "quantail/guided_sampler.hpp"

namespace quantail::guided {

enum class Weighting : std::uint8_t {
  none,      ///< the one component is the true distribution
  joint,     ///< the published ratio of the distributions of (Z, V); every component is a tilt
  marginal,  ///< the ratio of the distributions of X, which is its conditional mean and varies less
};

/// Where a block goes. `variables` and `factors` take a row for each scenario, or are null.
struct Output {
  double* losses;
  double* log_ratios;
  double* variables = nullptr;
  double* factors = nullptr;
};

struct Mixture {
  std::vector<Component> components;
  Weighting weighting;
  double sampled_df;
  double candidates = 1;  ///< drawn for each scenario of a stratified component

  void draw(const GuidedModel& model, std::uint64_t seed, std::uint64_t first, std::size_t count,
            const Output& output) const;
};

/// The losses of a tile of X. `factors` is room for a tile of them, and is filled if
/// `need_factors`.
void revalue(const GuidedModel& model, const double* tile, std::size_t count, double* factors,
             bool need_factors, Row& losses);

}  // namespace quantail::guided
