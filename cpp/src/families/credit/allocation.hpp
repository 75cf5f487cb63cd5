#pragma once

#include "families/credit/mixture.hpp"

namespace quantail::credit {

/// `CreditSampler::section`, for a run of `scenarios` after its pilot.
CreditSection allocate(const Book& book, const Mixture& mixture, std::uint64_t seed,
                       std::uint64_t scenarios, std::uint64_t section, std::uint64_t sections,
                       const LossBand& band);

}  // namespace quantail::credit
