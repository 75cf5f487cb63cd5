#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "quantail/aggregate_loss.hpp"

namespace quantail::claims {

/// A count's probabilities, tabulated as far as they are above about 1e-200.
class Frequency {
 public:
  explicit Frequency(const Count& count);

  /// The distribution in proportion to P(N = n) exp(tilt n), on n >= 1. It needs P(N >= 1) > 0.
  [[nodiscard]] Frequency tilted(double tilt) const;
  /// The logarithm of the constant that was divided out to make it.
  [[nodiscard]] double log_total() const { return log_total_; }

  [[nodiscard]] double mean() const { return mean_; }
  [[nodiscard]] double variance() const { return variance_; }
  [[nodiscard]] double chance_of_none() const { return least() == 0 ? cumulative_[0] : 0; }
  [[nodiscard]] std::uint64_t least() const { return static_cast<std::uint64_t>(bins_[0].first); }
  [[nodiscard]] std::uint64_t greatest() const {
    return static_cast<std::uint64_t>(bins_.back().first + bins_.back().width - 1);
  }
  /// Replaces each of a rising array of uniforms by its count.
  void invert(double* u, std::size_t size) const;

 private:
  /// Neighbouring counts that are taken as equally likely. It is a single count, but in a negative
  /// binomial so wide that its probabilities hardly change from one count to the next.
  struct Bin {
    double first, width;

    [[nodiscard]] double middle() const { return first + (width - 1) / 2; }
  };

  Frequency() = default;
  void take_table(const std::vector<double>& probabilities);
  void walk_from(const Count& count, double start, double direction);
  void normalise();

  std::vector<Bin> bins_;
  std::vector<double> logs_;  // of the bins' probabilities
  std::vector<double> cumulative_;
  double log_total_ = 0;
  double mean_ = 0;
  double variance_ = 0;
};

}  // namespace quantail::claims
