// The checks of a portfolio that all its methods make.
#pragma once

#include <cstddef>

#include "families/credit/groups.hpp"
#include "quantail/credit_portfolio.hpp"

namespace quantail::credit {

void check(const Loan& loan, std::size_t place, std::size_t sectors, double least_exposure);

/// The factors and the shock, with no obligors yet.
Groups economy_of(const CreditPortfolio& portfolio);

}  // namespace quantail::credit
