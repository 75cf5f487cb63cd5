// A portfolio as the default probabilities and their tilt see it: counts of like obligors.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "families/credit/stress.hpp"
#include "numeric/normal_map.hpp"

namespace quantail::credit {

inline constexpr double kNever = 1e150;  // a threshold that no shock brings within reach

/// Obligors of equal risk. They lie (threshold * shock - loading * index) / noise normal deviations
/// from default. Here a high index is bad, so the factors are minus those that users see.
///
/// An obligor with several states has a class for each, whose chance is that of the state given
/// that none of a higher priority holds. So the states can be drawn as if they were separate
/// obligors.
struct RiskClass {
  double threshold, loading, inverse_noise;  ///< an upgrade's loading is negative
  std::size_t sector;
  double beyond = kNever;    ///< the threshold of the next state on this side
  double opposite = kNever;  ///< for an upgrade, that of the first state on the other side
};

/// `loading` is the root of the asset correlation, with a sign.
RiskClass risk_class(double threshold, double loading, std::size_t sector);

/// Neighbouring groups whose losses given default are close, and which take one tilt.
struct Band {
  std::size_t first, end;  ///< of its groups
  double count;            ///< of its obligors
  double mean;             ///< the loss at a default; negative for a band of gains
  double size;             ///< the same, weighted by itself, which is what a tilt should go by
  double spread;           ///< the standard deviation that a random lgd gives it
  double defaults;         ///< their mean number
  double largest;          ///< that any of its obligors can lose
};

/// A group is the obligors of one class in one band.
struct Groups {
  std::vector<RiskClass> classes;
  std::vector<Band> bands;
  std::vector<std::uint32_t> class_of;  ///< for each group
  std::vector<double> counts;           ///< for each group

  std::size_t factor_count = 0, sector_count = 0;
  std::vector<double> sectors;  ///< for each factor, a row of its part in each sector
  bool has_shock = false;
  numeric::NormalMap log_shock;  ///< of the t copula, falling in the last variable
  /// `sectors` is square, with one number on its diagonal and another everywhere else.
  bool equicorrelated = false;
  Stress stress;
  bool stepped = false;  ///< some obligors have several states

  /// Where states exclude each other or LGDs move with the factors, the bands misjudge the mean
  /// loss. So this has each group's whole loss if all its obligors are in its state: one figure, or
  /// one for each of `kCurveNodes` values of its index.
  std::vector<double> losses;
  static constexpr std::size_t kCurveNodes = 27;
  static constexpr double kLowestIndex = -5, kIndexStep = 0.5;

  [[nodiscard]] double loss_at(std::size_t group, double index) const;

  /// The standard normal variables of a scenario.
  [[nodiscard]] std::size_t dimension() const { return factor_count + (has_shock ? 1 : 0); }
  [[nodiscard]] double shock(double z) const { return has_shock ? std::exp(log_shock(z)) : 1; }

  /// Fewer and smoother classes, on which a search for design points is quick.
  [[nodiscard]] Groups coarse() const;
};

}  // namespace quantail::credit
