// Euler contributions from the transform.
//
// E[L_i exp(s L)] given the factors is the transform times a series in s and in the loan's chance
// of default. So a small loan's contribution needs only sums by class, of the inverses of s^j times
// the transform. A large obligor's needs the transform of all the others.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "families/credit/transform/step_shares.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail {
namespace credit::transform {
namespace {

void keep_heaviest(std::vector<std::vector<double>>& points, std::size_t count) {
  std::stable_sort(points.begin(), points.end(),
                   [](const auto& a, const auto& b) { return a[1] > b[1]; });
  points.resize(std::min(points.size(), count));
}

/// Adds the tile's factors, and keeps its heaviest points. `rows` are the weighted excess over the
/// VaR, the tail and the density.
void add_points(const Tile& tile, const double* rows, Kind kind, double var, std::size_t kept,
                Batch& batch) {
  const double* terms = rows + (kind == kVar ? 2 : 1) * kTile;
  const std::size_t factors = batch.factors[kind].size();
  kernels::active().power_sums(tile.factors(), factors, 1, terms, 1, batch.factors[kind].data());
  if (kept == 0) return;
  auto& heaviest = batch.heaviest[kind];
  const double least = heaviest.size() < kept ? 0 : heaviest[kept - 1][1];
  for (std::size_t s = 0; s < kTile; ++s) {
    if (!(terms[s] > least)) continue;
    heaviest.push_back({var + (kind == kVar ? 0 : std::max(rows[s] / terms[s], 0.0)), terms[s]});
    for (std::size_t j = 0; j < factors; ++j)
      heaviest.back().push_back(-tile.factors()[j * kTile + s]);
  }
  if (heaviest.size() >= 2 * kept) keep_heaviest(heaviest, kept);
}

Batch sum_batch(const Average& average, double var, std::size_t number, std::size_t kept) {
  const kernels::Table& table = kernels::active();
  const ConditionalTransform& conditional = average.conditional;
  const std::size_t factors = average.obligors->economy.factor_count,
                    steps = conditional.steps.size();
  std::vector<Reading> readings;  // from the excess on
  for (int power = kExcess; power < static_cast<int>(kOrders) - 1; ++power)
    readings.push_back(conditional.inversion.reading(power, var));
  Batch batch;
  batch.classes.resize(conditional.small.series.size() * kOrders * kPowers);
  batch.others.resize(2 * conditional.inversion.frequencies * steps);
  batch.step_chances.resize(steps);
  batch.factors.fill(std::vector<double>(factors));
  Tile tile(average.obligors->economy);
  numeric::Rows rows(readings.size() * kTile);
  const auto add = [&] {
    for (std::size_t j = 0; j < readings.size(); ++j) {
      double* row = &rows[j * kTile];
      readings[j].of_tile(tile.means.data(), tile.transform.data(), row);
      for (std::size_t s = 0; s < kTile; ++s) row[s] *= tile.weights[s];
      if (j == 0) continue;
      table.power_sums(tile.class_chances.data(), conditional.small.series.size(),
                       std::min(j, kPowers), row, kOrders * kPowers,
                       batch.classes.data() + (j - 1) * kPowers);
    }
    sum_step_classes(conditional, rows.data() + kTile, tile, batch);
    table.transforms_of_others(conditional.large(), tile.step_chances.data(), tile.transform.data(),
                               tile.weights.data(), batch.others.data());
    table.power_sums(tile.step_chances.data(), steps, 1, tile.weights.data(), 1,
                     batch.step_chances.data());
    batch.size += kTile;
    batch.density += std::reduce(&rows[2 * kTile], &rows[2 * kTile] + kTile);
    batch.tail += std::reduce(&rows[kTile], &rows[kTile] + kTile);
    for (const Kind kind : {kVar, kShortfall})
      add_points(tile, rows.data(), kind, var, kept, batch);
  };
  // A part needs fewer digits than its total, and a point costs it several times as much.
  constexpr std::uint64_t kLeastPoints = 16'384, kThinning = 8;
  const std::uint64_t blocks = std::min(
      average.blocks, std::max(kLeastPoints / average.block_size, average.blocks / kThinning));
  for (std::uint64_t block = number; block < blocks; block += kBatches)
    average.visit(block, tile, add);
  return batch;
}

/// The share that each term of a series has in one class.
class ClassShares {
 public:
  ClassShares(const std::vector<Batch>& batches, const Totals& totals, std::size_t place) {
    for (std::size_t order = 0, term = 0; order < kPowers; ++order) {
      for (std::size_t power = 0; power <= order; ++power, ++term) {
        LoanSums sums;
        for (std::size_t b = 0; b < kBatches; ++b) {
          sums[kVar][b] = batches[b].classes[(place * kOrders + order + 1) * kPowers + power];
          sums[kShortfall][b] = batches[b].classes[(place * kOrders + order) * kPowers + power];
        }
        const Share<float> share = totals.share_of<float>(sums);
        values_[term] = share.values;
        if (term < kLeading) influences_[term] = share.influences;
      }
    }
  }

