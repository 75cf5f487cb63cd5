// A tile of rays: their directions from quasi-random points, and where their losses pass a level.
#pragma once

#include "kernels/factors.hpp"
#include "kernels/single.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

/// Odd cells take the mirror image of the jitter, so that its effect cancels between neighbours.
[[gnu::flatten]] inline void normals_in_cells(const std::uint16_t* cells, double jitter,
                                              std::size_t count, double* out) {
  using Cells [[gnu::vector_size(4 * kLanes), gnu::aligned(2), gnu::may_alias]] = std::uint16_t;
  constexpr std::size_t kVectors = kTile / kSingleLanes;
  constexpr std::size_t kLast = sizeof kSingleQuantile / sizeof(double) - 1;
  constexpr float kMiddle = 3.125F;  // of the polynomial's range
  const auto all = static_cast<int>(count);
  const Singles own = static_cast<float>(jitter) - Singles{},
                mirrored = static_cast<float>(1 - jitter) - Singles{};
  Singles tails[kVectors], centred[kVectors], logs[kVectors], ratios[kVectors], furthest{};
#pragma GCC unroll 4
  for (std::size_t k = 0; k < kVectors; ++k) {
    const auto cell = __builtin_convertvector(reinterpret_cast<const Cells*>(cells)[k], Places);
    const Places upper = (all / 2 - 1 - cell) >> 31;  // all bits, or none
    const Places from_end = (cell ^ upper) & (all - 1);
    tails[k] =
        (__builtin_convertvector(from_end, Singles) + ((from_end & 1) == 0 ? own : mirrored)) *
        (1 / static_cast<float>(all));
    centred[k] = (Singles)((Places)(2 * tails[k] - 1) ^ (upper & INT32_MIN));
    logs[k] = -single_log(4 * tails[k] * (1 - tails[k])) - kMiddle;
    ratios[k] = static_cast<float>(kSingleQuantile[kLast]) - Singles{};
    furthest = max(furthest, logs[k]);
  }
#pragma GCC unroll 16
  for (std::size_t term = kLast; term > 0; --term) {
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kVectors; ++k)
      ratios[k] = ratios[k] * logs[k] + static_cast<float>(kSingleQuantile[term - 1]);
  }
  alignas(64) float normals[kTile];
#pragma GCC unroll 4
  for (std::size_t k = 0; k < kVectors; ++k)
    singles_at(normals, k * kSingleLanes) = ratios[k] * centred[k];
  for (std::size_t s = 0; s < kTile; ++s) out[s] = normals[s];
  if (lanes_set((Bits)(furthest > kMiddle) != 0) == 0) return;
  for (std::size_t s = 0; s < kTile; ++s) {
    if (cells[s] == 0 || cells[s] + 1 == all)
      out[s] = (cells[s] == 0 ? 1 : -1) * normal_quantile(splat(jitter / all))[0];
  }
}

/// Where a ray passes its level between two rungs, as a share of the step. It is a cubic in the
/// level, whose slopes at the ends are geometric means of the neighbouring ones. Those are under 3,
/// which keeps it monotone (Fritsch and Carlson, 1980).
struct Passage {
  Singles rung{}, gap{}, rise{}, before{}, after{};

  QUANTAIL_INLINE void take(Places chosen, const Passage& other) {
    rung = chosen ? other.rung : rung;
    gap = chosen ? other.gap : gap;
    rise = chosen ? other.rise : rise;
    before = chosen ? other.before : before;
    after = chosen ? other.after : after;
  }

  [[nodiscard]] QUANTAIL_INLINE Singles place() const {
    const Singles share = gap / rise;
    const auto bend = [&](Singles beside) {
      return 1 / sqrt(max(beside / rise, 0.12F - Singles{})) - 1;
    };
    return rung + share + share * (1 - share) * ((1 - share) * bend(before) - share * bend(after));
  }
};

[[gnu::flatten]] inline void find_spans(const float* losses, std::size_t rungs, const float* levels,
                                        float* from, float* to) {
  const Singles end = static_cast<float>(rungs - 1) - Singles{};
  for (std::size_t start = 0; start < kTile; start += kSingleLanes) {
    const Singles level = singles_at(levels, start);
    const auto loss_at = [&](std::size_t k) { return singles_at(losses, k * kTile + start); };
    const auto rise_at = [&](std::size_t k) { return loss_at(k + 1) - loss_at(k); };
    Passage up, down;
    Places seen = loss_at(0) > level;
    for (std::size_t k = 0; k + 1 < rungs; ++k) {
      const Passage own{static_cast<float>(k) - Singles{}, level - loss_at(k), rise_at(k),
                        rise_at(k > 0 ? k - 1 : k), rise_at(k + 2 < rungs ? k + 1 : k)};
      const Places above = loss_at(k + 1) > level;
      up.take(above & ~seen, own);
      down.take(loss_at(k) > level, own);
      seen |= above;
    }
    singles_at(from, start) = loss_at(0) > level ? -__builtin_inff() - Singles{}
                              : seen             ? up.place()
                                                 : end;
    singles_at(to, start) = (seen & ~(loss_at(rungs - 1) > level)) ? down.place() : end;
  }
}

[[gnu::flatten]] inline void reflect_tile(const Reflection& map, std::size_t from, std::size_t to,
                                          const double* normals, double* tile) {
  double turns[kTile];
  sum_over(map.size, 0, turns, [&](std::size_t j, Slot slot, Real sum) {
    return sum + 2 * map.mirror[j] * slot.load(normals + j * kTile);
  });
  for (std::size_t j = 0; j < map.size; ++j) {
    const std::size_t variable = map.order[j];
    const double centre = map.centre[variable], scale = map.scale[variable], mirror = map.mirror[j];
    for_each_slot(to - from, [&](Slot slot) {
      const Real turned = slot.load(normals + j * kTile + from) - mirror * slot.load(turns + from);
      slot.store(tile + variable * kTile + from, centre + scale * turned);
    });
  }
}

[[gnu::flatten]] inline void stretch_tile(const double* centres, const double* stretches,
                                          std::size_t rows, const double* tile, double* out) {
  for (std::size_t j = 0; j < rows; ++j) {
    const double centre = centres != nullptr ? centres[j] : 0;
    for_each_slot(kTile, [&](Slot slot) {
      slot.store(out + j * kTile,
                 centre + (slot.load(tile + j * kTile) - centre) * slot.load(stretches));
    });
  }
}

[[gnu::flatten]] inline void to_unit_vectors(std::size_t rows, double* tile) {
  double inverses[kTile];
  sum_over(rows, 0, inverses, [&](std::size_t j, Slot slot, Real sum) {
    const Real x = slot.load(tile + j * kTile);
    return sum + x * x;
  });
  for_each_slot(kTile, [&](Slot slot) { slot.store(inverses, 1 / sqrt(slot.load(inverses))); });
  stretch_tile(nullptr, inverses, rows, tile, tile);
}

}  // namespace quantail::kernels::QUANTAIL_ISA
