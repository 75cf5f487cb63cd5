#include "families/portfolios/rays/directions.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "families/portfolios/guided/selection.hpp"
#include "numeric/rows.hpp"
#include "random/philox.hpp"
#include "random/sobol.hpp"

namespace quantail::rays {
namespace {

constexpr double kLongestShift = 8;   // in an aim's own scales; a normal tail of 1e-15
constexpr double kShiftStep = 0.125;  // between nodes, whose cubics then err by under 1e-7
constexpr std::size_t kShiftNodes = 2 + static_cast<std::size_t>(2 * kLongestShift / kShiftStep);

double length_of(const std::vector<double>& vector) {
  return std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
}

/// The log of the integral of r^(size - 1) exp(t r - r^2 / 2), and the mean of r under it. By the
/// trapezoidal rule in log r, which converges geometrically.
std::pair<double, double> radial_integral(double size, double t) {
  const double mode = (t + std::sqrt(t * t + 4 * size)) / 2;
  const double step = std::min(0.6 / std::sqrt(size + mode * mode), 0.2);
  double mass = 1, moment = mode;
  for (const double stride : {step, -step}) {
    const double growth = std::exp(stride);
    double r = mode, term = 1;
    for (int k = 1; term > 1e-10; ++k) {
      r *= growth;
      term = std::exp(size * k * stride + (r - mode) * (t - (r + mode) / 2));
      mass += term;
      moment += term * r;
    }
  }
  return {size * std::log(mode) + mode * (t - mode / 2) + std::log(mass * step), moment / mass};
}

}  // namespace

Aims::Aims(const QuadraticForm& guide) : linear_(guide.linear()), quadratic_(guide.quadratic()) {
  const auto size = static_cast<double>(guide.size());
  const double at_zero = radial_integral(size, 0).first;
  for (std::size_t k = 0; k < kShiftNodes; ++k) {
    const auto [value, slope] =
        radial_integral(size, kShiftStep * static_cast<double>(k) - kLongestShift);
    nodes_.push_back({value - at_zero, slope * kShiftStep});
  }
  add({std::vector<double>(guide.size()), std::vector<double>(guide.size(), 1)});
}

Aims::Prepared Aims::prepared(Aim aim) const {
  const std::size_t size = linear_.size();
  Prepared own{std::move(aim), std::vector<std::size_t>(size), {}, {}, {}, 0};
  std::vector<double> shift(size), slopes(size), weights(size);
  for (std::size_t j = 0; j < size; ++j) shift[j] = own.centre[j] / own.scale[j];
  const double length = length_of(shift), kept = std::min(length, kLongestShift);
  for (std::size_t j = 0; j < size; ++j) {
    const double scale = own.scale[j], centre = own.centre[j] *= kept < length ? kept / length : 1;
    own.inverse_squares.push_back(1 / (scale * scale));
    own.pulls.push_back(centre / (scale * scale));
    own.log_constant -= std::log(scale);
    slopes[j] = scale * (linear_[j] + 2 * quadratic_[j] * centre);
    weights[j] = std::abs(quadratic_[j]) * scale * scale;
  }
  own.log_constant -= kept * kept / 2;
  std::iota(own.order.begin(), own.order.end(), 0);
  std::stable_sort(own.order.begin(), own.order.end(),
                   [&](auto a, auto b) { return weights[a] > weights[b]; });
  const double steepness = length_of(slopes);
  for (const std::size_t j : own.order)
    own.mirror.push_back(steepness > 0 ? slopes[j] / steepness : 0);
  own.mirror[0] += std::copysign(1.0, own.mirror[0]);
  const double span = length_of(own.mirror);
  for (double& x : own.mirror) x /= span;
  return own;
}

void Aims::keep(const std::vector<std::size_t>& places) {
  std::vector<Prepared> kept;
  kept.reserve(places.size());
  for (const std::size_t place : places) kept.push_back(std::move(aims_[place]));
  aims_ = std::move(kept);
}

// Along a ray, an aim's density is exp(b r - a r^2 / 2) times a constant.
void Aims::densities(const double* tile, Row* rows) const {
  const kernels::Table& table = kernels::active();
  const std::size_t size = linear_.size();
  const std::vector<double> zeros(size);
  rows[0].fill(1);
  for (std::size_t c = 1; c < aims_.size(); ++c) {
    Row a, b{}, logs;
    table.quadratic_tile(0, zeros.data(), aims_[c].inverse_squares.data(), size, tile, a.data());
    table.affine_tile(nullptr, {aims_[c].pulls.data(), 1, size, false}, tile, b.data());
    table.log(a.data(), kTile, logs.data());
    for (std::size_t s = 0; s < kTile; ++s)
      b[s] = (b[s] / std::sqrt(a[s]) + kLongestShift) / kShiftStep;
    for (std::size_t s = 0; s < kTile; ++s) {
      const auto k = std::min(static_cast<std::size_t>(b[s] > 0 ? b[s] : 0), kShiftNodes - 2);
      const Node &low = nodes_[k], &high = nodes_[k + 1];
      const double u = b[s] - static_cast<double>(k), rise = high.value - low.value;
      const double bend = (1 - u) * (low.slope - rise) + u * (rise - high.slope);
      logs[s] = aims_[c].log_constant - static_cast<double>(size) / 2 * logs[s] + low.value +
                u * (rise + (1 - u) * bend);
    }
    table.exp(logs.data(), kTile, rows[c].data());
  }
}

Aims::Points::Points(const Aims& aims, std::vector<Lot> lots, std::uint64_t seed,
                     std::uint64_t first)
    : aims_(&aims), lots_(std::move(lots)) {
  for (const Lot& lot : lots_) stride_ += lot.count;
  stride_ = (stride_ + kTile - 1) / kTile * kTile;
  const std::size_t coordinates = aims.linear_.size() + 1;
  cells_.resize(coordinates * stride_);
  for (std::size_t k = 0; k < coordinates; ++k) {
    const auto draw = static_cast<std::uint32_t>(k);
    random::fine_sobol_cells(k, {seed, first, draw, guided::kScrambleStream}, stride_,
                             &cells_[k * stride_]);
    jitters_.push_back(random::uniform({seed, first, draw, guided::kJitterStream}));
  }
}

void Aims::Points::draw(std::size_t start, double* tile, Row& uniforms) const {
  const kernels::Table& table = kernels::active();
  const std::size_t size = jitters_.size() - 1;
  const numeric::Scratch normals(size * kTile);
  constexpr std::size_t kAlong = 1;  // the coordinate of the further draw, after the steepest axis
  for (std::size_t j = 0; j < size; ++j) {
    const std::size_t k = j < kAlong ? j : j + 1;
    table.normals_in_cells(&cells_[k * stride_ + start], jitters_[k], random::kFineSobolPoints,
                           normals.data() + j * kTile);
  }
  for (std::size_t s = 0; s < kTile; ++s) {
    const int cell = cells_[kAlong * stride_ + start + s];
    uniforms[s] = (cell + jitters_[kAlong] + (cell % 2) * (1 - 2 * jitters_[kAlong])) /
                  random::kFineSobolPoints;
  }
  std::size_t from = 0, end = 0;
  for (const Lot& lot : lots_) {
    end += lot.count;
    const std::size_t to =
        &lot == &lots_.back() ? kTile : std::clamp(end, start, start + kTile) - start;
    if (to > from) turn(lot.aim, from, to, normals.data(), tile);
    from = to;
  }
  table.to_unit_vectors(size, tile);
}

void Aims::Points::turn(std::size_t aim, std::size_t from, std::size_t to, const double* normals,
                        double* tile) const {
  const Prepared& own = aims_->aims_[aim];
  kernels::active().reflect_tile(
      {own.order.data(), own.mirror.data(), own.centre.data(), own.scale.data(), own.order.size()},
      from, to, normals, tile);
}

}  // namespace quantail::rays
