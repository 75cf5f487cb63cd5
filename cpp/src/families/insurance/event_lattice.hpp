#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "families/insurance/beta_mixture.hpp"

namespace quantail::claims {

/// Stands for a large table's crowds of like events by far fewer, at the nodes of a lattice.
///
/// A beta loss is a smooth function of its mean, its coefficient of variation and its skew. So each
/// event is a blend of the nodes around it, with Lagrange's weights, some of which are negative.
/// The blend is quintic in each direction. A cubic one comes with it, and their gap shows the
/// error.
class EventLattice {
 public:
  explicit EventLattice(const std::vector<BetaEvent>& events);

  /// The nodes, with the rates that the quintic blends give them.
  [[nodiscard]] const std::vector<BetaEvent>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<double>& cubic_rates() const { return cubic_rates_; }
  /// The places of the events that the nodes stand for.
  [[nodiscard]] std::vector<std::uint32_t> members() const;

  /// From a value at each node, each member's quintic blend and then each one's cubic blend.
  [[nodiscard]] std::vector<double> interpolate(const double* values) const;

 private:
  static constexpr std::size_t kSide = 6, kStencil = kSide * kSide * kSide;

  struct Member {
    std::uint32_t event;
    std::array<float, 3> offsets;  ///< within its cell
  };
  struct Cell {
    std::size_t first, end;  ///< among the members
    std::array<std::uint32_t, kStencil> nodes;
  };

  std::vector<Member> members_;
  std::vector<Cell> cells_;
  std::vector<BetaEvent> nodes_;
  std::vector<double> cubic_rates_;
};

}  // namespace quantail::claims
