// A book's rough loss at fixed radii along rays, and where it passes a level.
#pragma once

#include <array>

#include "families/portfolios/guided/model.hpp"
#include "families/portfolios/ladders.hpp"
#include "families/portfolios/rays/radius.hpp"

namespace quantail::rays {

// The tail probability then falls about fourfold from one rung to the next, and crossings are found
// to a few thousandths of that.
inline constexpr std::size_t kRungs = 10;


/// A row of rough losses for each rung.
struct alignas(64) RungRows {
  std::array<float, kRungs * kTile> losses;
};

/// The depths from a ray's first rise through a level to its last fall, as far as the last rung.
/// That of a higher level always lies within it.
struct Span {
  double from, to;

  [[nodiscard]] bool empty() const { return !(from < to); }
};

class Rungs {
 public:
  /// They reach well past the radius that has the probability `rarest`.
  Rungs(const guided::Model& model, const OptionBook& book, double sampled_df, double rarest,
        const Execution& execution);

  /// For the factors of a tile of unit vectors.
  void climb(const double* factors, RungRows& rows) const {
    ladders.along_rays(factors, radii_.data(), kRungs, rows.losses.data());
  }

  /// For each ray, at its own level of the rough loss.
  [[nodiscard]] std::array<Span, kTile> spans(const RungRows& rows,
                                              const std::array<float, kTile>& levels) const;

  [[nodiscard]] double depth_of(double rung) const { return first_ + step_ * rung; }
  [[nodiscard]] double last_depth() const { return depth_of(kRungs - 1); }

  models::Ladders ladders;
  RadiusLaw law;

 private:
  double first_, step_;
  std::array<float, kRungs> radii_{};
};

}  // namespace quantail::rays
