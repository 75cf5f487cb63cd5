#pragma once

#include "tail/sums.hpp"

namespace quantail::tail {

/// The weight of the losses above a threshold, in a unit that follows the largest of them. Log
/// ratios near -700, whose squares no double holds, therefore still give a standard error.
class Mass {
 public:
  explicit Mass(double threshold) : threshold_(threshold) {}

  void add(const Block& block);
  /// The same, given the tally of the block's weights above the threshold.
  void add(const Block& block, Tally found);
  void merge(const Mass& other) { absorb(other.sums_, other.log_unit_); }
  [[nodiscard]] Mass empty_copy() const { return Mass(threshold_); }

  [[nodiscard]] double threshold() const { return threshold_; }
  [[nodiscard]] const Sums& sums() const { return sums_; }
  [[nodiscard]] double log_unit() const { return log_unit_; }

 private:
  void absorb(Sums sums, double log_unit);

  double threshold_;
  double log_unit_ = 0;
  Sums sums_;
};

}  // namespace quantail::tail
