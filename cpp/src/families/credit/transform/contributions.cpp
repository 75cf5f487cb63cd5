// Euler contributions from the transform.
//
// E[L_i exp(s L)] given the factors is the transform times a series in s and in the loan's chance
// of default. So a small loan's contribution needs only sums by class, of the inverses of s^j times
// the transform. A large obligor's needs the transform of all the others.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "families/credit/transform/average.hpp"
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

/// Turns the loans' sums into values and standard errors by each grouping.
class Allocator {
 public:
  Allocator(const Average& average, const std::vector<Batch>& batches, double var,
            const std::vector<std::vector<std::uint32_t>>& groupings)
      : groupings_(&groupings), unit_(average.obligors->unit), var_(var) {
    const std::size_t loans = average.obligors->portfolio.loans.size();
    double size = 0;
    for (const Batch& batch : batches) {
      size += batch.size;
      tail_ += batch.tail;
      density_ += batch.density;
    }
    for (std::size_t b = 0; b < kBatches; ++b) {
      shares_[b] = batches[b].size / size;
      densities_[b] = batches[b].density;
      surpluses_[b] = batches[b].tail - shares_[b] * tail_;
    }
    for (const std::vector<std::uint32_t>& groups : groupings) {
      require(groups.empty() || groups.size() == loans, "a grouping has ", groups.size(),
              " entries; give one for each of the ", loans, " loans.");
      const std::size_t count =
          groups.empty() ? loans : *std::max_element(groups.begin(), groups.end()) + std::size_t{1};
      group_sums_.emplace_back(groups.empty() ? 0 : count);
      for (CreditParts& parts : parts_) {
        parts.values.emplace_back(count);
        parts.standard_errors.emplace_back(count);
      }
    }
  }

  /// `gaps` are the errors that the smoothing may leave in a large loan's two sums.
  void add(std::size_t loan, const LoanSums& sums, const std::array<double, 2>& gaps) {
    for (std::size_t g = 0; g < groupings_->size(); ++g) {
      if ((*groupings_)[g].empty()) {
        settle(g, loan, {sums, gaps});
        continue;
      }
      GroupSums& group = group_sums_[g][(*groupings_)[g][loan]];
      for (const Kind kind : {kVar, kShortfall}) {
        for (std::size_t b = 0; b < kBatches; ++b) group.sums[kind][b] += sums[kind][b];
        group.gaps[kind] += gaps[kind];
      }
    }
  }

  std::array<CreditParts, 2> finish() {
    for (std::size_t g = 0; g < group_sums_.size(); ++g) {
      for (std::size_t k = 0; k < group_sums_[g].size(); ++k) settle(g, k, group_sums_[g][k]);
    }
    return std::move(parts_);
  }

 private:
  struct GroupSums {
    LoanSums sums;
    std::array<double, 2> gaps;
  };

  // By the delta method. A batch with too much tail raises the VaR, and each part with it.
  void settle(std::size_t grouping, std::size_t place, const GroupSums& group) {
    const auto& [at_var, beyond] = group.sums;
    const double above = std::reduce(beyond.begin(), beyond.end());
    const double share = std::reduce(at_var.begin(), at_var.end()) / density_;
    const std::array<double, 2> values{share, above / tail_};
    std::array<double, 2> squares{};
    for (std::size_t b = 0; b < kBatches; ++b) {
      const double of_var = at_var[b] - share * (densities_[b] - surpluses_[b] * (1 / var_));
      const double of_shortfall = beyond[b] - shares_[b] * above - share * surpluses_[b];
      squares[kVar] += of_var * of_var;
      squares[kShortfall] += of_shortfall * of_shortfall;
    }
    for (const Kind kind : {kVar, kShortfall}) {
      const double variance = squares[kind] * kWidening + group.gaps[kind] * group.gaps[kind];
      parts_[kind].values[grouping][place] = unit_ * values[kind];
      parts_[kind].standard_errors[grouping][place] =
          unit_ * std::sqrt(variance) / (kind == kVar ? density_ : tail_);
    }
  }

