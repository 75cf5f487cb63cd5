#pragma once

#include "families/credit/kept_defaults.hpp"

namespace quantail::credit {

/// Does the work of `CreditSampler::section`.
CreditSection allocate(const Book& book, const FactorMixture& mixture, KeptDefaults& kept,
                       std::uint64_t seed, const std::vector<BlockSpan>& blocks,
                       const LossBand& band);

}  // namespace quantail::credit
