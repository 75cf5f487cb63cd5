// A quadratic guide by least squares. The nodes are half a width apart and weigh as a normal
// density, so 1, x and x^2 less its mean are orthogonal.
#include <algorithm>
#include <array>
#include <cmath>

#include "families/portfolios/factor_checks.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail {
namespace {

constexpr std::size_t kNodes = 17;  // moves of half a width, out to four each way
using Row = std::array<double, kTileSize>;

double node_of(std::size_t k) { return static_cast<double>(k) / 2 - 4; }

/// With the factor in widths from its mean.
struct Parabola {
  double level = 0, slope = 0, bend = 0;
};

/// Through a value at each node.
Parabola fit_parabola(const double* values) {
  double total = 0, second = 0, fourth = 0;
  Parabola fit;
  for (std::size_t k = 0; k < kNodes; ++k) {
    const double square = node_of(k) * node_of(k), weight = std::exp(-square / 2);
    const double rise = weight * (values[k] - values[kNodes / 2]);
    total += weight;
    second += weight * square;
    fourth += weight * square * square;
    fit = {fit.level + rise, fit.slope + rise * node_of(k), fit.bend + rise * square};
  }
  const double bend = (fit.bend - fit.level * second / total) / (fourth - second * second / total);
  return {values[kNodes / 2] + (fit.level - bend * second) / total, fit.slope / second, bend};
}

/// The loss's change with a factor x and its partner y, as own(x) + other(y) + cross x y.
struct Fit {
  Parabola own, other;
  double cross = 0;
};

/// Revalues what depends on one factor, with all but it and its partner at their means.
class Probe {
 public:
  Probe(const Revaluation& revaluation, const Factors& factors, const std::vector<double>& widths)
      : revaluation_(&revaluation),
        factors_(&factors),
        widths_(&widths),
        tile_(widths.size() * kTileSize) {
    for (std::size_t k = 0; k < tile_.size(); ++k) tile_[k] = factors.mean[k / kTileSize];
  }

  Fit fit(std::size_t i) {
    const std::size_t j = revaluation_->partner_of(i).value_or(i);
    require(j < widths_->size(), "the partner of factor ", i, " is ", j,
            "; give the place of a factor.");
    Row x{};
    for (std::size_t k = 0; k < 3 * kNodes; ++k) x[k] = node_of(k % kNodes);
    const Row alone = losses(i, x, j, {}, kNodes);
    Fit found{fit_parabola(alone.data()), {}};
    found.own.level -= alone[kNodes / 2];
    if (j != i && (*widths_)[i] > 0 && (*widths_)[j] > 0) add_interaction(i, x, j, alone, found);
    return found;
  }

 private:
  Row losses(std::size_t i, const Row& x, std::size_t j, const Row& y, std::size_t count) {
    for (std::size_t k = 0; k < count; ++k) {
      tile_[i * kTileSize + k] += (*widths_)[i] * x[k];
      tile_[j * kTileSize + k] += (*widths_)[j] * y[k];
    }
    Row found{};
    revaluation_->partial_losses(i, tile_.data(), count, found.data());
    for (const std::size_t moved : {i, j})
      std::fill_n(&tile_[moved * kTileSize], kTileSize, factors_->mean[moved]);
    require(std::all_of(found.begin(), found.begin() + count,
                        [](double loss) { return std::isfinite(loss); }),
            "the loss is not finite when factor ", i, " moves by up to ", 4 * (*widths_)[i],
            " from its mean.");
    return found;
  }

