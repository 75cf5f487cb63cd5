// A block of lines, and of a mixture that covers what they leave.
#pragma once

#include "families/portfolios/guided/line_set.hpp"

namespace quantail::guided {

struct LineSampler {
  static constexpr std::uint64_t kLeastRun = 40'000;  // a trial takes about a tenth of it

  LineSet lines;
  GuideMixture rest;
  double rest_share = 0;  ///< of the scenarios; it gets a tile at least

  struct Layout {
    std::size_t lines, others;
  };
  /// The scenarios of a block of so many evaluations. One that is too small has no lines.
  [[nodiscard]] Layout layout(std::size_t count) const;

  /// For a block that has lines. Its scenarios come first. The other evaluations repeat the first
  /// of them, with a likelihood ratio of 0.
  void draw(const Model& model, std::uint64_t seed, std::uint64_t first, std::size_t count,
            const Output& output) const;

  /// Roughly the nanoseconds of an evaluation.
  [[nodiscard]] static double cost(const Model& model);
};

}  // namespace quantail::guided
