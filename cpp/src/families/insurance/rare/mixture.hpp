#pragma once

#include "families/insurance/rare/scheme.hpp"

namespace quantail::rare {

/// Shares of the true distribution, of tilts and of the ladder's rungs, which sum to 1.
class LadderMixture {
 public:
  /// The true distribution alone.
  LadderMixture() = default;
  /// `ladder` has kRungs shares for each row. What the others leave is the true distribution's.
  LadderMixture(std::vector<std::shared_ptr<const Tilt>> tilts,
                const std::vector<double>& tilt_shares, const std::vector<double>& ladder);

  [[nodiscard]] bool plain() const { return shares_.size() == 1; }
  [[nodiscard]] std::vector<Order> orders(std::uint64_t seed, std::uint64_t first,
                                          std::size_t count) const;
  /// The mixture's density over the true one.
  [[nodiscard]] double ratio(const Trace& trace) const;

 private:
  std::vector<std::shared_ptr<const Tilt>> tilts_;
  std::vector<double> shares_{1.0};  // of the true distribution, the tilts, and the rungs in use
  std::vector<std::size_t> places_;  // of those rungs
  std::vector<double> heights_;      // for each place, the sum of share * exp(hazard) up to it
};

}  // namespace quantail::rare
