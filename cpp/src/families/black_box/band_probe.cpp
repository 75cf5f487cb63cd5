#include "families/black_box/band_probe.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numeric/student.hpp"
#include "samplers/lines/probe.hpp"

namespace quantail::black_box {

void BandProbe::watch(const Matrix& points, const double* losses, double usual_loss, double depth) {
  for (std::size_t i = 0; i < points.rows; ++i) {
    const double *first = points[i], *last = first + points.columns;
    const double distance = std::sqrt(std::inner_product(first, last, first, 0.0));
    const double steepness = (losses[i] - usual_loss) / std::max(distance, depth);
    if (!(steepness > steepness_)) continue;
    point_.assign(first, last);
    loss_ = losses[i];
    steepness_ = steepness;
  }
  depth_ = depth;
}

void BandProbe::append_to(Matrix& probes) const {
  constexpr double kFurther = 1.3;  // which leaves a band of up to a deviation's width
  if (!has_point()) return;
  Vector further = point_;
  for (double& z : further) {
    const double most = std::max(std::abs(z), lines::kFurthestProbe);
    z = std::clamp(kFurther * z, -most, most);
  }
  probes.append(further);
}

bool BandProbe::finds_missed_band(const RankedLosses& sample) const {
  constexpr double kWellSampled = 100;  // effective scenarios
  if (!further_loss) return false;
  const double level = sample.quantile(numeric::normal_tail(depth_));
  const double halfway = (loss_ + level) / 2;
  // A wave falls too, but not by as much as lies between the median and the tail.
  const bool falls =
      *further_loss < halfway && loss_ - *further_loss > level - sample.quantile(0.5);
  return loss_ > level && falls &&
         !(sample.effective_sample_size(sample.count_above(halfway)) >= kWellSampled);
}

}  // namespace quantail::black_box
