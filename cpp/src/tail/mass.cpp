#include "tail/mass.hpp"

#include <algorithm>
#include <cmath>

#include "require.hpp"

namespace quantail::tail {

void Mass::add(const Block& block) {
  add(block, kernels::active().tally_above(block.losses, block.weights, block.size, threshold_));
}

void Mass::add(const Block& block, Tally found) {
  if (found.count == 0) return;
  double log_unit = 0;
  // Outside this range the block's weights may have been clamped, or their cubes may underflow.
  if (block.log_weights != nullptr && !(found.largest > 1e-80 && found.largest < 1e29)) {
    log_unit = -kInfinity;
    for (std::size_t i = 0; i < block.size; ++i) {
      if (block.losses[i] > threshold_) log_unit = std::max(log_unit, block.log_weights[i]);
    }
    require(log_unit < kInfinity, "a log likelihood ratio is infinite.");
    const kernels::Table& table = kernels::active();
    std::array<double, kernels::kBlock> weights;
    table.weights_from_logs(block.log_weights, log_unit, block.size, weights.data());
    found = table.tally_above(block.losses, weights.data(), block.size, threshold_);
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
