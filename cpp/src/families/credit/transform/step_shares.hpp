// The contributions of small obligors that have several steps.
//
// A loan Y of an obligor whose loss is X enters by the series
//   E[Y] + s (E[YX] - E[Y] M1) + s^2 (E[YX^2] - 2 E[YX] M1 - (1 - 2r) E[Y] M2) / 2
//        + s^3 (1 - r)(1 - 6r + 6r^2) E[YX^3] / 6,
// where r is the class's certainty. It is exact to s, and throughout for a loss that is all or
// nothing.
#pragma once

#include "families/credit/transform/allocator.hpp"

namespace quantail::credit::transform {

/// Adds a tile to `Batch::step_classes`. `readings` has its weighted rows from the tail's on.
void sum_step_classes(const ConditionalTransform& conditional, const double* readings, Tile& tile,
                      Batch& batch);

class StepShares {
 public:
  StepShares(const Obligors& obligors, const std::vector<Batch>& batches, const Totals& totals);

  void allocate(std::size_t obligor, Allocator& allocator);

 private:
  struct Class {
    std::vector<std::array<double, 2>> values;  ///< of each term of its series
    std::vector<Share<float>> leading;          ///< those in E[Y] and E[YX], which make the error
  };

  /// Adds a class to the `worths_` of the obligor that `own_` holds.
  void add_worths(const Class& own, double weight);
  /// By kind, for a loan of this step whose loss has these cumulants.
  [[nodiscard]] std::array<double, 2> values_of(const Cumulants& part, std::size_t step) const;

  const Obligors* obligors_;
  std::vector<Class> classes_;
  StepMoments own_;
  // For each step and kind, what a unit of its terms in E[Y] to E[YX^3] is worth.
  std::vector<std::array<Cumulants, 2>> worths_;
};

}  // namespace quantail::credit::transform