  const std::vector<std::vector<std::uint32_t>>* groupings_;
  double unit_, var_, tail_ = 0, density_ = 0;
  ByBatch shares_{}, densities_{}, surpluses_{};
  std::vector<std::vector<GroupSums>> group_sums_;
  std::array<CreditParts, 2> parts_;
};

constexpr std::size_t kLeading =
    3;  // terms of a series; the others add next to nothing to an error

/// For each kind and term of a series, one class's sums: by batch, and over all of them.
struct ClassSums {
  ClassSums(const std::vector<Batch>& batches, std::size_t place) {
    for (std::size_t order = 0, term = 0; order < kPowers; ++order) {
      for (std::size_t power = 0; power <= order; ++power, ++term) {
        take(batches, kVar, term, (place * kOrders + order + 1) * kPowers + power);
        take(batches, kShortfall, term, (place * kOrders + order) * kPowers + power);
      }
    }
  }

  void take(const std::vector<Batch>& batches, Kind kind, std::size_t term, std::size_t entry) {
    for (std::size_t b = 0; b < kBatches; ++b) {
      totals[kind][term] += batches[b].classes[entry];
      if (term < kLeading) leading[kind][term][b] = batches[b].classes[entry];
    }
  }

  std::array<std::array<ByBatch, kLeading>, 2> leading{};
  std::array<Series, 2> totals{};
};

void add_small_loans(const Average& average, const std::vector<Batch>& batches,
                     Allocator& allocator) {
  const Obligors& obligors = *average.obligors;
  std::vector<ClassSums> classes;
  classes.reserve(average.conditional.series.size());
  for (std::size_t c = 0; c < average.conditional.series.size(); ++c)
    classes.emplace_back(batches, c);
  std::vector<bool> large(obligors.count());
  for (std::size_t k = 0; k < average.conditional.large_count; ++k)
    large[obligors.largest[k].obligor] = true;
  for (std::size_t obligor = 0; obligor < obligors.count(); ++obligor) {
    if (large[obligor]) continue;
    const Cumulants whole = obligors.loss_of(obligor);
    for (const std::uint32_t loan : obligors.loans_of(obligor)) {
      const Series series =
          series_of(cumulants_of(obligors.portfolio.loans[loan], obligors.unit), whole);
      LoanSums sums{};
      std::array<double, 2> rest{};
      obligors.classes.visit(obligor, [&](std::size_t c, double weight) {
        for (const Kind kind : {kVar, kShortfall}) {
          const auto& [first, second, third] = classes[c].leading[kind];
          const double a = weight * series[0], b = weight * series[1], d = weight * series[2];
          for (std::size_t k = 0; k < kBatches; ++k)
            sums[kind][k] += a * first[k] + b * second[k] + d * third[k];
          rest[kind] +=
              weight * std::inner_product(series.begin() + kLeading, series.end(),
                                          classes[c].totals[kind].begin() + kLeading, 0.0);
        }
      });
      for (const Kind kind : {kVar, kShortfall}) {
        for (double& sum : sums[kind]) sum += rest[kind] * (1.0 / kBatches);
      }
      allocator.add(loan, sums, {});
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
                     Allocator& allocator) {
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
      std::array<double, 2> gaps{};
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
      allocator.add(place, sums, gaps);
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
  own::Allocator allocator(*average_, batches, var, groupings);
  own::add_small_loans(*average_, batches, allocator);
  own::add_large_loans(*average_, batches, var, allocator);
  std::array<CreditParts, 2> parts = allocator.finish();
  for (const own::Kind kind : {own::kVar, own::kShortfall}) {
    double whole = 0;
    std::vector<std::vector<double>> heaviest;
    for (const own::Batch& batch : batches) {
      whole += kind == own::kVar ? batch.density : batch.tail;
      heaviest.insert(heaviest.end(), batch.heaviest[kind].begin(), batch.heaviest[kind].end());
    }
    parts[kind].typical.resize(batches[0].factors[kind].size());
    for (const own::Batch& batch : batches) {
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
