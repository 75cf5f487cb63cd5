#include "families/credit/transform/classes.hpp"

#include <algorithm>
#include <map>
#include <unordered_map>
#include <utility>

#include "numeric/pages.hpp"
#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::credit::transform {
namespace {

// Rarer risks than these would stretch a grid, and get classes of their own.
constexpr double kLeastPd = 1e-9, kMostPd = 0.999;
constexpr std::uint32_t kUnused = UINT32_MAX;

bool fits_a_grid(const Loan& loan) {
  return loan.pd >= kLeastPd && loan.pd <= kMostPd && loan.asset_correlation <= kMostCorrelation;
}

double remembered_threshold(double pd, double df, std::map<double, double>& known) {
  const auto [entry, fresh] = known.try_emplace(pd);
  if (fresh) entry->second = threshold_of(pd, df);
  return entry->second;
}

/// Nodes at whole multiples of a step, from one under the least value to two over the greatest.
struct Axis {
  double least = kInfinity, greatest = -kInfinity;

  void cover(double x) {
    least = std::min(least, x);
    greatest = std::max(greatest, x);
  }
  [[nodiscard]] double first(double step) const { return std::floor(least / step) - 1; }
  [[nodiscard]] std::size_t count(double step) const {
    return least > greatest
               ? 0
               : static_cast<std::size_t>(std::floor(greatest / step) + 3 - first(step));
  }
};

using Terms = std::pair<double, double>;  // a pd and a correlation

struct HashOfTerms {
  std::size_t operator()(const Terms& terms) const {
    // Multiples of two large odd numbers mix well enough, and are far sooner than hashing bytes.
    return static_cast<std::size_t>(terms.first * 1000000007e6 + terms.second * 998244353e6);
  }
};

struct Sector {
  Axis quantiles, correlations, slopes;
  std::unordered_map<Terms, std::uint32_t, HashOfTerms> classes;
  bool gridded = false;
  std::size_t first_node = 0, columns = 0, rows = 0;
  double first_column = 0, first_row = 0;  ///< in steps from 0
};

/// A grid for each sector that has more distinct risks than its grid would have nodes.
struct Grids {
  Grids(const std::vector<const Loan*>& loans, std::size_t sector_count, double df)
      : quantiles(numeric::large_vector(loans.size(), 0.5)), sectors(sector_count) {
    for (std::size_t o = 0; o < loans.size(); ++o) {
      if (loans[o] != nullptr && fits_a_grid(*loans[o])) quantiles[o] = loans[o]->pd;
    }
    kernels::active().normal_quantile(quantiles.data(), quantiles.size(), quantiles.data());
    for (std::size_t o = 0; o < loans.size(); ++o) {
      if (loans[o] == nullptr || !fits_a_grid(*loans[o])) continue;
      sectors[loans[o]->sector].quantiles.cover(quantiles[o]);
      sectors[loans[o]->sector].correlations.cover(loans[o]->asset_correlation);
    }
    double steepest = 0;
    for (Sector& sector : sectors) {
      if (sector.correlations.least > sector.correlations.greatest) continue;
      sector.slopes = {slope_of(sector.correlations.least), slope_of(sector.correlations.greatest)};
      steepest = std::max(steepest, sector.slopes.greatest);
    }
    // A t threshold spreads the pds further apart than a normal one, by about this factor.
    step = kNodeStep / std::hypot(1, steepest) / (1 + 6 / df);
    for (Sector& sector : sectors) {
      sector.columns = sector.quantiles.count(step);
      sector.rows =
          sector.slopes.least < sector.slopes.greatest ? sector.slopes.count(kSlopeStep) : 1;
    }
    for (const Loan* loan : loans) {
      if (loan == nullptr || !fits_a_grid(*loan) || sectors[loan->sector].gridded) continue;
      Sector& sector = sectors[loan->sector];
      sector.classes.try_emplace({loan->pd, loan->asset_correlation}, kUnused);
      if (sector.classes.size() <= sector.columns * sector.rows) continue;
      sector.gridded = true;
      sector.first_node = nodes;
      sector.first_column = sector.quantiles.first(step);
      sector.first_row = sector.slopes.first(kSlopeStep);
      nodes += sector.columns * sector.rows;
    }
  }

  std::vector<double> quantiles;  ///< the normal one of each obligor's pd
  std::vector<Sector> sectors;
  double step = 0;  ///< in those quantiles
  std::size_t nodes = 0;
};

}  // namespace

double threshold_of(double pd, double df) {
  constexpr double kCertain = 1e100;  // which no shock or index brings within reach
  const double tail = std::min(pd, 1 - pd);
  const double far = tail > 0 ? std::min(numeric::student_quantile(tail, df), kCertain) : kCertain;
  return pd > 0.5 ? far : -far;
}

kernels::DefaultRisk risk_of(const Loan& loan, double df) {
  return {threshold_of(loan.pd, df) / std::sqrt(1 - loan.asset_correlation),
          (loan.upgrade ? -1 : 1) * slope_of(loan.asset_correlation), loan.sector};
}

Classes::Classes(const std::vector<const Loan*>& loans, std::size_t sector_count, double df)
    : places_(numeric::large_vector<Place>(loans.size())) {
  Grids grids(loans, sector_count, df);
  const double step = grids.step;
  at_nodes_.resize(grids.nodes, kUnused);
  std::map<double, double> thresholds;  // by the pd, since a t quantile is dear
  const auto add_class = [&](double pd, double slope, std::size_t sector) {
    risks_.push_back(
        {remembered_threshold(pd, df, thresholds) * std::hypot(1, slope), slope, sector});
    return static_cast<std::uint32_t>(risks_.size() - 1);
  };
  for (std::size_t o = 0; o < loans.size(); ++o) {
    if (loans[o] == nullptr) continue;
    const Loan& loan = *loans[o];
    Sector& sector = grids.sectors[loan.sector];
    if (!sector.gridded || !fits_a_grid(loan)) {
      std::uint32_t& own =
          sector.classes.try_emplace({loan.pd, loan.asset_correlation}, kUnused).first->second;
      if (own == kUnused) own = add_class(loan.pd, slope_of(loan.asset_correlation), loan.sector);
      places_[o] = {own, 0, 0, 0};
      continue;
    }
    const bool one_slope = sector.rows == 1;
    const double by_pd = grids.quantiles[o] / step, column = std::floor(by_pd);
    const double by_slope = one_slope ? 0 : slope_of(loan.asset_correlation) / kSlopeStep;
    const double row = std::floor(by_slope);
    const auto rows_before = static_cast<std::size_t>(one_slope ? 0 : row - 1 - sector.first_row);
    const std::size_t first = sector.first_node + rows_before * sector.columns +
                              static_cast<std::size_t>(column - 1 - sector.first_column);
    places_[o] = {static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(sector.columns),
                  static_cast<float>(by_pd - column),
                  static_cast<float>(one_slope ? -1 : by_slope - row)};
    const std::size_t nodes = 4 * std::min<std::size_t>(sector.rows, 4);  // a cubic's, each way
    for (std::size_t place = 0; place < nodes; ++place) {
      const std::size_t j = place / 4, k = place % 4;
      std::uint32_t& node = at_nodes_[first + j * sector.columns + k];
      if (node != kUnused) continue;
      node = add_class(
          numeric::normal_tail(-(column - 1 + static_cast<double>(k)) * step),
          one_slope ? sector.slopes.least : (row - 1 + static_cast<double>(j)) * kSlopeStep,
          loan.sector);
    }
  }
}

}  // namespace quantail::credit::transform
