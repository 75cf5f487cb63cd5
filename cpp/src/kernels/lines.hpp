// Line sampling: where on each line of a tile the loss passes its aim, and a draw beyond there.
//
// A place on a line is normal, or t. A depth is the normal deviate of about the same tail (Wallace,
// 1959), and a mass is the normal probability beyond that depth.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/maths.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

// The density of draws falls as mass^-lean out to a knee, and from there as mass^-5. The knee is at
// this many times the crossing's mass, since the crossing and the aim are both a little off.
inline constexpr double kKnee = 1.1;
inline constexpr double kDeepest = 6.3;  // of a crossing; its draws stay in the quantile's domain

/// NaN gives `low`.
QUANTAIL_INLINE Real within(Real x, Real low, Real high) { return min(max(x, low), high); }

/// One vector of the lines.
struct Line {
  const LineRows& rows;
  Slot slot;

  QUANTAIL_INLINE Real operator[](const double* row) const { return slot.load(row); }
  [[nodiscard]] QUANTAIL_INLINE bool is_normal() const { return rows.power == kInfinity; }

  [[nodiscard]] QUANTAIL_INLINE Real mass_beyond(Real place) const {
    if (is_normal()) return normal_tail(place);
    const Real depth =
        sqrt(rows.power * max(log(1 + place * place / slot.load(rows.room)), Real{}));
    return normal_tail(select(place < 0, -depth, depth));
  }

  [[nodiscard]] QUANTAIL_INLINE Real place_at(Real depth) const {
    if (is_normal()) return depth;
    const Real place = sqrt(slot.load(rows.room) * expm1(depth * depth * (1 / rows.power)));
    return select(depth < 0, -place, place);
  }

  /// Where the guide rises through its target, or else where it comes nearest.
  [[nodiscard]] QUANTAIL_INLINE Real crossing(Real side, Real split) const {
    const Real slope = side * slot.load(rows.slope);
    const Real gap = slot.load(rows.target) - slot.load(rows.level);
    const Real discriminant = slope * slope + 4 * rows.bend * gap;
    const Real root = sqrt(max(discriminant, Real{}));
    const Mask stable = (slope > 0) & (discriminant > 0);
    const Real place =
        select(stable, 2 * gap, root - slope) / select(stable, slope + root, splat(2 * rows.bend));
    return within(place, split, slot.load(rows.limit));
  }

  /// The mass at the knee, and the integral of the draws' density if it is 1 there.
  struct Proposal {
    Real knee, total;
  };

  [[nodiscard]] QUANTAIL_INLINE Proposal proposal() const {
    const Real whole = mass_beyond(slot.load(rows.split));
    const Real knee = min(kKnee * mass_beyond(slot.load(rows.crossing)), whole);
    const Real square = (knee / whole) * (knee / whole);
    return {knee, knee * (1 / (1 - rows.lean) + 0.25 - 0.25 * square * square)};
  }
};

/// A convex guide has a tail on each side of its vertex. Any other has one, so it splits far out.
[[gnu::flatten]] inline void choose_sides(LineRows& lines, const double* uniforms,
                                          const double* places) {
  for_each_slot(kTile, [&](Slot slot) {
    const Line line{lines, slot};
    const Real limit = line.place_at(splat(kDeepest));
    slot.store(lines.limit, limit);
    const Real slope = line[lines.slope];
    const Real split = lines.bend > 0 ? within(slope * (-0.5 / lines.bend), -limit, limit)
                                      : select(slope < 0, limit, -limit);
    const Real up = line.crossing(splat(1), split);
    const Real down = line.crossing(splat(-1), -split);
    const Real above = line.mass_beyond(up);
    const Real below = line.mass_beyond(down);
    const Mask rises =
        uniforms != nullptr ? line[uniforms] * (above + below) < above : line[places] > split;
    slot.store(lines.side, select(rises, splat(1), splat(-1)));
    slot.store(lines.chance, select(rises, above, below) / (above + below));
    slot.store(lines.split, select(rises, split, -split));
    slot.store(lines.crossing, select(rises, up, down));
  });
}

/// The secant method, on the loss as a function of the guide.
[[gnu::flatten]] inline void correct_crossings(LineRows& lines, const double* losses, bool first) {
  constexpr double kSteepest = 5;  // a secant beyond this or its inverse says little of a slope
  for_each_slot(kTile, [&](Slot slot) {
    const Line line{lines, slot};
    const Real side = line[lines.side];
    const Real place = side * line[lines.crossing];
    const Real guide = line[lines.level] + place * (line[lines.slope] + lines.bend * place);
    const Real loss = line[losses];
    const Real secant =
        first ? splat(1) : (loss - line[lines.probed_loss]) / (guide - line[lines.probed_guide]);
    const Real slope = within(secant, splat(1 / kSteepest), splat(kSteepest));
    slot.store(lines.target, guide + (line[lines.aim] - loss) / slope);
    slot.store(lines.probed_guide, guide);
    slot.store(lines.probed_loss, loss);
    slot.store(lines.crossing, line.crossing(side, line[lines.split]));
  });
}

[[gnu::flatten]] inline void draw_places(const LineRows& lines, double* uniforms) {
  for_each_slot(kTile, [&](Slot slot) {
    const Line line{lines, slot};
    const auto [knee, total] = line.proposal();
    const Real share = line[uniforms] * total / knee;
    const double body = 1 / (1 - lines.lean);
    const Real flank = 1 / sqrt(sqrt(max(1 + 4 * (body - share), splat(1e-300))));
    const Real beyond = lines.lean == 0 ? share : exp(body * log(share / body));
    const Real mass = knee * select(share < body, beyond, flank);
    const Real depth = -normal_quantile(within(mass, splat(0x1p-53), splat(1 - 0x1p-53)));
    slot.store(uniforms, line[lines.side] * line.place_at(depth));
  });
}

[[gnu::flatten]] inline void weigh_places(const LineRows& lines, const double* places,
                                          double* log_ratios) {
  for_each_slot(kTile, [&](Slot slot) {
    const Line line{lines, slot};
    const auto [knee, total] = line.proposal();
    const Real place = line[lines.side] * line[places];
    const Real over = log(max(line.mass_beyond(place) / knee, splat(1e-300)));
    Real ratio = total / line[lines.chance];
    if (!line.is_normal()) {  // the t density over the one that a normal depth gives
      const Real grown = 1 + place * place / line[lines.room];
      ratio *= sqrt(sqrt(grown) * select(grown > 1, log(grown) / (grown - 1), splat(1)));
    }
    slot.store(log_ratios, log(ratio) + select(over > 0, 5 * over, lines.lean * over));
  });
}

}  // namespace quantail::kernels::QUANTAIL_ISA
