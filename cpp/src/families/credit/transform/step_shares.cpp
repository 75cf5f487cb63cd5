#include "families/credit/transform/step_shares.hpp"

namespace quantail::credit::transform {
namespace {

// A class's terms are a row of its steps for each of E[Y] to E[YX^3], and then a matrix of them for
// each of E[Y] M1, E[YX] M1 and E[Y] M2.
struct Product {
  std::size_t order, mixed, moment;
  double factor;
};
constexpr std::array<Product, 3> kProductTerms{{{1, 0, 0, -1}, {2, 1, 0, -1}, {2, 0, 1, -0.5}}};
constexpr Cumulants kLinearFactors{1, 1, 1.0 / 2, 1.0 / 6};

std::size_t term_count(std::size_t steps) { return (4 + kProductTerms.size() * steps) * steps; }

void add_influences(double weight, const Share<float>& term, Share<float>& share) {
  for (const Kind kind : {kVar, kShortfall}) {
    for (std::size_t batch = 0; batch < kBatches; ++batch)
      share.influences[kind][batch] += static_cast<float>(weight) * term.influences[kind][batch];
  }
}

}  // namespace

void sum_step_classes(const ConditionalTransform& conditional, const double* readings, Tile& tile,
                      Batch& batch) {
  const StepClasses& all = conditional.obligors->step_classes;
  numeric::Rows pairs;
  std::size_t first = 0;
  for (const StepClasses::Class& own : all.classes) {
    all.evaluate(own, conditional.small.forms, tile.indices.data(), tile.shock.data(),
                 tile.chances_of_steps, tile.moments_of_steps);
    const double* chances = tile.chances_of_steps.data();
    pairs.resize(own.steps * own.steps * kTile);
    for (std::size_t k = 0; k < own.steps * own.steps; ++k) {
      const double *a = chances + k / own.steps * kTile, *b = chances + k % own.steps * kTile;
      std::transform(a, a + kTile, b, &pairs[k * kTile], std::multiplies<>());
    }
    batch.step_classes.resize(
        std::max(batch.step_classes.size(), first + 2 * term_count(own.steps)));
    const auto add = [&](const double* rows, std::size_t count, const double* weights) {
      kernels::active().power_sums(rows, count, 1, weights, 1, &batch.step_classes[first]);
      first += count;
    };
    for (const double* row : {readings + kTile, readings}) {  // by kind
      alignas(64) std::array<double, kTile> of_third, of_second;
      for (std::size_t s = 0; s < kTile; ++s) {
        const double r = certainty_of(tile.moments_of_steps, s);
        of_third[s] = row[3 * kTile + s] * (1 - r) * (1 - 6 * r * (1 - r));
        of_second[s] = row[2 * kTile + s] * (1 - 2 * r);
      }
      for (std::size_t order = 0; order < 4; ++order)
        add(chances, own.steps, order == 3 ? of_third.data() : row + order * kTile);
      for (const Product& term : kProductTerms)
        add(pairs.data(), own.steps * own.steps,
            term.moment == 1 ? of_second.data() : row + term.order * kTile);
    }
  }
}

StepShares::StepShares(const Obligors& obligors, const std::vector<Batch>& batches,
                       const Totals& totals)
    : obligors_(&obligors) {
  std::size_t first = 0;
  for (const StepClasses::Class& own : obligors.step_classes.classes) {
    const std::size_t count = term_count(own.steps);
    Class& shares = classes_.emplace_back();
    for (std::size_t term = 0; term < count; ++term) {
      LoanSums sums;
      for (std::size_t b = 0; b < kBatches; ++b) {
        sums[kVar][b] = batches[b].step_classes[first + term];
        sums[kShortfall][b] = batches[b].step_classes[first + count + term];
      }
      const Share<float> share = totals.share_of<float>(sums);
      shares.values.push_back(share.values);
      if (term < 2 * own.steps) shares.leading.push_back(share);
    }
    first += 2 * count;
  }
}

void StepShares::add_worths(const Class& own, double weight) {
  const std::array<double, 2>* value = own.values.data();
  for (std::size_t order = 0; order < kLinearFactors.size(); ++order) {
    for (std::array<Cumulants, 2>& worth : worths_) {
      for (const Kind kind : {kVar, kShortfall})
        worth[kind][order] += weight * kLinearFactors[order] * (*value)[kind];
      ++value;
    }
  }
  for (const Product& term : kProductTerms) {
    for (std::array<Cumulants, 2>& worth : worths_) {
      std::array<double, 2> sums{};
      for (const double moment : own_.moments[term.moment]) {
        sums = {sums[kVar] + moment * (*value)[kVar],
                sums[kShortfall] + moment * (*value)[kShortfall]};
        ++value;
      }
      for (const Kind kind : {kVar, kShortfall})
        worth[kind][term.mixed] += weight * term.factor * sums[kind];
    }
  }
}

std::array<double, 2> StepShares::values_of(const Cumulants& part, std::size_t step) const {
  std::array<double, 2> values{};
  Cumulants before{};
  for (std::size_t i = step; i == step || (i < worths_.size() && !own_.steps[i].starts_side); ++i) {
    const Cumulants mixed = mixed_moments(part, own_.steps[i].lost);
    for (std::size_t order = 0; order < mixed.size(); ++order) {
      for (const Kind kind : {kVar, kShortfall})
        values[kind] += (mixed[order] - before[order]) * worths_[i][kind][order];
    }
    before = mixed;
  }
  return values;
}

void StepShares::allocate(std::size_t obligor, Allocator& allocator) {
  const std::vector<Loan>& loans = obligors_->portfolio.loans;
  const StepClasses& all = obligors_->step_classes;
  const double members = obligors_->first_loan(obligor).count;
  own_.set(loans, obligors_->loans_of(obligor), obligors_->unit);
  const std::size_t steps = own_.steps.size();
  worths_.assign(steps, {});
  all.visit(obligor, [&](std::size_t place, double weight) {
    add_worths(classes_[place], members * weight);
  });
  for (std::size_t j = 0; j < steps; ++j) {
    for (const std::uint32_t k : own_.steps[j].loans) {
      const Cumulants part = cumulants_of(loans[k], obligors_->unit);
      const Cumulants at_once = mixed_moments(part, own_.steps[j].lost);
      Share<float> share{values_of(part, j)};
      all.visit(obligor, [&](std::size_t place, double weight) {
        add_influences(members * weight * at_once[0], classes_[place].leading[j], share);
        add_influences(members * weight * at_once[1], classes_[place].leading[steps + j], share);
      });
      allocator.add(k, share, {});
    }
  }
}

}  // namespace quantail::credit::transform
