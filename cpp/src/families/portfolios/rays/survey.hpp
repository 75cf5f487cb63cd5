// A pilot of rays. It reads the ladders alone, and so revalues nothing.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "families/portfolios/rays/directions.hpp"
#include "families/portfolios/rays/rungs.hpp"
#include "numeric/rows.hpp"

namespace quantail::rays {

class Survey {
 public:
  /// Draws `size` rays, in whole tiles, from the aims in these shares.
  Survey(const guided::Model& model, const Rungs& rungs, const Aims& aims,
         const std::vector<double>& shares, std::size_t size, std::uint64_t seed,
         const Execution& execution);

  /// The share of all directions that a ray stands for.
  [[nodiscard]] double weight(std::size_t ray) const { return weights_[ray]; }
  /// Each ray's term in the probability above a level. They sum to it.
  [[nodiscard]] std::vector<double> terms(double level) const;
  [[nodiscard]] double tail_at(double level) const;
  /// For each ray, from the rungs alone: the first three moments of its term in the mean excess
  /// over a level, were its scenario drawn above there. Each is times the ray's weight.
  [[nodiscard]] std::vector<std::array<double, 3>> excess_moments(double level) const;
  /// The level with about this tail, from the rungs alone.
  [[nodiscard]] double coarse_level(double tail) const;

  struct Level {
    double level;
    double scale;  ///< the rise in it over which its tail falls by e
  };
  /// Nothing if no level has that tail, as at a point mass.
  [[nodiscard]] std::optional<Level> level_of(double tail) const;

  /// The aim with the moments of the rays under these weights: a step of the cross-entropy method.
  [[nodiscard]] Aim fit(const std::vector<double>& weights) const;
  /// A row for each ray, with the density of each of these aims over the survey's own.
  [[nodiscard]] std::vector<double> densities(const Aims& aims) const;

  /// Revalues a tile of the points where rays rise through the level, chosen by their terms.
  /// Returns the second largest of the true losses' distances from it.
  [[nodiscard]] double error_at(double level) const;
  /// For each level, the probability above it that the spans leave out, as the rungs between
  /// theirs show it. A book that is long of options can peak there.
  [[nodiscard]] std::vector<double> missed_at(const std::vector<double>& levels) const;

 private:
  /// The true probability of the radii nearest to each rung.
  [[nodiscard]] std::vector<float> rung_masses() const;
  [[nodiscard]] const double* tile(std::size_t number) const {
    return directions_.data() + number * model_->guide.size() * kTile;
  }

  const guided::Model* model_;
  const Rungs* rungs_;
  numeric::Rows directions_;  // tile after tile
  std::vector<RungRows> rows_;
  std::vector<double> weights_;
};

}  // namespace quantail::rays
