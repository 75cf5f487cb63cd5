// The three events of a `CreditSection`.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "quantail/credit_portfolio.hpp"

namespace quantail::credit {

using Events = std::array<double, 3>;  ///< in the order of `CreditSection::sums`

inline void add_to(Events& sums, double weight, const Events& events) {
  for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += weight * events[k];
}

class EventEdges {
 public:
  /// `rounding` is that of a loss in which gains and losses cancel.
  EventEdges(const LossBand& band, double rounding) {
    constexpr double kTie = 2e-11;  // twice the rounding of a loss
    const auto tie = [&](double loss) { return kTie * std::abs(loss) + rounding / 2; };
    edges_ = {band.low - tie(band.low), band.var - tie(band.var), band.var + tie(band.var),
              band.high + tie(band.high)};
  }

  [[nodiscard]] bool reaches(double loss) const { return loss >= edges_[0]; }

  [[nodiscard]] Events at(double loss) const {
    return {static_cast<double>(loss >= edges_[1] && loss <= edges_[2]),
            static_cast<double>(loss >= edges_[0] && loss <= edges_[3]),
            static_cast<double>(loss > edges_[2])};
  }

  /// A further default of less than this leaves the events as they are.
  [[nodiscard]] double gap_above(double loss) const {
    const auto* const edge = std::lower_bound(edges_.data(), edges_.data() + edges_.size(), loss);
    return edge == edges_.data() + edges_.size() ? HUGE_VAL : *edge - loss;
  }

 private:
  std::array<double, 4> edges_{};
};

}  // namespace quantail::credit
