// All the pilot calls of a run, as one weighted sample to plan with.
#pragma once

#include "families/black_box/stage.hpp"

namespace quantail::black_box {

/// Each point is weighted as a draw from the mixture of all the stages. Later stages depend on
/// earlier points, so these weights are slightly biased. No estimate uses them.
class Pilots {
 public:
  explicit Pilots(std::size_t dimension) : points{0, dimension} {}

  void add(Stage& stage, const double* stage_losses);

  /// Weights for a fit: full near and beyond the depths, by the loss or by `ranking` if it is
  /// given.
  [[nodiscard]] Vector relevance(double shallowest, double deepest, const Vector& ranking) const;

  [[nodiscard]] double effective_size_above(double loss) const {
    return sample.effective_sample_size(sample.count_above(loss));
  }

  Matrix points;
  Vector losses, log_ratios;
  RankedLosses sample;

 private:
  std::vector<std::pair<Mixture, std::size_t>> stages_;  // with their sizes
  Vector strata_;     // the logarithm of what uneven strata add to each weight
  Vector densities_;  // the logarithm of the sum of each stage's density times its size
};

}  // namespace quantail::black_box
