// The losses of a book that is not plain: with several states, pools, gains or dependent LGDs.
#pragma once

#include "families/credit/mixture.hpp"

namespace quantail::credit {

/// Leaves each obligor in the first of its states that was drawn, by lowering the `members`.
void settle_priorities(const Book& book, Draws& draws, Scenario& scenario);

/// Appends the loss on each facility of a state, summed over so many members of its pool. A single
/// obligor's LGDs are tilted by `shift`, which `outcome` keeps count of.
void draw_state(const Book& book, const Conditional& given, std::uint32_t state,
                std::uint32_t members, double shift, Draws& draws, std::vector<double>& losses,
                Outcome& outcome);

}  // namespace quantail::credit
