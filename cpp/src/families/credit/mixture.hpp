// Drawing blocks in two steps: the factors from a mixture, and then the defaults under a tilt.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "families/credit/book.hpp"
#include "families/credit/conditional.hpp"

namespace quantail::credit {

/// Normal variables, with a mean and a deviation along one direction and a deviation across it.
struct Component {
  std::vector<double> direction;
  double mean = 0, along = 1, across = 1;
  double share = 1;
  std::optional<std::size_t> aim = std::nullopt;  ///< the place of that of its tilt
  /// If positive, each variable instead takes `mean` times its entry of `direction` with this
  /// chance.
  double scatter = 0;

  /// Of its density to the true one.
  [[nodiscard]] double log_ratio(const double* z, double square_length) const;
};

/// Defaults lie too far apart in a large book for the processor to foresee them, so each one's data
/// is fetched this many defaults early. A list of them has as many spare entries.
inline constexpr std::size_t kAhead = 24;

/// What the likelihood ratio needs to know of a band's defaults. The sums are over their random
/// losses' normal variables z, which are shifted in proportion to each facility's part c.
struct Outcome {
  double defaults;
  std::size_t listed;  ///< a pool's defaults are listed once
  double cz, cc;
};

/// What chance decides in a scenario.
struct Drawn {
  std::vector<double> z;
  std::vector<std::uint32_t> defaults;  ///< obligors, rising; the first `default_count` hold
  std::vector<double> losses;           ///< of their facilities; the first `loss_count` hold
  std::size_t default_count = 0, loss_count = 0;
  double loss = 0, log_ratio = 0;
  /// Unless the book is plain: for each default, how many of its pool are left in that state.
  std::vector<std::uint32_t> members = {};

  /// Returns a copy to keep. Losses that are not random can be left out of it.
  [[nodiscard]] Drawn without_spare_entries(bool with_losses) const;
};

/// A draw, with the default probabilities and tilts that follow from its factors.
struct Scenario : Drawn {
  Scenario(const Book& book, std::size_t aims);

  Conditional given;
  std::vector<Tilt> tilts;  ///< for each aim
};

using TakeScenario = std::function<void(std::size_t, const Scenario&)>;

struct FactorMixture {
  std::vector<Component> components;
  std::vector<Aim> aims;
  /// The share of each component's scenarios whose defaults are not tilted. A tilt leans on the
  /// largest loans, and this bounds the weight of a large loss that comes without them.
  double untilted = 0;
  bool stratified = false;  ///< along each component's direction

  void draw(const Book& book, std::uint64_t seed, std::uint64_t first, std::size_t count,
            const TakeScenario& take) const;
  /// Hands over scenarios that `draw` gave before, with the first aim's tilt alone.
  void replay(const Book& book, const std::vector<Drawn>& block, const TakeScenario& take) const;
};

}  // namespace quantail::credit