  /// What the two do together, beyond what each does alone, fitted where they move together. So a
  /// volatility's slope is the mean vega over the prices that go with it, and not today's vega.
  void add_interaction(std::size_t i, const Row& x, std::size_t j, const Row& alone, Fit& fit) {
    const std::vector<double>& shape = factors_->shape;
    const std::size_t size = widths_->size();
    const double given =
        shape.size() == size
            ? 0
            : shape[i * size + j] / std::sqrt(shape[i * (size + 1)] * shape[j * (size + 1)]);
    // y = rho x + rest v, at the three Gauss-Hermite nodes of v. The fit divides by `rest`.
    const double rho = std::clamp(given, -0.95, 0.95), rest = std::sqrt(1 - rho * rho),
                 outer = std::sqrt(3.0);
    Row y{};
    for (std::size_t k = 0; k < 3 * kNodes; ++k)
      y[k] = rho * x[k] + rest * outer * (k < kNodes ? -1 : k < 2 * kNodes ? 0 : 1);
    Row joint = losses(i, x, j, y, 3 * kNodes);
    const Row partner_alone = losses(i, {}, j, y, 3 * kNodes);
    for (std::size_t k = 0; k < 3 * kNodes; ++k)
      joint[k] -= alone[k % kNodes] + partner_alone[k] - alone[kNodes / 2];
    const Parabola low = fit_parabola(joint.data()), middle = fit_parabola(&joint[kNodes]),
                   high = fit_parabola(&joint[2 * kNodes]);
    const auto mean = [&](double Parabola::* term) {
      return (low.*term + 4 * (middle.*term) + high.*term) / 6;
    };
    const auto level = [](const Parabola& line) {
      return line.level + line.bend;
    };  // its mean over x
    // The terms in w = y - rho x, which are then multiplied out.
    const double w = (level(high) - level(low)) / (2 * outer * rest);
    const double xw = (high.slope - low.slope) / (2 * outer * rest);
    const double ww = (level(high) - 2 * level(middle) + level(low)) / (6 * rest * rest);
    fit.own.level += mean(&Parabola::level) - ww * rest * rest;
    fit.own.slope += mean(&Parabola::slope) - rho * w;
    fit.own.bend += mean(&Parabola::bend) + rho * (rho * ww - xw);
    fit.other = {0, w, ww};
    fit.cross = xw - 2 * rho * ww;
  }

  const Revaluation* revaluation_;
  const Factors* factors_;
  const std::vector<double>* widths_;
  std::vector<double> tile_;
};

}  // namespace

DeltaGamma fit_guide(const Revaluation& revaluation, const Factors& factors,
                     const Execution& execution) {
  std::vector<double> widths = models::deviations_of(factors);
  const std::size_t size = widths.size();
  require(revaluation.factor_count() == size, "mean has ", size, " entries, and the revaluation ",
          revaluation.factor_count(), " factors; match them.");
  // Tail scenarios spread further than the factors do, and more so under a t distribution.
  for (double& width : widths) width *= 1.25 * std::sqrt(1 + 4 / std::max(factors.df, 2.0));
  std::vector<Fit> fits(size);
  constexpr std::size_t kInTask = 64;  // factors, which outweigh the filling of a tile
  parallel::parallel_for((size - 1) / kInTask + 1, execution, [&](std::size_t task) {
    Probe probe(revaluation, factors, widths);
    for (std::size_t i = task * kInTask; i < std::min(size, (task + 1) * kInTask); ++i) {
      fits[i] = probe.fit(i);
      parallel::poll();
    }
  });
  std::vector<double> means(size * kTileSize);
  for (std::size_t k = 0; k < means.size(); ++k) means[k] = factors.mean[k / kTileSize];
  Row centre{};
  revaluation.losses(means.data(), 1, centre.data());

  const bool crossed =
      std::any_of(fits.begin(), fits.end(), [](const Fit& fit) { return fit.cross != 0; });
  DeltaGamma guide{std::vector<double>(size), std::vector<double>(crossed ? size * size : size),
                   -centre[0]};
  const auto add = [&](std::size_t i, const Parabola& parabola) {
    if (widths[i] == 0) return;
    const double slope = parabola.slope / widths[i];
    const double bend = parabola.bend / (widths[i] * widths[i]);
    const double mean = factors.mean[i];
    guide.delta[i] += 2 * bend * mean - slope;
    guide.gamma[crossed ? i * (size + 1) : i] -= 2 * bend;
    guide.carry -= parabola.level - mean * (slope - bend * mean);
  };
  for (std::size_t i = 0; i < size; ++i) {
    const std::size_t j = revaluation.partner_of(i).value_or(i);
    add(i, fits[i].own);
    add(j, fits[i].other);
    if (fits[i].cross == 0) continue;
    const double cross = fits[i].cross / (widths[i] * widths[j]);
    guide.gamma[j * size + i] = guide.gamma[i * size + j] -= cross;
    guide.delta[i] += cross * factors.mean[j];
    guide.delta[j] += cross * factors.mean[i];
    guide.carry -= cross * factors.mean[i] * factors.mean[j];
  }
  return guide;
}

}  // namespace quantail
