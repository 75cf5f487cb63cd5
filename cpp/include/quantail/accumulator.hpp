#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "quantail/estimate.hpp"
#include "quantail/execution.hpp"
#include "quantail/measures.hpp"

namespace quantail {

/// Measures of your own independent scenarios, which may come in any order and in any pieces. Give
/// each thread a copy, and merge those. The results are those of `Sample::importance` on all of the
/// scenarios, up to rounding in the sums.
class Accumulator {
 public:
  /// `most` bounds the scenarios of the whole run, merged parts included. It shows which scenarios
  /// can no longer count: for a level, those are kept that weigh about 3 (1 - level) `most`.
  Accumulator(std::vector<Measure> measures, std::uint64_t most);
  Accumulator(const Accumulator& other);
  Accumulator& operator=(const Accumulator& other);
  /// These leave `other` fit only to be assigned to or destroyed.
  Accumulator(Accumulator&& other) noexcept;
  Accumulator& operator=(Accumulator&& other) noexcept;
  ~Accumulator();

  /// Null ratios mean plain Monte Carlo. After an `InputError`, nothing has been added.
  void add(const double* losses, const double* log_likelihood_ratios, std::size_t count);
  /// `other` must have the same measures and the same `most`.
  void merge(const Accumulator& other);

  [[nodiscard]] std::uint64_t size() const;
  /// One for each measure, from the scenarios so far.
  [[nodiscard]] std::vector<Estimate> estimates(const Execution& execution = {}) const;

 private:
  struct Body;
  std::unique_ptr<Body> body_;
};

}  // namespace quantail
