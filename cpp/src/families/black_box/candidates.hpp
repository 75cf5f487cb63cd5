// The distributions that a mixture may be made of.
#pragma once

#include "families/black_box/guide.hpp"
#include "families/black_box/stage.hpp"
#include "samplers/lines/design_points.hpp"
#include "samplers/shares.hpp"

namespace quantail::black_box {

/// Components that gain or lose their share together. Their own shares sum to 1.
struct Candidate {
  std::vector<Component> components;
  double trial;          ///< its share of a pilot, before rescaling
  bool basic = false;    ///< it keeps a small share, whatever the pilots say
  bool untried = false;  ///< no pilot has drawn from it, so it gets a large one
  /// It keeps a share too. A search may put a region too far out, or miss its twin, and the true
  /// distribution seldom reaches the tail to show that.
  bool guard = false;
};

/// A tail to aim at.
struct Rung {
  double depth;                ///< in normal deviations
  std::optional<double> loss;  ///< if it is known
};

struct Candidates {
  /// Starts with the true distribution, stratified on the guide if there is one, and wider ones.
  Candidates(std::size_t size, const Guide* guide, double depth);

  /// The guide's tilts at each rung, and beside those. Shallower ones suit an inexact guide.
  void add_tilts(const Guide& guide, const std::vector<Rung>& rungs, bool deeper);
  /// For each rung, a shift into every region. For `means` over the tail, a region also counts by
  /// the size of its losses.
  void add_shifts(const std::vector<lines::Region>& regions, const std::vector<Rung>& rungs,
                  bool means);
  /// A shift to just past this distance, stratified along its direction.
  [[nodiscard]] Component shift(const Vector& direction, double distance, double share) const;

  /// The trial shares, which sum to 1.
  [[nodiscard]] samplers::Shares trial() const;
  [[nodiscard]] Mixture mixture(const samplers::Shares& shares) const;

  Matrix axes;
  std::vector<Candidate> list;
};

}  // namespace quantail::black_box
