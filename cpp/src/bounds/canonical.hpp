// Canonical representations (Krein and Nudelman, 1977): for each point x, the distribution with the
// given moments that has the most mass at x. Every sharp bound here is attained or approached by
// one.
#pragma once

#include <optional>
#include <vector>

#include "bounds/moments.hpp"
#include "bounds/recurrence.hpp"

namespace quantail::bounds {

/// The distributions whose nodes include the chosen ends of the support. Their other nodes are
/// those of a rule for the measure times the distance to each chosen end. An infinite end takes no
/// mass: it absorbs the highest moment, as a vanishing mass does on its way out to infinity.
struct Family {
  bool at_lower;
  bool at_upper;
  Recurrence recurrence;
};

/// Works in standard units: the loss is `mean + unit * t`.
class Canonical {
 public:
  Canonical(const std::vector<double>& given, Interval support);

  /// For x in the support. The first node is x.
  [[nodiscard]] Rule through(Real x) const;

  /// The distribution, if the moments leave only one.
  [[nodiscard]] const std::optional<Rule>& only_distribution() const { return only_distribution_; }
  [[nodiscard]] Real lower() const { return lower_; }
  [[nodiscard]] Real upper() const { return upper_; }
  [[nodiscard]] Real standardise(double loss) const { return (loss - mean_) / unit_; }
  [[nodiscard]] double loss(Real t) const { return static_cast<double>(mean_ + unit_ * t); }
  [[nodiscard]] double rounding_error() const { return rounding_error_; }

 private:
  [[nodiscard]] Family examine(int order, bool at_lower, bool at_upper);
  [[nodiscard]] Real distance_to_ends(const Family& family, Real t) const;
  [[nodiscard]] Rule complete(const Family& family, Rule rule) const;
  void match_only_distribution(int order) const;

  Moments moments_;
  Interval support_;
  Real mean_ = 0;
  Real unit_ = 1;
  Real lower_ = 0;
  Real upper_ = 0;
  double rounding_error_ = 0;
  std::vector<Family> families_;
  std::optional<Rule> only_distribution_;
};

}  // namespace quantail::bounds
