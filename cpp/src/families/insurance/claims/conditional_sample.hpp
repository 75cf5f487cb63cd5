#pragma once

#include <memory>

#include "families/insurance/claims/twists.hpp"
#include "numeric/rows.hpp"
#include "quantail/conditional_estimator.hpp"
#include "tail/sampling_design.hpp"

namespace quantail {

namespace claims {

/// For each sum, the chance that one more claim's payment, were it unlimited, passes x.
void claim_survivals(const Payment& payment, double x, const double* sums, std::size_t size,
                     double* out);

}  // namespace claims

struct ConditionalSample::Body {
  AggregateLoss loss;
  Blocks blocks;
  std::size_t size;
  numeric::Scratch store;  ///< the sums, weights, caps and tops of `Draws`

  [[nodiscard]] double* column(std::size_t k) const { return store.data() + k * size; }

  /// Scenarios that go to the severity in one call, which may be dear.
  static constexpr std::size_t kStretch = 4 * kernels::kBlock;
  /// Fills in the tallies of a range of blocks, which hold at most that many scenarios.
  using Terms = std::function<void(std::uint64_t, std::uint64_t, kernels::Tally*)>;

  /// The mean of a term over the first `count` blocks.
  struct Average {
    tail::Mean mean;
    tail::Sums sums;
    tail::SamplingDesign design;
  };
  [[nodiscard]] Average average(std::uint64_t count, const Execution& execution,
                                const Terms& terms) const;
  [[nodiscard]] Average survival(double x, std::uint64_t count, const Execution& execution) const;
  [[nodiscard]] Estimate finish(Estimate estimate, const Average& average) const;
};

}  // namespace quantail
