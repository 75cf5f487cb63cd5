#pragma once

#include <vector>

#include "families/credit/mixture.hpp"
#include "quantail/simulate.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::credit {

struct Plan {
  FactorMixture mixture;
  std::size_t design_points = 0;
  std::uint64_t pilot_size = 0;
  samplers::RankedLosses pilot = {};
};

Plan plan_plain(const Book& book);
Plan plan_two_step(const Book& book, const std::vector<Measure>& measures,
                   const Execution& execution);
Plan plan_adaptive(const Book& book, const std::vector<Measure>& measures, const Run& run,
                   const Execution& execution);

}  // namespace quantail::credit
