// A book's rough loss at fixed radii along rays, and where it passes a level.
#pragma once

#include <array>
#include <vector>

#include "families/portfolios/guided/model.hpp"
#include "families/portfolios/ladders.hpp"
#include "families/portfolios/rays/radius.hpp"

namespace quantail::rays {

inline constexpr std::size_t kMostRungs = 20;

/// A row of rough losses for each rung.
struct alignas(64) RungRows {
  std::array<float, kMostRungs * kTile> losses;
};

/// The depths from a ray's first rise through a level to its last fall, as far as the last rung.
/// That of a higher level always lies within it.
struct Span {
  double from, to;

  [[nodiscard]] bool empty() const { return !(from < to); }
};

class Rungs {
 public:
  /// They reach well past the radius that has the probability `rarest`, and further for a mean
  /// excess, to which a far short may add much.
  Rungs(const guided::Model& model, const OptionBook& book, double sampled_df, double rarest,
        bool excess, const Execution& execution);

  /// For the factors of a tile of unit vectors.
  void climb(const double* factors, RungRows& rows) const {
    ladders.along_rays(factors, radii_.data(), count(), rows.losses.data());
  }

  /// For each ray, at its own level of the rough loss.
  [[nodiscard]] std::array<Span, kTile> spans(const RungRows& rows,
                                              const std::array<float, kTile>& levels) const;

  [[nodiscard]] std::size_t count() const { return radii_.size(); }
  [[nodiscard]] double depth_of(double rung) const { return first_ + step_ * rung; }
  [[nodiscard]] double last_depth() const { return depth_of(static_cast<double>(count() - 1)); }

  models::Ladders ladders;
  RadiusLaw law;

 private:
  double first_, step_ = 0;
  std::vector<float> radii_;
};

}  // namespace quantail::rays