  /// Adds the share of a loan with this series, of which `weight` lies in the class.
  void add_to(Share<float>& share, double weight, const Series& series) const {
    std::array<double, 2> values{};
    for (std::size_t term = 0; term < series.size(); ++term) {
      for (const Kind kind : {kVar, kShortfall}) values[kind] += series[term] * values_[term][kind];
    }
    const auto a = static_cast<float>(weight * series[0]),
               b = static_cast<float>(weight * series[1]),
               c = static_cast<float>(weight * series[2]);
    const auto& [first, second, third] = influences_;
    for (const Kind kind : {kVar, kShortfall}) {
      share.values[kind] += weight * values[kind];
      for (std::size_t k = 0; k < kBatches; ++k)
        share.influences[kind][k] += a * first[kind][k] + b * second[kind][k] + c * third[kind][k];
    }
  }

 private:
  static constexpr std::size_t kLeading = 3;  // the later terms add next to nothing to an error

  std::array<std::array<double, 2>, kernels::kSeriesTerms> values_{};
  /// An error needs few digits, and single precision halves the work on a long tape.
  std::array<decltype(Share<float>::influences), kLeading> influences_{};
};

void add_small_loans(const Average& average, const std::vector<Batch>& batches,
                     const Totals& totals, Allocator& allocator) {
  const Obligors& obligors = *average.obligors;
  std::vector<ClassShares> classes;
  classes.reserve(average.conditional.small.series.size());
  for (std::size_t c = 0; c < average.conditional.small.series.size(); ++c)
    classes.emplace_back(batches, totals, c);
  StepShares step_shares(obligors, batches, totals);
  std::vector<bool> large(obligors.count());
  for (std::size_t k = 0; k < average.conditional.large_count; ++k)
    large[obligors.largest[k].obligor] = true;
  for (std::size_t obligor = 0; obligor < obligors.count(); ++obligor) {
    if (large[obligor]) continue;
    if (obligors.stepped[obligor]) {
      step_shares.allocate(obligor, allocator);
      continue;
    }
    const double members = obligors.first_loan(obligor).count;
    const Cumulants whole = obligors.loss_of(obligor);
    const LoanRange loans = obligors.loans_of(obligor);
    for (const std::uint32_t loan : loans) {
      const Series series =
          loans.last == loans.first + 1
              ? series_of(whole)
              : series_of(cumulants_of(obligors.portfolio.loans[loan], obligors.unit), whole);
      Share<float> share;
      obligors.classes.visit(obligor, [&](std::size_t c, double weight) {
        classes[c].add_to(share, members * weight, series);
      });
      allocator.add(loan, share, {});
    }
  }
}

/// Makes `defaulted` E[exp(s L); step j's loans default], from that of the obligor's next step.
void add_step(const ConditionalTransform& conditional, const Batch& batch, std::size_t j,
              std::vector<Complex>& defaulted) {
  const bool last = conditional.steps[j].ends_side;
  for (std::size_t k = 0; k < defaulted.size(); ++k) {
    const double* others = &batch.others[2 * (k * conditional.steps.size() + j)];
    const Complex only(others[0] - (last ? 0 : others[2]), others[1] - (last ? 0 : others[3]));
    defaulted[k] = (last ? 0 : defaulted[k]) + only * conditional.steps[j].transform[k];
  }
}

void add_large_loans(const Average& average, const std::vector<Batch>& batches, double var,
                     const Totals& totals, Allocator& allocator) {
  const ConditionalTransform& conditional = average.conditional;
  const Inversion& inversion = conditional.inversion;
  const Obligors& obligors = *average.obligors;
  const std::size_t steps = conditional.steps.size();
  const std::array<Reading, 2> readings{inversion.reading(kDensity, var),
                                        inversion.reading(kTail, var)};
  const std::array<Reading, 2> wider{inversion.reading(kDensity, var, Inversion::kWider),
                                     inversion.reading(kTail, var, Inversion::kWider)};
  std::vector<std::vector<Complex>> defaulted(kBatches,
                                              std::vector<Complex>(inversion.frequencies));
  for (std::size_t j = steps; j-- > 0;) {
    for (std::size_t b = 0; b < kBatches; ++b) add_step(conditional, batches[b], j, defaulted[b]);
    for (const std::uint32_t place : conditional.steps[j].loans) {
      const Loan& loan = obligors.portfolio.loans[place];
      const double members = loan.count;
      LossTransform own = inversion.of(loan, obligors.unit);
      for (std::size_t k = 0; k < own.slopes.size(); ++k) own.slopes[k] *= members / own.values[k];
      LoanSums sums{};
      Gaps gaps{};
      for (std::size_t b = 0; b < kBatches; ++b) {
        TransformSum sum{
            members * loan.exposure / obligors.unit * loan.lgd * batches[b].step_chances[j], 0, {}};
        for (std::size_t k = 0; k < own.slopes.size(); ++k) {
          const Complex term = own.slopes[k] * defaulted[b][k];
          sum.transform.insert(sum.transform.end(), {term.real(), term.imag()});
        }
        for (const Kind kind : {kVar, kShortfall}) {
          sums[kind][b] = readings[kind](sum);
          gaps[kind] += kErrorsOfGap * (sums[kind][b] - wider[kind](sum));
        }
      }
      allocator.add(place, totals.share_of<double>(sums),
                    {gaps[kVar] / totals.density, gaps[kShortfall] / totals.tail});
    }
  }
}

}  // namespace
}  // namespace credit::transform

