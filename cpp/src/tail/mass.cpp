#include "tail/mass.hpp"

#include <algorithm>
#include <cmath>

#include "require.hpp"

namespace quantail::tail {

Tally Mass::tally(const Block& block, const double* weights) const {
  const kernels::Table& table = kernels::active();
  if (threshold_ == -kInfinity) {
    const Tally all = table.tally_all(block.losses, weights, block.size);
    require(!std::isnan(all.w),
            "a loss is not finite, or a weight is NaN or negative. If the arrays were valid when "
            "they were checked, leave them unchanged while they are in use.");
    return all;
  }
  std::size_t none = 0;
  return table.tally_above(block.losses, weights, block.size, kInfinity, threshold_, nullptr,
                           &none);
}

void Mass::add(const Block& block) {
  Tally found = tally(block, block.weights);
  if (found.count == 0) return;
  double log_unit = 0;
  // Outside this range the block's weights may have been clamped, or their cubes may underflow.
  if (block.log_weights != nullptr && !(found.largest > 1e-80 && found.largest < 1e29)) {
    log_unit = -kInfinity;
    for (std::size_t i = 0; i < block.size; ++i) {
      if (block.losses[i] > threshold_) log_unit = std::max(log_unit, block.log_weights[i]);
    }
    std::array<double, kernels::kBlock> weights;
    kernels::active().weights_from_logs(block.log_weights, log_unit, block.size, weights.data());
    found = tally(block, weights.data());
  }
  if (log_unit == log_unit_) {
    sums_.add(found, block.section);
    return;
  }
  Sums sums;
  sums.add(found, block.section);
  absorb(sums, log_unit);
}

void Mass::absorb(Sums sums, double log_unit) {
  if (sums.total.count == 0) return;
  if (sums_.total.count == 0) log_unit_ = log_unit;
  if (log_unit > log_unit_) {
    sums_.scale(std::exp(log_unit_ - log_unit));
    log_unit_ = log_unit;
  } else if (log_unit < log_unit_) {
    sums.scale(std::exp(log_unit - log_unit_));
  }
  sums_.merge(sums);
}

}  // namespace quantail::tail
