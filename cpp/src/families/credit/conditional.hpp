// Given the factors, defaults are independent. These are their probabilities, and their tilts.
#pragma once

#include <vector>

#include "families/credit/groups.hpp"

namespace quantail::credit {

struct Aim {
  double loss;
  /// No default counts for more. One that passes the aim by itself would else take all the tilt.
  double cap;
  /// Leaves all else as it is, and seeks the loss in a high lgd of a large loan. A skewed lgd gets
  /// there far more often than its mean and variance, which the other tilt goes by, would suggest.
  bool by_severity = false;

  [[nodiscard]] bool is_severe(const Band& band) const {
    return band.spread > 0 && band.largest > loss / 3;
  }
};

/// Multiplies the odds of a default in each band by exp(exponent), and shifts the normal variable
/// behind a random loss given default.
struct Tilt {
  bool active = false;
  double theta = 0;
  std::vector<double> exponents;  ///< for each band
  std::vector<double> shifts;     ///< for each band
  std::vector<double> growths;    ///< exp(exponent) - 1
  std::vector<double> log_norms;  ///< for each group, log(1 + chance * growth)
  double log_transform = 0;       ///< their sum over the obligors
};

class Conditional {
 public:
  explicit Conditional(const Groups& groups);

  /// Takes the variables of a scenario.
  void set(const double* z);

  /// Those variables under the stress, and the weight that it gives them.
  [[nodiscard]] const std::vector<double>& factors() const { return factors_; }
  [[nodiscard]] double weight() const { return weight_; }
  [[nodiscard]] double index(std::size_t sector) const { return indices_[sector]; }

  [[nodiscard]] double chance(std::size_t group) const { return group_chances_[group]; }
  [[nodiscard]] double hazard(std::size_t group) const {
    return hazards_[groups_->class_of[group]];
  }

  /// Finds the exponents that raise the mean loss to the aim, taking each band at its mean chance.
  /// They are 0 if it is there already.
  void solve(const Aim& aim, Tilt& tilt) const;
  /// The tilt to draw from, with its norms, which are exact.
  void prepare(const Aim& aim, Tilt& tilt) const;

  /// The logarithm of Chernoff's bound on reaching the aim, for a solved tilt.
  [[nodiscard]] double log_bound(const Aim& aim, const Tilt& tilt) const;
  /// The direction in which that bound rises most, or without a tilt the mean loss. Of any length.
  [[nodiscard]] std::vector<double> ascent(const double* z, const Aim& aim, const Tilt& tilt) const;

 private:
  /// A `side` of -1 is for a threshold on the side that is opposite the class's own.
  [[nodiscard]] double distance(const RiskClass& own, double threshold, double side = 1) const {
    return (threshold * shock_ - side * own.loading * indices_[own.sector]) * own.inverse_noise;
  }
  void condition_on_priorities();
  void calibrate();
  /// The exponent that gives a band so many defaults on average.
  [[nodiscard]] double exponent_for(std::size_t band, double defaults) const;
  [[nodiscard]] double reachable(const Aim& aim) const;

  const Groups* groups_;
  double shock_ = 1, weight_ = 1;
  double offset_ = 0, severity_ = 1;  // the true mean loss is about this line in that of the bands
  std::vector<double> factors_;
  std::vector<double> indices_;            // of the sectors
  std::vector<double> chances_, hazards_;  // of the classes
  std::vector<double> group_chances_, band_chances_;
  std::vector<double> beyond_, opposite_;  // each class's chances of those two thresholds
};

}  // namespace quantail::credit
