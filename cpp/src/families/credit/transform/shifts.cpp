#include "families/credit/transform/shifts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "families/credit/draws.hpp"
#include "numeric/student.hpp"
#include "random/sobol.hpp"

namespace quantail::credit::transform {
namespace {

struct Warped {
  double value, slope;
};

/// Even points leave an error only where the outcome is in doubt, which is near the edge of the
/// tail. This cubic takes the unit interval to itself, and gathers the points there.
Warped towards_the_edge(double u) {
  constexpr double kEdge =
      1.0 / 3;  // a shift is the mean of its tail, and so a little beyond the edge
  constexpr double kPull = 2.75;  // which makes the points there 2.5 times as dense
  return {u + kPull * u * (1 - u) * (kEdge - u), 1 + kPull * (kEdge - u * (2 + 2 * kEdge - 3 * u))};
}

}  // namespace

std::vector<double> Shift::point() const {
  std::vector<double> result = direction;
  for (double& x : result) x *= length;
  return result;
}

ShiftMixture::ShiftMixture(std::vector<Shift> shifts, double plain_share, double deviation)
    : shifts_(std::move(shifts)), deviation_(deviation) {
  double total = 0;
  for (const Shift& shift : shifts_) total += shift.share;
  for (Shift& shift : shifts_) shift.share *= (1 - plain_share) / total;
  shifts_.push_back({plain_share, 0, shifts_[0].direction});
  // Where the two densities cross, along the first shift. Far out is as good as never.
  const double length = std::max(shifts_[0].length / deviation, 1e-9);
  const double crossing =
      std::clamp(std::log(plain_share / shifts_[0].share) / length + length / 2, -30.0, 30.0);
  ranges_.assign(shifts_.size(), {0, 1, 0});
  const double cut = numeric::normal_tail(length - crossing);
  ranges_.front() = {cut, 1 - cut, 0};
  ranges_.back() = {0, numeric::normal_tail(-crossing), 0};
  total = 0;
  for (std::size_t k = 0; k < shifts_.size(); ++k)
    total += ranges_[k].mass = shifts_[k].share * ranges_[k].width;
  for (Range& range : ranges_) range.mass /= total;
  for (const Shift& shift : shifts_) {
    const double mean = shift.length / deviation;
    log_scales_.push_back(std::log(shift.share / total) - mean * mean / 2);
    const double gap = 1 - shift.direction[0];
    for (std::size_t j = 0; j < shift.direction.size(); ++j) {
      means_.push_back(mean * shift.direction[j]);
      mirrors_.push_back(gap < 1e-6 ? 0 : (j == 0 ? -gap : shift.direction[j]) / std::sqrt(gap));
    }
  }
}

std::size_t ShiftMixture::choose_shift(double& first, double& slope) const {
  std::size_t chosen = 0;
  while (chosen + 1 < ranges_.size() && first >= ranges_[chosen].mass)
    first -= ranges_[chosen++].mass;
  const Range& range = ranges_[chosen];
  const double u = first / range.mass;
  const Warped warped = chosen + 1 < ranges_.size() ? towards_the_edge(u) : Warped{u, 1};
  first = range.start + range.width * warped.value;
  slope = warped.slope;
  return chosen;
}

void ShiftMixture::draw(const PointBlock& block, Tile& tile,
                        const std::function<void()>& use) const {
  const kernels::Table& table = kernels::active();
  const std::size_t dimension = shifts_[0].direction.size();
  std::vector<std::array<std::uint8_t, random::kSobolPoints>> cells(dimension);
  kernels::Counter scramble = counter_of(block.seed, block.number, Stream::scrambles);
  for (std::size_t j = 0; j < dimension; ++j) {
    // The last variable may be the shock, which matters most after the shift's own direction.
    scramble.index = j;
    cells[j == 0 ? 0 : dimension - j] = random::sobol_cells(j, scramble);
  }
  kernels::Counter jitter = counter_of(block.seed, block.number, Stream::jitters);
  numeric::Rows projections(shifts_.size() * kTile);
  double* points = tile.points.data();
  const std::size_t half = dimension * kTile / 2;
  for (std::size_t first = 0; first < block.size; first += kTile, jitter.index += half) {
    table.uniform_pairs(jitter, half, points, points + half);
    for (std::size_t j = 0; j < dimension; ++j) {
      for (std::size_t s = 0; s < kTile; ++s)
        points[j * kTile + s] =
            (cells[j][first + s] + points[j * kTile + s]) / random::kSobolPoints;
    }
    std::array<std::size_t, kTile> chosen{};
    std::array<double, kTile> slopes{};
    for (std::size_t s = 0; s < kTile; ++s) chosen[s] = choose_shift(points[s], slopes[s]);
    for (double& u : tile.points) u = std::min(std::max(u, 0x1p-53), 1 - 0x1p-53);
    table.normal_quantile(points, 2 * half, points);
    std::fill(projections.begin(), projections.end(), 0);
    table.affine_tile(nullptr, {mirrors_.data(), shifts_.size(), dimension, false}, points,
                      projections.data());
    for (std::size_t s = 0; s < kTile; ++s) {
      const double along = projections[chosen[s] * kTile + s];
      for (std::size_t j = 0, at = chosen[s] * dimension; j < dimension; ++j, ++at)
        points[j * kTile + s] += means_[at] - along * mirrors_[at];
    }
    weigh(tile);
    for (std::size_t s = 0; s < kTile; ++s) tile.weights[s] *= slopes[s];
    if (deviation_ != 1) widen(tile);
    use();
  }
}

void ShiftMixture::widen(Tile& tile) const {
  const double each = std::log(deviation_), fall = (deviation_ * deviation_ - 1) / 2;
  alignas(64) std::array<double, kTile> logs{};
  for (std::size_t first = 0; first < tile.points.size(); first += kTile) {
    for (std::size_t s = 0; s < kTile; ++s) {
      double& point = tile.points[first + s];
      logs[s] += each - fall * point * point;
      point *= deviation_;
    }
  }
  kernels::active().exp(logs.data(), kTile, logs.data());
  for (std::size_t s = 0; s < kTile; ++s) tile.weights[s] *= logs[s];
}

void ShiftMixture::weigh(Tile& tile) const {
  const kernels::Table& table = kernels::active();
  numeric::Rows densities(shifts_.size() * kTile);
  table.affine_tile(log_scales_.data(),
                    {means_.data(), shifts_.size(), shifts_[0].direction.size(), false},
                    tile.points.data(), densities.data());
  table.exp(densities.data(), densities.size(), densities.data());
  const std::size_t plain = densities.size() - kTile;
  for (std::size_t s = 0; s < kTile; ++s)
    densities[s] = std::max(densities[s], densities[plain + s]);
  for (std::size_t k = kTile; k < plain; ++k) densities[k % kTile] += densities[k];
  for (std::size_t s = 0; s < kTile; ++s) tile.weights[s] = 1 / densities[s];
}

}  // namespace quantail::credit::transform
