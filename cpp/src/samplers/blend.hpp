// What samplers that draw from a mixture of distributions share.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"

namespace quantail::samplers {

/// Neighbouring scenarios of a block that follow one distribution.
struct Span {
  std::size_t distribution, start, count;
};

/// Stratified allocation of a block's scenarios to components whose `shares` sum to 1. Each gets a
/// uniform draw, from its component's strata with a random shift.
std::vector<Span> allot(const std::vector<double>& shares, kernels::Counter counter,
                        std::size_t count, double* uniforms);

/// Leaves log(sum of share(k) exp(row(k))) in `row(0)`, and overwrites the other rows.
template <class RowOf, class ShareOf>
void mix_rows(std::size_t rows, std::size_t lanes, const RowOf& row, const ShareOf& share) {
  if (rows == 1) return;
  const kernels::Table& table = kernels::active();
  std::array<double, kernels::kBlock> largest;
  double* sum = row(0);
  std::copy_n(sum, lanes, largest.begin());
  for (std::size_t k = 1; k < rows; ++k) {
    const double* logs = row(k);
    for (std::size_t s = 0; s < lanes; ++s) largest[s] = std::max(largest[s], logs[s]);
  }
  for (std::size_t k = 0; k < rows; ++k) {
    table.combine(1, row(k), -1, largest.data(), lanes, row(k));
    table.exp(row(k), lanes, row(k));
    table.combine(share(k), row(k), k == 0 ? 0 : 1, sum, lanes, sum);
  }
  table.log(sum, lanes, sum);
  table.combine(1, sum, 1, largest.data(), lanes, sum);
}

}  // namespace quantail::samplers
