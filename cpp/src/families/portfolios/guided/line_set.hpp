// Line sampling (Koutsourelakis, Pradlwarter and Schueller, 2004), kept unbiased. Parallel lines
// are drawn from a tilt. Two probes of the true loss find where each crosses the aim, and one
// scenario is drawn beyond there and weighted exactly. So a crossing that is missed costs only
// precision.
#pragma once

#include <array>
#include <vector>

#include "families/portfolios/guided/mixture.hpp"

namespace quantail::guided {

inline constexpr std::size_t kLineEvaluations = 3;  // two probes and the scenario

/// A loss that lines are drawn for. They answer for the losses from `floor` to the next aim's.
struct LineAim {
  Component tilt;
  double loss, tail, floor;
};

class LineSet {
 public:
  /// The aims rise, and the first one's floor is minus infinity. With `excess`, the mean excess
  /// over each is wanted too.
  LineSet(const Model& model, const std::vector<LineAim>& aims, double sampled_df, bool excess);

  /// A scenario on each of `count` lines: whole tiles, and no more than `random::kSobolPoints`.
  /// They are one scrambled set, shared equally among the aims.
  void draw(const Model& model, std::uint64_t seed, std::uint64_t first, std::size_t count,
            const Output& output) const;

  /// The lines' likelihood ratio is capped, so they cover only a part of the probability where they
  /// seldom go. This is how they treat a scenario.
  struct Cover {
    double ratio;  ///< after the cap
    double rest;   ///< the share of its probability that they leave to others
  };
  /// For up to a tile of scenarios from elsewhere. `factors` are their own, and are overwritten.
  [[nodiscard]] std::array<Cover, kTile> cover(const Model& model, const double* tile,
                                               double* factors, const double* losses,
                                               std::size_t count) const;

 private:
  struct Aim : LineAim {
    Quadratic along;             ///< the place on a line, in the tilt's standard units
    std::vector<double> mirror;  ///< the reflection that turns the pivot's axis into the lines'
    double log_volume = 0;       ///< of the tilt, across the lines
  };
  class Tile;
  class Points;

  [[nodiscard]] std::size_t aim_of(double loss) const;

  std::vector<Aim> aims_;
  double sampled_df_;
  double lean_;
  double log_constant_ = 0;
  Quadratic place_, slope_, length_;  // of X: its place, the guide's slope there, and |X|^2
  double bend_ = 0;
  std::vector<double> moves_;       // of the factors, for a unit along the lines
  std::vector<std::size_t> order_;  // the variables by their weight, after the pivot
};

}  // namespace quantail::guided
