// A test for a large loss in a narrow band, as from a range digital.
//
// Every search takes a bad region to go on outwards, and so loses its way in a band. This test
// repeats the steepest call of the planning a little further out, to see whether the loss holds.
#pragma once

#include <optional>

#include "families/black_box/pilots.hpp"

namespace quantail::black_box {

class BandProbe {
 public:
  /// Notes some calls. `usual_loss` is a median, and `depth` that of the tail.
  void watch(const Matrix& points, const double* losses, double usual_loss, double depth);
  /// Adds its point, if it has one, to a round's probes.
  void append_to(Matrix& probes) const;
  [[nodiscard]] bool has_point() const { return !point_.empty(); }
  /// True if the loss fell away at that point, and the sample has few that are as large.
  [[nodiscard]] bool finds_missed_band(const RankedLosses& sample) const;

  std::optional<double> further_loss;  ///< at that point

 private:
  Vector point_;
  double loss_ = 0, steepness_ = 0, depth_ = 0;
};

}  // namespace quantail::black_box
