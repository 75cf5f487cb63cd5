// Euler contributions from the transform.
//
// E[L_i exp(s L)] given the factors is the transform times a series in s and in the loan's chance
// of default. So a small loan's contribution needs only sums by class, of the inverses of s^j times
// the transform. A large obligor's needs the transform of all the others.
#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "families/credit/transform/average.hpp"
#include "numeric/pages.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail {
namespace credit::transform {
namespace {

constexpr std::size_t kBatches = kLeastSections;  // of blocks, whose spread gives the errors
constexpr std::size_t kOrders = 5, kPowers = 4;   // of s from -1, and of the chance from 1
// Of their sum of squares. With Student's 2.13 for so few batches, 1.96 standard errors cover 95%.
constexpr double kWidening = kBatches / (kBatches - 1.0) * (2.13 / 1.96) * (2.13 / 1.96);
enum Kind : std::uint8_t { kVar, kShortfall };

using ByBatch = std::array<double, kBatches>;

/// The sums over one batch of points.
struct Batch {
  double size = 0, tail = 0, density = 0;
  std::vector<double> classes;  ///< by class, order and power
  std::vector<double> others, step_chances;
  std::array<std::vector<double>, 2> factors;  ///< by kind
  std::array<std::vector<std::vector<double>>, 2>
      heaviest;  ///< the loss, the weight and the factors
};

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
  kernels::active().power_sums(tile.points.data(), factors, 1, terms, 1,
                               batch.factors[kind].data());
  if (kept == 0) return;
  auto& heaviest = batch.heaviest[kind];
  const double least = heaviest.size() < kept ? 0 : heaviest[kept - 1][1];
  for (std::size_t s = 0; s < kTile; ++s) {
    if (!(terms[s] > least)) continue;
    heaviest.push_back({var + (kind == kVar ? 0 : std::max(rows[s] / terms[s], 0.0)), terms[s]});
    for (std::size_t j = 0; j < factors; ++j)
      heaviest.back().push_back(-tile.points[j * kTile + s]);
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
  batch.classes.resize(conditional.series.size() * kOrders * kPowers);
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
      table.power_sums(tile.class_chances.data(), conditional.series.size(), std::min(j, kPowers),
                       row, kOrders * kPowers, batch.classes.data() + (j - 1) * kPowers);
    }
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

/// A loan's mean loss times the density at the VaR, and over the tail, summed by batch.
using LoanSums = std::array<ByBatch, 2>;
using Gaps = std::array<double, 2>;

/// A share of VaR and of ES, with each batch's influence on it. Both are linear in a loan's sums.
template <class Real>
struct Share {
  std::array<double, 2> values{};
  std::array<std::array<Real, kBatches>, 2> influences{};
};

/// The whole book's sums, by which a loan's become its share.
class Totals {
 public:
  Totals(const std::vector<Batch>& batches, double var) : var_(var) {
    double size = 0;
    for (const Batch& batch : batches) {
      size += batch.size;
      tail += batch.tail;
      density += batch.density;
    }
    for (std::size_t b = 0; b < kBatches; ++b) {
      sizes_[b] = batches[b].size / size;
      densities_[b] = batches[b].density;
      surpluses_[b] = batches[b].tail - sizes_[b] * tail;
    }
  }

  // By the delta method. A batch with too much tail raises the VaR, and each part with it.
  template <class Real>
  [[nodiscard]] Share<Real> share_of(const LoanSums& sums) const {
    const auto& [at_var, beyond] = sums;
    const double above = std::reduce(beyond.begin(), beyond.end());
    const double of_var = std::reduce(at_var.begin(), at_var.end()) / density;
    Share<Real> share{{of_var, above / tail}};
    for (std::size_t b = 0; b < kBatches; ++b) {
      share.influences[kVar][b] = static_cast<Real>(
          (at_var[b] - of_var * (densities_[b] - surpluses_[b] / var_)) / density);
      share.influences[kShortfall][b] =
          static_cast<Real>((beyond[b] - sizes_[b] * above - of_var * surpluses_[b]) / tail);
    }
    return share;
  }

  double tail = 0, density = 0;

