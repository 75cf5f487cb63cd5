// Choosing a block's scenarios from a pool of cheap candidates.
#pragma once

#include <cstddef>
#include <vector>

#include "families/portfolios/guided/component.hpp"
#include "numeric/rows.hpp"

namespace quantail::guided {

// Streams of the counter. Each takes the next one too, for its gamma draws.
inline constexpr std::uint32_t kScenarioStream = 0;
inline constexpr std::uint32_t kShareStream = 2;  // streams apart from those of the factors
inline constexpr std::uint32_t kEdgeStream = 4;
inline constexpr std::uint32_t kLineStream = 6;
inline constexpr std::uint32_t kScrambleStream = 8;
inline constexpr std::uint32_t kJitterStream = 10;

/// Tiles of standard draws W for the block that starts at scenario `first`, drawn as they are
/// needed. After its rows of W, a tile has a row for V.
class Pool {
 public:
  Pool(std::uint64_t seed, std::uint64_t first, std::size_t rows, double df)
      : seed_(seed), first_(first), rows_(rows), df_(df) {}

  const double* next_tile();
  /// Lets later tiles overwrite those drawn so far.
  void release() { kept_ = 0; }

 private:
  std::uint64_t seed_;
  std::uint64_t first_;
  std::size_t rows_;
  double df_;
  std::uint64_t drawn_ = 0;
  std::size_t kept_ = 0;
  std::vector<numeric::Scratch> tiles_;
};

struct Choice {
  const double* draw;  ///< its first value in a tile of the pool
  const Component* component;
  double log_correction;  ///< its stratum's probability over its share of the scenarios
};

/// `count` scenarios, shared among the components by systematic sampling from `offset` in [0, 1).
///
/// A stratified component draws `candidates` times its number, and more until no stratum is empty.
/// It spreads its evaluations over the strata by their effort, and corrects the weights with their
/// exact probabilities. That is unbiased, because the choice depends on the strata's counts alone.
/// With one candidate a scenario it is post-stratification, and no draw is wasted.
std::vector<Choice> choose(const std::vector<Component>& components, std::size_t count,
                           double offset, double candidates, Pool& pool);

/// For `count` scenarios, neighbouring strata join until there are no more than this. Each can then
/// expect six candidates and two evaluations.
std::size_t most_strata(std::size_t count, double candidates);

}  // namespace quantail::guided
