#pragma once

#include "families/credit/mixture.hpp"

namespace quantail::credit {

/// Does the work of `CreditSampler::section`.
CreditSection allocate(const Book& book, const FactorMixture& mixture, std::uint64_t seed,
                       const std::vector<BlockSpan>& blocks, const LossBand& band);

}  // namespace quantail::credit
