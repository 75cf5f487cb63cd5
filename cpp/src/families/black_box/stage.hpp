// Gaussian mixtures with common axes, and the stages of a run that are drawn from one.
#pragma once

#include <cstdint>
#include <optional>

#include "families/black_box/regression.hpp"
#include "families/portfolios/guided/mixture.hpp"
#include "quantail/simulate.hpp"

namespace quantail::black_box {

/// Independent normal coordinates along a mixture's axes.
struct Component {
  Vector centre, scale;
  double share = 1;
  std::optional<QuadraticForm> score = std::nullopt;  ///< that its strata follow
  Vector efforts{1.0};                                ///< over the strata, from the lowest score

  /// The true distribution, with its deviations multiplied by `scale`.
  static Component spread(std::size_t size, double scale, double share = 1);
};

/// For rows of coordinates along the axes: the log density of the components, in their shares, over
/// the true one.
Vector log_densities(const std::vector<Component>& components, const Matrix& coordinates);

/// log(exp(a) + exp(b)).
double log_add(double a, double b);

struct Mixture {
  Matrix axes;  ///< orthonormal columns
  std::vector<Component> components;
  bool sobol = false;  ///< it is the true distribution, and is drawn by scrambled Sobol points

  static Mixture plain(std::size_t size);
};

/// Scenarios in independent blocks, each of which is drawn when it is asked for.
class Stage {
 public:
  /// A point whose last coordinate is over `furthest_shock` is pulled in to it.
  Stage(Mixture mixture, std::uint64_t seed, std::size_t size, double furthest_shock);

  [[nodiscard]] std::size_t size() const { return blocks_.start_of(blocks_.count()); }
  [[nodiscard]] const Mixture& mixture() const { return mixture_; }

  /// Writes rows of Gaussian coordinates.
  void draw(std::size_t first, std::size_t count, double* points);
  /// The log likelihood ratio of each scenario.
  [[nodiscard]] const Vector& log_ratios();
  /// Whether each scenario was pulled in. It is known once `log_ratios` has been called.
  [[nodiscard]] const std::vector<bool>& pulled_in() const { return pulled_in_; }

 private:
  void hold(std::uint64_t block);

  Mixture mixture_;
  std::uint64_t seed_;
  double furthest_shock_;
  Blocks blocks_;
  guided::Model model_;
  guided::GuideMixture sampler_;
  std::optional<std::uint64_t> held_;  // the block whose points are kept for the next batch
  Vector points_, log_ratios_;
  std::vector<bool> pulled_in_, drawn_;
};

/// The section of each scenario of a stage.
std::vector<std::uint8_t> sections_of(std::size_t size);

}  // namespace quantail::black_box
