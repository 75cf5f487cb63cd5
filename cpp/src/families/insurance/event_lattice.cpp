#include "families/insurance/event_lattice.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <unordered_map>

#include "numeric/lagrange.hpp"

namespace quantail::claims {
namespace {

// The axes are the log mean, the log coefficient of variation, and the root of the share
// w = (a + 1) / (a + b + 1), which is 0 for a gamma distribution. The first step is for a
// coefficient over 1/2, and is halved with each halving of that.
constexpr double kMeanStep = 0.15, kVariationStep = 0.12, kRootStep = 0.05;
constexpr double kMostShare = 0.16;  // beyond it, the kink at the exposure matters
constexpr double kLeastVariation = 0.02, kMostVariation = 6;
constexpr std::uint32_t kCrowd = 6;  // events in a cell, which then saves more than its nodes cost

/// A node, or the cell that starts at it.
struct Place {
  std::int32_t mean;
  std::int16_t variation;
  std::int8_t root, halvings;

  [[nodiscard]] std::uint64_t key() const {
    return std::uint64_t{static_cast<std::uint32_t>(mean)} << 32 |
           std::uint64_t{static_cast<std::uint16_t>(variation)} << 16 |
           std::uint64_t{static_cast<std::uint8_t>(root)} << 8 |
           static_cast<std::uint8_t>(halvings);
  }
  [[nodiscard]] BetaEvent event() const {
    const double share = std::pow((root + 0.5) * kRootStep, 2);
    const double a = (1 - share) * std::exp(-2 * kVariationStep * variation),
                 b = (1 - share) * (a + 1) / share;
    return {0, std::exp(std::ldexp(kMeanStep, -halvings) * mean) * (a + b) / a, a, b};
  }
};

std::optional<Place> place_of(const BetaEvent& event, std::array<float, 3>& offsets) {
  const double share = (event.a + 1) / (event.a + event.b + 1);
  const double variation = std::sqrt((1 - share) / event.a),
               mean = event.exposure * event.a / (event.a + event.b);
  if (!(share <= kMostShare && variation > kLeastVariation && variation < kMostVariation &&
        mean > 1e-200))
    return std::nullopt;
  const int halvings = std::max(-1 - std::ilogb(variation), 0);
  std::array<double, 3> at{std::log(mean) * (1 << halvings) / kMeanStep,
                           std::log(variation) / kVariationStep,
                           std::sqrt(share) / kRootStep - 0.5};
  for (std::size_t axis = 0; axis < at.size(); ++axis) {
    const double whole = std::floor(at[axis]);
    offsets[axis] = static_cast<float>(at[axis] - whole);
    at[axis] = whole;
  }
  return Place{static_cast<std::int32_t>(at[0]), static_cast<std::int16_t>(at[1]),
               static_cast<std::int8_t>(at[2]), static_cast<std::int8_t>(halvings)};
}

/// About the loss that an event passes once in a thousand times.
double reach_of(const BetaEvent& event) {
  return event.exposure * (event.a + 3 * std::sqrt(event.a) + 5) / (event.a + event.b + 5);
}

/// The events that reach further make the far tail from their own far tails, where no blend holds.
double furthest_binned(const std::vector<BetaEvent>& events) {
  constexpr std::size_t kFurthest = 8000;
  if (events.size() <= kFurthest) return 0;
  std::vector<double> reaches(events.size());
  std::transform(events.begin(), events.end(), reaches.begin(), reach_of);
  std::nth_element(reaches.begin(), reaches.end() - kFurthest, reaches.end());
  return reaches.end()[-static_cast<std::ptrdiff_t>(kFurthest)];
}

using Weights = std::array<double, 6>;

/// Of the nodes at -2 to 3. The cubic leaves out the outer two.
Weights lagrange_weights(double u, bool quintic) {
  if (!quintic) {
    const auto [a, b, c, d] = numeric::cubic_weights(u);
    return {0, a, b, c, d, 0};
  }
  const double inner = u * (u - 1), middle = (u + 1) * (u - 2), outer = (u + 2) * (u - 3);
  return {inner * middle * (u - 3) * (-1.0 / 120), inner * outer * (u - 2) * (1.0 / 24),
          middle * outer * (u - 1) * (-1.0 / 12),  middle * outer * u * (1.0 / 12),
          inner * outer * (u + 1) * (-1.0 / 24),   inner * middle * (u + 2) * (1.0 / 120)};
}

/// Calls `use(place in the stencil, weight, weights along the last axis)` for each row of a blend.
template <bool Quintic, class Use>
void for_each_row(const std::array<float, 3>& offsets, const Use& use) {
  const Weights first = lagrange_weights(offsets[0], Quintic),
                second = lagrange_weights(offsets[1], Quintic),
                last = lagrange_weights(offsets[2], Quintic);
  constexpr std::size_t kSkipped = Quintic ? 0 : 1, kCount = Weights{}.size();
  for (std::size_t i = kSkipped; i + kSkipped < kCount; ++i) {
    for (std::size_t j = kSkipped; j + kSkipped < kCount; ++j)
      use((i * kCount + j) * kCount, first[i] * second[j], last);
  }
}

template <bool Quintic>
void spread(const std::array<float, 3>& offsets, double rate, double* rates) {
  for_each_row<Quintic>(offsets, [&](std::size_t row, double weight, const Weights& last) {
    for (std::size_t k = 0; k < last.size(); ++k) rates[row + k] += rate * weight * last[k];
  });
}

template <bool Quintic>
double blend(const std::array<float, 3>& offsets, const double* values) {
  Weights sums{};
  for_each_row<Quintic>(offsets, [&](std::size_t row, double weight, const Weights& /*last*/) {
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += weight * values[row + k];
  });
  return std::inner_product(sums.begin(), sums.end(), lagrange_weights(offsets[2], Quintic).begin(),
                            0.0);
}

}  // namespace

EventLattice::EventLattice(const std::vector<BetaEvent>& events) {
  std::unordered_map<std::uint64_t, std::size_t> known;
  std::vector<std::pair<Place, std::vector<Member>>> crowds;
  const double furthest = furthest_binned(events);
  for (std::uint32_t k = 0; k < events.size(); ++k) {
    Member member{k, {}};
    const std::optional<Place> place = place_of(events[k], member.offsets);
    if (!place || reach_of(events[k]) >= furthest) continue;
    const auto [entry, fresh] = known.try_emplace(place->key(), crowds.size());
    if (fresh) crowds.push_back({*place, {}});
    crowds[entry->second].second.push_back(member);
  }
  known.clear();
  for (const auto& [place, crowd] : crowds) {
    if (crowd.size() < kCrowd) continue;
    std::array<double, kStencil> quintic{}, cubic{};
    for (const Member& member : crowd) {
      spread<true>(member.offsets, events[member.event].rate, quintic.data());
      spread<false>(member.offsets, events[member.event].rate, cubic.data());
    }
    Cell& cell = cells_.emplace_back(Cell{members_.size(), members_.size() + crowd.size(), {}});
    members_.insert(members_.end(), crowd.begin(), crowd.end());
    for (std::size_t k = 0; k < kStencil; ++k) {
      const auto step = [&](std::size_t stride) {
        return static_cast<int>(k / stride % kSide) - 2;
      };
      const int root = place.root + step(1);  // whose sign does not matter
      const Place node{place.mean + step(kSide * kSide),
                       static_cast<std::int16_t>(place.variation + step(kSide)),
                       static_cast<std::int8_t>(root < 0 ? -1 - root : root), place.halvings};
      const auto [entry, fresh] = known.try_emplace(node.key(), nodes_.size());
      if (fresh) {
        nodes_.push_back(node.event());
        cubic_rates_.push_back(0);
      }
      cell.nodes[k] = static_cast<std::uint32_t>(entry->second);
      nodes_[entry->second].rate += quintic[k];
      cubic_rates_[entry->second] += cubic[k];
    }
  }
}

std::vector<std::uint32_t> EventLattice::members() const {
  std::vector<std::uint32_t> places(members_.size());
  for (std::size_t k = 0; k < places.size(); ++k) places[k] = members_[k].event;
  return places;
}

std::vector<double> EventLattice::interpolate(const double* values) const {
  std::vector<double> blends(2 * members_.size());
  for (const Cell& cell : cells_) {
    std::array<double, kStencil> near{};
    for (std::size_t k = 0; k < kStencil; ++k) near[k] = values[cell.nodes[k]];
    for (std::size_t k = cell.first; k < cell.end; ++k) {
      blends[k] = blend<true>(members_[k].offsets, near.data());
      blends[members_.size() + k] = blend<false>(members_[k].offsets, near.data());
    }
  }
  return blends;
}

}  // namespace quantail::claims
