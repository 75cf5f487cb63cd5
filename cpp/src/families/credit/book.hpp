// A portfolio, checked and laid out for drawing.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "families/credit/groups.hpp"
#include "families/credit/lgd.hpp"
#include "quantail/credit_portfolio.hpp"

namespace quantail::credit {

/// A loan that can lose something.
struct Facility {
  double largest;    ///< loss
  float part;        ///< its standard deviation over that of its obligor's loss
  std::int32_t lgd;  ///< its place among the beta distributions, or -1 if it is fixed
};

/// What contributions need to know of a facility, and a scenario does not.
struct Origin {
  std::uint32_t loan;
  double mean;  ///< loss at default
};

/// What a book that is not plain needs to know of a facility besides.
struct Terms {
  double exposure, lgd_quantile;  ///< the standard normal one of its mean lgd
  double loading, inverse_noise;  ///< of its lgd on its sector's index
  std::size_t sector;
  double lgd, lgd_sd;
};

/// A node of a rule for integrating over a beta lgd.
struct LgdNode {
  double quantile, weight;  ///< the standard normal one of the lgd there
};

/// One of an obligor's states. The samplers draw each as an obligor of its own.
struct State {
  std::uint32_t obligor;
  std::uint32_t rank;   ///< among all states: obligor by obligor, and by falling priority
  std::uint32_t count;  ///< of the obligors in its pool
};

enum class Banding : std::uint8_t {
  doubling,  ///< losses within a factor of two share a tilt
  exact,     ///< each group is a band, and its losses are equal
};

struct Book {
  Book(const CreditPortfolio& portfolio, Banding banding);

  /// At a default, with no tilt.
  double loss(std::size_t facility, Draws& draws) const {
    const Facility& own = facilities[facility];
    return own.lgd < 0 ? own.largest
                       : own.largest * lgds[static_cast<std::size_t>(own.lgd)].draw(draws);
  }

  [[nodiscard]] bool one_facility_each() const {
    return plain && facilities.size() == largest.size();
  }
  [[nodiscard]] bool has_fixed_losses() const { return plain && lgds.empty(); }
  [[nodiscard]] bool can_lose() const {
    return !groups.bands.empty() && groups.bands.back().mean > 0;
  }
  /// Such a group has one entry, which stands for all its obligors.
  [[nodiscard]] bool is_pool(std::size_t group) const {
    return !plain && states[first_obligor[group]].count > 1;
  }

  /// The obligor's first one, and that after its last.
  [[nodiscard]] std::pair<std::uint32_t, std::uint32_t> facilities_of(std::uint32_t obligor) const {
    if (one_facility_each()) return {obligor, obligor + 1};
    return facility_ranges[obligor];
  }

  Groups groups;
  /// Obligors lie group by group, and in a group by falling largest loss. The list of starts has
  /// one more entry, for the end.
  std::vector<std::uint32_t> first_obligor;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> facility_ranges;
  std::vector<double> largest;  ///< loss of each obligor
  std::vector<Facility> facilities;
  std::vector<Origin> origins;
  std::vector<BetaLgd> lgds;
  bool tabulated = false;  ///< whether all of those have tables. Only those that do are tilted
  std::size_t loan_count;
  double mean_defaults = 0;  ///< that are drawn one by one
  double largest_loss = 0;   ///< of the whole book

  /// Each obligor is single, and survives or loses on all its loans, whose LGDs are independent.
  /// The members below are then not used.
  bool plain = true;
  bool comonotone = false;
  double rounding = 0;        ///< a power of ten, under which gains and losses cancel
  std::vector<State> states;  ///< for each of the `largest`
  std::vector<Terms> terms;   ///< for each facility
  std::vector<std::vector<LgdNode>> lgd_nodes;  ///< for each of the `lgds` that moves in some pool
};

}  // namespace quantail::credit
