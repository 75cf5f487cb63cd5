#include "families/portfolios/american/premium.hpp"

#include <algorithm>
#include <cmath>

#include "families/portfolios/american/boundary.hpp"

namespace quantail::american {

bool has_premium(const Terms& terms) {
  constexpr double kNegligible = 1e-9;  // of the strike
  // Exercise earns rate - dividend * price a year, at a price from 0 to 1.
  return std::max(terms.rate, terms.rate - terms.dividend) * terms.years > kNegligible;
}

double least_volatility(double years) { return 1e-5 / std::sqrt(years); }
double most_volatility(double years) { return 1e3 / std::sqrt(years); }

std::unique_ptr<Premium> solve(Terms terms) {
  terms.volatility =
      std::clamp(terms.volatility, least_volatility(terms.years), most_volatility(terms.years));
  if (has_two_boundaries(terms)) return solve_on_lattice(terms);
  return std::make_unique<KimIntegral>(solve_boundary(terms));
}

}  // namespace quantail::american
