// The calls that count towards a black box's estimates, and the estimates that follow from them.
#pragma once

#include "families/black_box/band_probe.hpp"
#include "families/black_box/growth.hpp"
#include "quantail/black_box.hpp"

namespace quantail::black_box {

/// Stages whose scenarios all weigh the same. Each but the last fills the sections evenly.
class CountedCalls {
 public:
  explicit CountedCalls(bool stratified) : stratified_(stratified) {}

  void add(const double* stage_losses, const Vector& stage_ratios,
           const std::vector<std::uint8_t>& stage_sections,
           const std::vector<bool>& pulled_in = {});

  /// From these calls alone.
  [[nodiscard]] std::vector<Estimate> estimate(const std::vector<Measure>& measures,
                                               const Execution& execution) const;
  /// The same, with the checks of the tail and the gain over plain Monte Carlo, for a run that has
  /// made so many calls in all. The warnings are left empty.
  [[nodiscard]] std::vector<BlackBoxEstimate> results(const std::vector<Measure>& measures,
                                                      std::uint64_t calls,
                                                      const Execution& execution) const;

  Vector losses, log_ratios;
  std::vector<std::uint8_t> sections;
  RankedLosses pilot;  ///< calls that serve only as a check
  std::optional<GrowthProbe> probe;
  BandProbe band;

 private:
  [[nodiscard]] std::vector<double> remote_parts(const std::vector<Measure>& measures,
                                                 const std::vector<Estimate>& estimates,
                                                 const Execution& execution) const;

  bool stratified_;
  std::vector<std::size_t> pulled_in_;  // the places of those scenarios
};

}  // namespace quantail::black_box
