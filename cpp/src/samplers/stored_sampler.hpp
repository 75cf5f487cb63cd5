#pragma once

#include <algorithm>

#include "quantail/simulate.hpp"
#include "require.hpp"

namespace quantail::samplers {

/// Scenarios that were drawn before, in the order of a run of their size. It keeps no copy.
class StoredSampler : public Sampler {
 public:
  StoredSampler(PilotScenarios scenarios, bool stratified, PilotScenarios pilot)
      : scenarios_(scenarios), pilot_(pilot), stratified_(stratified) {}

  void draw(std::uint64_t /*seed*/, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override {
    require(first + count <= scenarios_.size, "only ", scenarios_.size, " scenarios are stored.");
    std::copy_n(scenarios_.losses + first, count, losses);
    std::copy_n(scenarios_.log_likelihood_ratios + first, count, log_likelihood_ratios);
  }
  [[nodiscard]] bool stratified() const override { return stratified_; }
  /// So that the sections of several stages line up.
  [[nodiscard]] std::uint64_t least_sections() const override { return Blocks::kSections; }
  [[nodiscard]] double cost() const override { return 5; }
  [[nodiscard]] PilotScenarios pilot() const override { return pilot_; }

 private:
  PilotScenarios scenarios_, pilot_;
  bool stratified_;
};

}  // namespace quantail::samplers
