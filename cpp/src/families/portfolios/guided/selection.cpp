#include "families/portfolios/guided/selection.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace quantail::guided {
namespace {

// A counter's index holds the block's first scenario, then the tile, then the place in a draw.
constexpr int kTileBits = 11;
constexpr int kPlaceBits = 8;  // hold a candidate's place in its draw
static_assert(kernels::kQuadsPerDraw == 1 << kPlaceBits);

struct Group {
  double probability = 0;
  double effort = 0;
  std::size_t found = 0;
  std::size_t quota = 1;
  double log_correction = 0;
};

/// Hands out `count` evaluations in proportion to effort, with at least one for each group and no
/// more than it has candidates.
void allot(std::vector<Group>& groups, std::size_t count) {
  for (std::size_t left = count - groups.size(); left > 0;) {
    double open = 0;
    for (const Group& group : groups) open += group.quota < group.found ? group.effort : 0;
    const double rate = static_cast<double>(left) / open;
    double owed = 0.5;
    for (Group& group : groups) {
      if (group.quota == group.found) continue;
      owed += rate * group.effort;
      const auto due = static_cast<std::size_t>(owed);
      owed -= static_cast<double>(due);
      const std::size_t given = std::min({due, group.found - group.quota, left});
      group.quota += given;
      left -= given;
    }
  }
}

std::size_t candidates_for(std::size_t count, double candidates) {
  return std::max(kTile, static_cast<std::size_t>(candidates * static_cast<double>(count)));
}

void choose_in_strata(const Component& component, std::size_t count, double candidates, Pool& pool,
                      std::vector<Choice>& choices) {
  const std::size_t wanted = candidates_for(count, candidates);
  unsigned join = 0;
  while ((component.probabilities.size() >> join) > most_strata(count, candidates)) ++join;
  std::vector<Group> groups(component.probabilities.size() >> join);
  for (std::size_t k = 0; k < component.probabilities.size(); ++k) {
    groups[k >> join].probability += component.probabilities[k];
    groups[k >> join].effort += component.effort[k];
  }

  std::vector<const double*> tiles;
  std::vector<std::uint8_t> strata;
  strata.reserve(wanted + kTile);
  const auto empty = [](const Group& group) { return group.found == 0; };
  while (strata.size() < wanted || std::any_of(groups.begin(), groups.end(), empty)) {
    tiles.push_back(pool.next_tile());
    strata.resize(strata.size() + kTile);
    std::uint8_t* fresh = &strata[strata.size() - kTile];
    component.classify(tiles.back(), fresh);
    for (std::size_t s = 0; s < kTile; ++s) ++groups[fresh[s] >> join].found;
  }

  allot(groups, count);
  for (Group& group : groups) {
    group.log_correction =
        std::log(group.probability * static_cast<double>(count) / static_cast<double>(group.quota));
  }
  // Each candidate is listed, and kept if its group has room: a branch would be mispredicted.
  std::vector<std::uint32_t> kept(count);
  for (std::uint32_t k = 0, size = 0; size < count; ++k) {
    std::size_t& quota = groups[strata[k] >> join].quota;
    const auto has_room = static_cast<std::uint32_t>(quota > 0);
    kept[size] = k;
    quota -= has_room;
    size += has_room;
  }
  const std::size_t start = choices.size();
  choices.resize(start + count);
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint32_t k = kept[i];
    choices[start + i] = {tiles[k / kTile] + k % kTile, &component,
                          groups[strata[k] >> join].log_correction};
  }
}

}  // namespace

std::size_t most_strata(std::size_t count, double candidates) {
  return std::max<std::size_t>(1, std::min(candidates_for(count, candidates) / 6, count / 2));
}

const double* Pool::next_tile() {
  if (drawn_ >> kTileBits != 0) throw std::logic_error("a stratum could not be filled");
  const std::uint64_t index = (first_ << kTileBits | drawn_++) << kPlaceBits;
  if (kept_ == tiles_.size()) tiles_.emplace_back((rows_ + 1) * kTile);
  double* tile = tiles_[kept_++].data();
  kernels::active().standard_tile({seed_, index, 0, kScenarioStream}, df_, rows_, tile,
                                  tile + rows_ * kTile);
  return tile;
}

std::vector<Choice> choose(const std::vector<Component>& components, std::size_t count,
                           double offset, double candidates, Pool& pool) {
  std::vector<Choice> choices;
  choices.reserve(count);
  const double* tile = nullptr;
  std::size_t used = kTile;
  double passed = 0;
  for (const Component& component : components) {
    passed += component.share;
    const auto reach = static_cast<std::size_t>(passed * static_cast<double>(count) + offset);
    const std::size_t end = &component == &components.back() ? count : std::min(reach, count);
    if (!component.probabilities.empty() && end > choices.size()) {
      choose_in_strata(component, end - choices.size(), candidates, pool, choices);
    }
    while (choices.size() < end) {
      if (used == kTile) {
        tile = pool.next_tile();
        used = 0;
      }
      const std::size_t start = choices.size();
      choices.resize(std::min(end, start + kTile - used), {nullptr, &component, 0});
      for (std::size_t k = start; k < choices.size(); ++k) choices[k].draw = tile + used++;
    }
  }
  return choices;
}

}  // namespace quantail::guided
