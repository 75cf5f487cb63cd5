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

  [[nodiscard]] bool one_facility_each() const { return facilities.size() == largest.size(); }

  /// The obligor's first one, and that after its last.
  [[nodiscard]] std::pair<std::uint32_t, std::uint32_t> facilities_of(std::uint32_t obligor) const {
    if (one_facility_each()) return {obligor, obligor + 1};
    return {first_facility[obligor], first_facility[obligor + 1]};
  }

  Groups groups;
  /// Obligors lie group by group, and in a group by falling largest loss. Each list of starts has
  /// one more entry, for the end.
  std::vector<std::uint32_t> first_obligor, first_facility;
  std::vector<double> largest;  ///< loss of each obligor
  std::vector<Facility> facilities;
  std::vector<Origin> origins;
  std::vector<BetaLgd> lgds;
  bool tabulated = false;  ///< whether all of those have tables. Only those that do are tilted
  std::size_t loan_count;
  double mean_defaults = 0;
};

}  // namespace quantail::credit