 private:
  double var_;
  ByBatch sizes_{}, densities_{}, surpluses_{};
};

/// Turns the loans' shares into values and standard errors by each grouping.
class Allocator {
 public:
  Allocator(const Obligors& obligors, const std::vector<std::vector<std::uint32_t>>& groupings)
      : groupings_(&groupings), unit_(obligors.unit) {
    const std::size_t loans = obligors.portfolio.loans.size();
    for (const std::vector<std::uint32_t>& groups : groupings) {
      require(groups.empty() || groups.size() == loans, "a grouping has ", groups.size(),
              " entries; give one for each of the ", loans, " loans.");
      const std::size_t count =
          groups.empty() ? loans : *std::max_element(groups.begin(), groups.end()) + std::size_t{1};
      groups_.emplace_back(groups.empty() ? 0 : count);
      for (CreditParts& parts : parts_) {
        parts.values.push_back(numeric::large_vector<double>(count));
        parts.standard_errors.push_back(numeric::large_vector<double>(count));
      }
    }
  }

  /// `gaps` are the errors that the smoothing may leave in a large loan's two values.
  template <class Real>
  void add(std::size_t loan, const Share<Real>& share, const Gaps& gaps) {
    for (std::size_t g = 0; g < groupings_->size(); ++g) {
      if ((*groupings_)[g].empty()) {
        settle(g, loan, share, gaps);
        continue;
      }
      auto& [sum, sum_of_gaps] = groups_[g][(*groupings_)[g][loan]];
      for (const Kind kind : {kVar, kShortfall}) {
        sum.values[kind] += share.values[kind];
        for (std::size_t b = 0; b < kBatches; ++b)
          sum.influences[kind][b] += share.influences[kind][b];
        sum_of_gaps[kind] += gaps[kind];
      }
    }
  }

  std::array<CreditParts, 2> finish() {
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      for (std::size_t k = 0; k < groups_[g].size(); ++k)
        settle(g, k, groups_[g][k].first, groups_[g][k].second);
    }
    return std::move(parts_);
  }

 private:
  template <class Real>
  void settle(std::size_t grouping, std::size_t place, const Share<Real>& share, const Gaps& gaps) {
    for (const Kind kind : {kVar, kShortfall}) {
      const auto& influences = share.influences[kind];
      const double squares = std::transform_reduce(influences.begin(), influences.end(), 0.0,
                                                   std::plus(), [](double x) { return x * x; });
      parts_[kind].values[grouping][place] = unit_ * share.values[kind];
      parts_[kind].standard_errors[grouping][place] =
          unit_ * std::sqrt(squares * kWidening + gaps[kind] * gaps[kind]);
    }
  }

  const std::vector<std::vector<std::uint32_t>>* groupings_;
  double unit_;
  std::vector<std::vector<std::pair<Share<double>, Gaps>>> groups_;
  std::array<CreditParts, 2> parts_;
};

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
  classes.reserve(average.conditional.series.size());
  for (std::size_t c = 0; c < average.conditional.series.size(); ++c)
    classes.emplace_back(batches, totals, c);
  std::vector<bool> large(obligors.count());
  for (std::size_t k = 0; k < average.conditional.large_count; ++k)
    large[obligors.largest[k].obligor] = true;
  for (std::size_t obligor = 0; obligor < obligors.count(); ++obligor) {
    if (large[obligor]) continue;
    const Cumulants whole = obligors.loss_of(obligor);
    const Obligors::Range loans = obligors.loans_of(obligor);
    for (const std::uint32_t loan : loans) {
      const Series series =
          loans.last == loans.first + 1
              ? series_of(whole)
              : series_of(cumulants_of(obligors.portfolio.loans[loan], obligors.unit), whole);
      Share<float> share;
      obligors.classes.visit(
          obligor, [&](std::size_t c, double weight) { classes[c].add_to(share, weight, series); });
      allocator.add(loan, share, {});
    }
  }
}

/// Makes `defaulted` E[exp(s L); step j's loans default], from that of the obligor's next step.
void add_step(const ConditionalTransform& conditional, const Batch& batch, std::size_t j,
              std::vector<Complex>& defaulted) {
  const bool last = conditional.ends_obligor[j] != 0;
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
      LossTransform own = inversion.of(loan, obligors.unit);
      for (std::size_t k = 0; k < own.slopes.size(); ++k) own.slopes[k] /= own.values[k];
      LoanSums sums{};
      Gaps gaps{};
      for (std::size_t b = 0; b < kBatches; ++b) {
        TransformSum sum{
            loan.exposure / obligors.unit * loan.lgd * batches[b].step_chances[j], 0, {}};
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
