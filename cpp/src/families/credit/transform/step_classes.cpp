#include "families/credit/transform/step_classes.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <set>
#include <unordered_map>

#include "numeric/pages.hpp"

namespace quantail::credit::transform {
namespace {

constexpr std::size_t kMostCorrelations = 8;  // of a sector; a grid would have about as many nodes
constexpr std::array<std::array<std::size_t, 2>, 4> kProducts{{{0, 0}, {0, 1}, {0, 2}, {1, 1}}};

/// A sector, a slope, and each step's pd, which is negative for an upgrade.
using Key = std::vector<double>;

struct HashOfKey {
  std::size_t operator()(const Key& key) const {
    std::uint64_t hash = 0, bits = 0;
    for (const double x : key) {
      std::memcpy(&bits, &x, sizeof bits);
      hash = (hash ^ bits ^ (bits >> 32)) * 0x9e3779b97f4a7c15;  // Fibonacci hashing
    }
    return hash >> 8;
  }
};

std::vector<bool> gridded_sectors(const CreditPortfolio& portfolio, const Owners& owners,
                                  const std::vector<bool>& stepped) {
  std::vector<std::set<double>> correlations(portfolio.sectors.size() / portfolio.factor_count);
  std::vector<bool> gridded(correlations.size());
  for (std::size_t o = 0; o < owners.count(); ++o) {
    if (!stepped[o]) continue;
    const Loan& loan = portfolio.loans[*owners.loans_of(o).first];
    if (gridded[loan.sector]) continue;
    correlations[loan.sector].insert(loan.asset_correlation);
    gridded[loan.sector] = correlations[loan.sector].size() > kMostCorrelations;
  }
  return gridded;
}

}  // namespace

void StepMoments::set(const std::vector<Loan>& loans, LoanRange all, double unit) {
  steps.clear();
  for (std::vector<double>& row : moments) row.clear();
  Cumulants lost{}, before{};
  for_each_state(loans, all, [&](LoanRange step, LoanRange side) {
    if (step.first == side.first) lost = before = {};
    for (const std::uint32_t k : step) add_to(lost, cumulants_of(loans[k], unit));
    const Cumulants after = mixed_moments(lost, lost);
    for (std::size_t k = 0; k < after.size(); ++k) moments[k].push_back(after[k] - before[k]);
    before = after;
    steps.push_back({step, step.first == side.first, lost});
  });
}

StepClasses::StepClasses(const CreditPortfolio& portfolio, const Owners& owners,
                         const std::vector<bool>& stepped) {
  if (std::find(stepped.begin(), stepped.end(), true) == stepped.end()) return;
  places_ = numeric::large_vector<Place>(owners.count());
  const std::vector<bool> gridded = gridded_sectors(portfolio, owners, stepped);
  std::unordered_map<Key, std::uint32_t, HashOfKey> known, known_cells;
  std::map<double, double> thresholds;  // by the pd, since a t quantile is dear
  const auto class_of = [&](const Key& key) {
    const auto [entry, fresh] = known.try_emplace(key, classes.size());
    if (!fresh) return entry->second;
    const std::size_t steps = key.size() - 2;
    classes.push_back({risks.size(), steps, terms});
    terms += (4 + kProducts.size() * steps) * steps;
    for (auto pd = key.begin() + 2; pd != key.end(); ++pd) {
      const auto [threshold, is_new] = thresholds.try_emplace(std::abs(*pd));
      if (is_new) threshold->second = threshold_of(std::abs(*pd), portfolio.df);
      risks.push_back({threshold->second * std::hypot(1, key[1]), *pd < 0 ? -key[1] : key[1],
                       static_cast<std::size_t>(key[0])});
    }
    return entry->second;
  };
  Key key;
  for (std::size_t o = 0; o < owners.count(); ++o) {
    if (!stepped[o]) continue;
    const Loan& first = portfolio.loans[*owners.loans_of(o).first];
    key.assign({static_cast<double>(first.sector), slope_of(first.asset_correlation)});
    for_each_state(portfolio.loans, owners.loans_of(o), [&](LoanRange step, LoanRange) {
      const Loan& loan = portfolio.loans[*step.first];
      key.push_back(loan.upgrade ? -loan.pd : loan.pd);
    });
    if (!gridded[first.sector] || first.asset_correlation > kMostCorrelation) {
      places_[o] = {class_of(key), -1};
      continue;
    }
    const double by_slope = key[1] / kSlopeStep, row = key[1] = std::floor(by_slope);
    const auto [cell, fresh] = known_cells.try_emplace(key, cells_.size());
    places_[o] = {cell->second, static_cast<float>(by_slope - row)};
    if (fresh) cells_.emplace_back();
    for (std::size_t j = 0; fresh && j < cells_.back().size(); ++j) {
      key[1] = (row - 1 + static_cast<double>(j)) * kSlopeStep;
      cells_.back()[j] = class_of(key);
    }
  }
}

void StepClasses::add(std::size_t obligor, double count, const StepMoments& own,
                      std::vector<double>& forms) const {
  const std::size_t steps = own.steps.size();
  visit(obligor, [&](std::size_t place, double weight) {
    double* row = &forms[classes[place].first_term];
    const auto add_row = [&](double factor, const std::vector<double>& moment) {
      for (std::size_t j = 0; j < steps; ++j) row[j] += factor * moment[j];
      row += steps;
    };
    for (const std::vector<double>& moment : own.moments) add_row(count * weight, moment);
    for (const auto& [left, right] : kProducts) {
      for (const double term : own.moments[left])
        add_row(count * weight * term, own.moments[right]);
    }
  });
}

void StepClasses::evaluate(const Class& own, const std::vector<double>& forms,
                           const double* indices, const double* shock, numeric::Rows& chances,
                           numeric::Rows& moments) const {
  using kernels::kTile;
  const std::size_t rows = 4 + kProducts.size() * own.steps;
  chances.resize(own.steps * kTile);
  moments.assign(rows * kTile, 0);
  kernels::active().chance_tile(&risks[own.first_risk], own.steps, indices, shock, chances.data());
  kernels::active().affine_tile(nullptr, {&forms[own.first_term], rows, own.steps, false},
                                chances.data(), moments.data());
  for (std::size_t p = 0; p < kProducts.size(); ++p) {
    alignas(64) std::array<double, kTile> sums{};
    for (std::size_t j = 0; j < own.steps; ++j) {
      const double* row = &moments[(4 + p * own.steps + j) * kTile];
      const double* chance = &chances[j * kTile];
      for (std::size_t s = 0; s < kTile; ++s) sums[s] += row[s] * chance[s];
    }
    std::copy(sums.begin(), sums.end(), &moments[(4 + p) * kTile]);
  }
}

double certainty_of(const numeric::Rows& moments, std::size_t lane) {
  const double second = moments[kernels::kTile + lane];
  return second != 0 ? std::clamp(moments[4 * kernels::kTile + lane] / second, 0.0, 1.0) : 0;
}

void add_cumulants(const numeric::Rows& moments, double* cumulants) {
  using kernels::kTile;
  for (std::size_t s = 0; s < kTile; ++s) {
    const auto row = [&](std::size_t k) { return moments[k * kTile + s]; };
    const double r = certainty_of(moments, s);
    cumulants[s] += row(0);
    cumulants[kTile + s] += row(1) - row(4);
    cumulants[2 * kTile + s] += (row(2) - (3 - 2 * r) * row(5)) * (1.0 / 2);
    cumulants[3 * kTile + s] += (row(3) - 4 * row(6) - (3 - 6 * r * (2 - r)) * row(7)) * (1.0 / 6);
  }
}

}  // namespace quantail::credit::transform
