// A quadratic guide by least squares. The nodes are half a width apart and weigh as a normal
// density, so 1, x and x^2 less its mean are orthogonal.
#include <algorithm>
#include <array>
#include <cmath>

#include "families/portfolios/factor_checks.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail {
namespace {

constexpr std::size_t kNodes = 16;  // moves of half a width, out to four each way
constexpr std::size_t kCentre = kNodes, kCorners = kNodes + 1;  // their places in the tile

double node_of(std::size_t k) {
  return (k % 2 == 0 ? 0.5 : -0.5) * static_cast<double>(k - k % 2 + 2) / 2;
}

/// The loss's change, with one factor and its partner in widths from their means.
struct Parabola {
  double level = 0, slope = 0, bend = 0, cross = 0;
};

Parabola fit_parabola(const std::array<double, kTileSize>& losses) {
  static const std::array<double, kNodes> weights = [] {
    std::array<double, kNodes> all{};
    for (std::size_t k = 0; k < kNodes; ++k) all[k] = std::exp(-node_of(k) * node_of(k) / 2);
    return all;
  }();
  double total = 1, second = 0, fourth = 0;
  for (std::size_t k = 0; k < kNodes; ++k) {
    const double square = node_of(k) * node_of(k);
    total += weights[k];
    second += weights[k] * square;
    fourth += weights[k] * square * square;
  }
  Parabola fit;
  for (std::size_t k = 0; k < kNodes; ++k) {
    const double rise = weights[k] * (losses[k] - losses[kCentre]);
    fit.level += rise / total;
    fit.slope += rise * node_of(k) / second;
    fit.bend +=
        rise * (node_of(k) * node_of(k) - second / total) / (fourth - second * second / total);
  }
  fit.level -= fit.bend * second / total;
  return fit;
}

/// `tile` holds the mean in every scenario, and does so again afterwards.
Parabola probe(const Revaluation& revaluation, const Factors& factors,
               const std::vector<double>& widths, std::size_t i, std::vector<double>& tile) {
  const std::optional<std::size_t> partner = revaluation.partner_of(i);
  const std::size_t j = partner.value_or(i);
  require(j < widths.size(), "the partner of factor ", i, " is ", j,
          "; give the place of a factor.");
  for (std::size_t k = 0; k < kNodes; ++k) tile[i * kTileSize + k] += widths[i] * node_of(k);
  for (std::size_t k = 0; partner && k < 4; ++k) {
    tile[i * kTileSize + kCorners + k] += k % 2 == 0 ? widths[i] : -widths[i];
    tile[j * kTileSize + kCorners + k] += k < 2 ? widths[j] : -widths[j];
  }
  std::array<double, kTileSize> losses{};
  revaluation.partial_losses(i, tile.data(), kCorners + (partner ? 4 : 0), losses.data());
  for (const std::size_t moved : {i, j})
    std::fill_n(&tile[moved * kTileSize], kTileSize, factors.mean[moved]);
  Parabola fit = fit_parabola(losses);
  const double* corner = &losses[kCorners];
  if (partner) fit.cross = (corner[0] - corner[1] - corner[2] + corner[3]) / 4;
  require(std::isfinite(fit.level + fit.cross), "the loss is not finite when factor ", i,
          " moves by up to ", 4 * widths[i], " from its mean.");
  return fit;
}

}  // namespace

DeltaGamma fit_guide(const Revaluation& revaluation, const Factors& factors,
                     const Execution& execution) {
  std::vector<double> widths = models::deviations_of(factors);
  const std::size_t size = widths.size();
  require(revaluation.factor_count() == size, "mean has ", size, " entries, and the revaluation ",
          revaluation.factor_count(), " factors; match them.");
  // Tail scenarios spread further than the factors do, and more so under a t distribution.
  for (double& width : widths) width *= 1.25 * std::sqrt(1 + 4 / std::max(factors.df, 2.0));
  std::vector<double> means(size * kTileSize);
  for (std::size_t k = 0; k < means.size(); ++k) means[k] = factors.mean[k / kTileSize];
  std::vector<Parabola> fits(size);
  constexpr std::size_t kInTask = 64;  // factors, which outweigh the copy of the tile
  parallel::parallel_for((size - 1) / kInTask + 1, execution, [&](std::size_t task) {
    std::vector<double> tile = means;
    for (std::size_t i = task * kInTask; i < std::min(size, (task + 1) * kInTask); ++i) {
      fits[i] = probe(revaluation, factors, widths, i, tile);
      parallel::poll();
    }
  });
  std::array<double, kTileSize> centre{};
  revaluation.losses(means.data(), 1, centre.data());

  const bool crossed =
      std::any_of(fits.begin(), fits.end(), [](const Parabola& fit) { return fit.cross != 0; });
  DeltaGamma guide{std::vector<double>(size), std::vector<double>(crossed ? size * size : size),
                   -centre[0]};
  for (std::size_t i = 0; i < size; ++i) {
    if (widths[i] == 0) continue;
    const double slope = fits[i].slope / widths[i];
    const double bend = fits[i].bend / (widths[i] * widths[i]);
    const double mean = factors.mean[i];
    guide.delta[i] += 2 * bend * mean - slope;
    guide.gamma[crossed ? i * (size + 1) : i] = -2 * bend;
    guide.carry -= fits[i].level - mean * (slope - bend * mean);
    const std::size_t j = revaluation.partner_of(i).value_or(i);
    if (fits[i].cross == 0 || widths[j] == 0) continue;
    const double cross = fits[i].cross / (widths[i] * widths[j]);
    guide.gamma[j * size + i] = guide.gamma[i * size + j] -= cross;
    guide.delta[i] += cross * factors.mean[j];
    guide.delta[j] += cross * mean;
    guide.carry -= cross * mean * factors.mean[j];
  }
  return guide;
}

}  // namespace quantail
