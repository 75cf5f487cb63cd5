// Drawing blocks of a guided model from a mixture of components.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "families/portfolios/guided/model.hpp"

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
  /// If set, it is called once a weighted tile is written: with the place of its first scenario,
  /// their number, and the tiles of X and of the factors.
  std::function<void(std::size_t, std::size_t, const double*, double*)> then = {};
};

struct GuideMixture {
  std::vector<Component> components;
  Weighting weighting;
  double sampled_df;
  double candidates = 1;  ///< drawn for each scenario of a stratified component

  void draw(const Model& model, std::uint64_t seed, std::uint64_t first, std::size_t count,
            const Output& output) const;
  [[nodiscard]] std::vector<double> shares() const;
  /// Roughly the nanoseconds of a scenario.
  [[nodiscard]] double cost(const Model& model) const;
};

}  // namespace quantail::guided