std::array<CreditParts, 2> CreditTail::contributions(
    double level, const std::vector<std::vector<std::uint32_t>>& groupings, std::size_t scenarios,
    const Execution& execution) const {
  namespace own = credit::transform;
  const std::optional<TransformEstimate> total = average_->estimate(VaR{level});
  require(total.has_value(), "level is ", level,
          ", which this tail does not reach; give the level that it was made for.");
  const double unit = average_->obligors->unit;
  const double var = total.value_or(TransformEstimate{}).estimate.value / unit;
  std::vector<own::Batch> batches(own::kBatches);
  parallel::parallel_for(batches.size(), execution, [&](std::size_t b) {
    batches[b] = own::sum_batch(*average_, var, b, scenarios);
  });
  const own::Totals totals(batches, var);
  own::Allocator allocator(*average_->obligors, groupings);
  own::add_small_loans(*average_, batches, totals, allocator);
  own::add_large_loans(*average_, batches, var, totals, allocator);
  std::array<CreditParts, 2> parts = allocator.finish();
  for (const own::Kind kind : {own::kVar, own::kShortfall}) {
    const double whole = kind == own::kVar ? totals.density : totals.tail;
    std::vector<std::vector<double>> heaviest;
    parts[kind].typical.resize(batches[0].factors[kind].size());
    for (const own::Batch& batch : batches) {
      heaviest.insert(heaviest.end(), batch.heaviest[kind].begin(), batch.heaviest[kind].end());
      for (std::size_t j = 0; j < batch.factors[kind].size(); ++j)
        parts[kind].typical[j] -= batch.factors[kind][j] / whole;
    }
    own::keep_heaviest(heaviest, scenarios);
    for (std::vector<double>& point : heaviest) {
      point[0] *= unit;
      point[1] /= whole;
      parts[kind].scenarios.insert(parts[kind].scenarios.end(), point.begin(), point.end());
    }
  }
  return parts;
}

}  // namespace quantail
