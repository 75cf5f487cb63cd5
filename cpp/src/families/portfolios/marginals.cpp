#include "families/portfolios/marginals.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "numeric/rows.hpp"
#include "require.hpp"

namespace quantail::models {
namespace {

constexpr int kFractionBits = 52;
constexpr std::uint64_t kBitsOfOne = 0x3FF0'0000'0000'0000;

/// The cells in each doubling are 2 to this power.
int cell_bits(double reach, std::size_t cells) {
  require(reach >= 1 && reach < kInfinity && cells > 0, "a table reaches ", reach,
          "; give a finite number, 1 or more.");
  return std::max(std::ilogb(static_cast<double>(cells) / std::log2(1 + reach)), 0);
}

}  // namespace

std::vector<double> QuantileTable::nodes(double reach, std::size_t cells) {
  const int each = 1 << cell_bits(reach, cells);
  std::vector<double> found{0};
  for (int cell = 0; found.back() < reach; ++cell) {
    for (const double third : {1, 2, 3})
      found.push_back(std::ldexp(1 + (cell % each + third / 3) / each, cell / each) - 1);
  }
  return found;
}

QuantileTable::QuantileTable(double reach, std::size_t cells, const std::vector<double>& below,
                             const std::vector<double>& above)
    : shift_(kFractionBits - cell_bits(reach, cells)) {
  const std::vector<double> places = nodes(reach, cells);
  require(below.size() == places.size() && above.size() == places.size(), "a table has ",
          places.size(), " nodes; give a value at each.");
  top_ = std::nextafter(1 + places.back(), 0.0);
  for (std::size_t first = 0; first + 1 < places.size(); first += 3) {
    for (const double* y : {&above[first], &below[first]}) {
      const double a = y[1] - y[0], b = y[2] - y[0], c = y[3] - y[0];
      cubics_.push_back(
          {y[0], 9 * a - 4.5 * b + c, 18 * b - 22.5 * a - 4.5 * c, 13.5 * (a - b) + 4.5 * c});
    }
  }
}

void QuantileTable::apply(const double* z, std::size_t count, std::size_t stride, double location,
                          double scale, double* out) const {
  const std::uint64_t mask = (std::uint64_t{1} << shift_) - 1;
  const double unit = 1 / static_cast<double>(mask + 1);
  for (std::size_t k = 0; k < count * stride; k += stride) {
    const double size = std::min(top_, 1 + std::abs(z[k]));
    std::uint64_t bits = 0;
    std::memcpy(&bits, &size, sizeof bits);
    const auto& c = cubics_[2 * ((bits - kBitsOfOne) >> shift_) + (z[k] < 0 ? 1 : 0)];
    const double u = static_cast<double>(static_cast<std::int64_t>(bits & mask)) * unit;
    out[k] = location + scale * ((c[0] + u * c[1]) + u * u * (c[2] + u * c[3]));
  }
}

void MarginalMap::apply_to_rows(const double* rows, std::size_t count, double* out) const {
  const std::size_t size = tables.size();
  for (std::size_t first = 0; first < count; first += kTileSize) {
    for (std::size_t i = 0, k = first * size; i < size; ++i, ++k) {
      tables[i]->apply(rows + k, std::min(kTileSize, count - first), size, locations[i], scales[i],
                       out + k);
    }
  }
}

ThroughMarginals::ThroughMarginals(std::shared_ptr<const Revaluation> loss, MarginalMap map,
                                   double index)
    : loss_(std::move(loss)), map_(std::move(map)), index_(index) {
  require(map_.tables.size() == factor_count(), "there are ", map_.tables.size(),
          " marginals; give one for each factor.");
}

void ThroughMarginals::fill(const double* variables, double* factors) const {
  for (std::size_t i = 0, k = 0; i < factor_count(); ++i, k += kTileSize) {
    map_.tables[i]->apply(variables + k, kTileSize, 1, map_.locations[i], map_.scales[i],
                          factors + k);
  }
}

void ThroughMarginals::losses(const double* variables, std::size_t count, double* losses) const {
  const numeric::Scratch factors(factor_count() * kTileSize);
  fill(variables, factors.data());
  loss_->losses(factors.data(), count, losses);
}

void ThroughMarginals::partial_losses(std::size_t factor, const double* variables,
                                      std::size_t count, double* losses) const {
  const numeric::Scratch factors(factor_count() * kTileSize);
  fill(variables, factors.data());
  loss_->partial_losses(factor, factors.data(), count, losses);
}

double ThroughMarginals::cost() const {
  return loss_->cost() + 2 * static_cast<double>(factor_count());
}

double ThroughMarginals::tail_index() const {
  return std::isinf(index_) ? kInfinity : index_ / growth();
}

}  // namespace quantail::models
