// A portfolio's factors, checked and laid out.
#pragma once

#include "families/credit/groups.hpp"
#include "quantail/credit_portfolio.hpp"

namespace quantail::credit {

/// Groups with the factors, the stresses and the shock, and no obligor yet.
Groups economy_of(const CreditPortfolio& portfolio);

}  // namespace quantail::credit
