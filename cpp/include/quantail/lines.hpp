// The sum of several lines of business, each given by the distribution of its yearly loss.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <vector>

#include "quantail/insurance_sampler.hpp"
#include "quantail/severity.hpp"

namespace quantail {

struct Copula {
  enum class Family : std::uint8_t { independent, elliptical, clayton, survival_clayton, gumbel };

  Family family = Family::independent;
  double theta = 0;  ///< up to 1,000: from 1e-6 for Clayton's, and from 1 for Gumbel's
  /// For the elliptical family, C with C C' the correlation matrix, row after row.
  std::vector<double> root = {};
  double df = std::numeric_limits<double>::infinity();  ///< infinite for the Gaussian copula
};

/// The sum of the lines, by plain Monte Carlo.
InsuranceSampler total_sampler(std::vector<std::shared_ptr<const Severity>> lines,
                               const Copula& copula = {});

/// The rearrangement algorithm (Embrechts, Puccetti and Rüschendorf, 2013). Each column holds
/// equally likely values of one line, in rising order. They are shuffled, and then each in turn is
/// ordered against the sum of the others, until the least and the greatest row sum move by less
/// than the share `tolerance`. Returns the row sums, in rising order.
std::vector<double> rearranged_sums(std::vector<std::vector<double>> columns,
                                    double tolerance = 1e-6, const Execution& execution = {});

}  // namespace quantail
