// Directional sampling (Deak, 1980), kept unbiased. A book's ladders cut each ray from the origin
// into bands of its loss. A ray gives one scenario, drawn within one band, revalued in full and
// weighted by that band's exact probability. So the ladders' errors cost only precision.
#pragma once

#include <optional>
#include <vector>

#include "families/portfolios/guided/mixture.hpp"
#include "families/portfolios/rays/directions.hpp"
#include "families/portfolios/rays/rungs.hpp"

namespace quantail::rays {

/// The part of a ray from this band's level to the next band's. The first band has no level, and
/// the last has all that lies past the last rung too.
struct Band {
  float level;  ///< of the rough loss
  /// For a band that only guards against the ladders' errors: it and the later bands hold all
  /// radii beyond this depth, whatever their rough loss.
  std::optional<double> depth;
  std::vector<double> shares;  ///< of the block's rays, for each aim
};

struct RaySampler {
  static constexpr std::size_t kFewestRays = 64;  // of a block, so that each share has one

  Rungs rungs;
  Aims aims;
  std::vector<Band> bands;

  void draw(const guided::Model& model, std::uint64_t seed, std::uint64_t first, std::size_t count,
            const guided::Output& output) const;

  /// Roughly the nanoseconds of a scenario.
  [[nodiscard]] double cost(const guided::Model& model) const;
};

}  // namespace quantail::rays
