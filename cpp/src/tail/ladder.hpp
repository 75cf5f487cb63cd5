// The probabilities along a sorted, weighted sample, a chunk at a time.
#pragma once

#include <vector>

#include "numeric/sum.hpp"
#include "quantail/execution.hpp"
#include "tail/sampling_design.hpp"

namespace quantail::tail {

/// The weight of the points passed so far, and its standard error.
class RunningMass {
 public:
  explicit RunningMass(const SamplingDesign& design);
  /// Of these points alone.
  RunningMass(const SamplingDesign& design, const Point* first, const Point* last);

  void add(const Point& point);
  void add(const RunningMass& more);

  [[nodiscard]] double mass() const { return mass_.value(); }
  [[nodiscard]] double probability() const { return mass() / divisor_; }
  /// Never under the weight of the last point.
  [[nodiscard]] double error(const Point& last) const;

 private:
  double divisor_;
  bool sectioned_;
  double sections_;
  numeric::Sum mass_;
  BySection by_section_{};
  double squares_ = 0;  // as a share of the squared mass, since they may themselves underflow
};

/// For each point, the probability of it or a larger loss, and that figure's own error.
class Ladder {
 public:
  /// Points of one thread's task, and of one call of g, which may be Python's.
  static constexpr std::size_t kChunk = 1 << 13;

  /// The points are sorted from the top. If `two_sided`, the lower half is counted from below.
  Ladder(const Points& points, const SamplingDesign& design, bool two_sided,
         const Execution& execution);

  [[nodiscard]] std::size_t chunks() const { return above_.size() - 1; }
  [[nodiscard]] std::size_t start_of(std::size_t chunk) const {
    return std::min(chunk * kChunk, points_->size());
  }
  [[nodiscard]] double mass() const { return above_.back().mass(); }
  /// The point that takes up any excess or lack of total weight.
  [[nodiscard]] std::size_t anchor() const { return anchor_; }

  /// Writes a chunk's figures at their places in arrays for all the points.
  void climb(std::size_t chunk, double* probability, double* error) const;

 private:
  const Points* points_;
  bool two_sided_;
  std::vector<RunningMass> above_, below_;  // each chunk's start
  std::size_t anchor_;
};

}  // namespace quantail::tail
