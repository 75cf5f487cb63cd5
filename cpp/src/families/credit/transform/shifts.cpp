#include "families/credit/transform/shifts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "families/credit/draws.hpp"
#include "numeric/student.hpp"
#include "random/sobol.hpp"

namespace quantail::credit::transform {

std::vector<double> Shift::point() const {
  std::vector<double> result = direction;
  for (double& x : result) x *= length;
  return result;
}

ShiftMixture::ShiftMixture(std::vector<Shift> shifts, double plain_share)
    : shifts_(std::move(shifts)) {
  double total = 0;
  for (const Shift& shift : shifts_) total += shift.share;
  for (Shift& shift : shifts_) shift.share *= (1 - plain_share) / total;
  shifts_.push_back({plain_share, 0, shifts_[0].direction});
  // Where the two densities cross, along the first shift. Far out is as good as never.
  const double length = std::max(shifts_[0].length, 1e-9);
  const double crossing =
      std::clamp(std::log(plain_share / shifts_[0].share) / length + length / 2, -30.0, 30.0);
  ranges_.assign(shifts_.size(), {0, 1, 0});
  const double cut = numeric::normal_tail(shifts_[0].length - crossing);
  ranges_.front() = {cut, 1 - cut, 0};
  ranges_.back() = {0, numeric::normal_tail(-crossing), 0};
  total = 0;
  for (std::size_t k = 0; k < shifts_.size(); ++k)
    total += ranges_[k].mass = shifts_[k].share * ranges_[k].width;
  for (Range& range : ranges_) range.mass /= total;
  for (const Shift& shift : shifts_) {
    log_scales_.push_back(std::log(shift.share / total) - shift.length * shift.length / 2);
    const double gap = 1 - shift.direction[0];
    for (std::size_t j = 0; j < shift.direction.size(); ++j) {
      means_.push_back(shift.length * shift.direction[j]);
      mirrors_.push_back(gap < 1e-6 ? 0 : (j == 0 ? -gap : shift.direction[j]) / std::sqrt(gap));
    }
  }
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
    // The first coordinate chooses the shift, and is then spread over its range.
    std::array<std::size_t, kTile> chosen{};
    for (std::size_t s = 0; s < kTile; ++s) {
      while (chosen[s] + 1 < ranges_.size() && points[s] >= ranges_[chosen[s]].mass)
        points[s] -= ranges_[chosen[s]++].mass;
      const Range& range = ranges_[chosen[s]];
      points[s] = range.start + range.width * points[s] / range.mass;
    }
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
    use();
  }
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
