// A run's factors and defaults, kept so that its contributions need not draw them again.
#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <utility>

#include "families/credit/mixture.hpp"

namespace quantail::credit {

class KeptDefaults {
 public:
  explicit KeptDefaults(std::size_t most_bytes) : room_(most_bytes) {}

  /// Hands each scenario of the block to `take`. A block that is not yet kept is drawn, and then
  /// kept while there is room. The scenarios are the same either way.
  void visit(const Book& book, const FactorMixture& mixture, std::uint64_t seed, BlockSpan span,
             const TakeScenario& take);

  [[nodiscard]] std::uint64_t drawn() const { return drawn_; }

 private:
  std::mutex mutex_;
  std::map<std::pair<std::uint64_t, BlockSpan>, std::vector<Drawn>> blocks_;  // by seed and span
  std::atomic<std::size_t> room_;
  std::atomic<std::uint64_t> drawn_{0};
};

}  // namespace quantail::credit
