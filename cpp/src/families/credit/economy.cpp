#include "families/credit/economy.hpp"

#include <cmath>
#include <numeric>

#include "numeric/gamma_beta.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail::credit {

Groups economy_of(const CreditPortfolio& portfolio) {
  const std::size_t factors = portfolio.factor_count;
  require(factors > 0 && portfolio.sectors.size() % factors == 0, "sectors has ",
          portfolio.sectors.size(), " numbers; give rows of factor_count, which is at least 1.");
  samplers::check_df(portfolio.df);
  Groups groups;
  groups.factor_count = factors;
  groups.sector_count = portfolio.sectors.size() / factors;
  groups.sectors.resize(portfolio.sectors.size());
  for (std::size_t s = 0; s < groups.sector_count; ++s) {
    const double* row = &portfolio.sectors[s * factors];
    const double length = std::sqrt(std::inner_product(row, row + factors, row, 0.0));
    require(std::abs(length - 1) < 1e-9, "row ", s, " of sectors has the length ", length,
            "; give 1.");
    for (std::size_t j = 0; j < factors; ++j) groups.sectors[j * groups.sector_count + s] = row[j];
  }
  groups.equicorrelated = factors > 1 && groups.sector_count == factors;
  for (std::size_t k = 0; groups.equicorrelated && k < factors * factors; ++k) {
    constexpr double kRounding = 1e-12;  // of a root that was found from eigenvectors
    const double expected = portfolio.sectors[k % (factors + 1) == 0 ? 0 : 1];
    groups.equicorrelated = std::abs(portfolio.sectors[k] - expected) < kRounding;
  }
  groups.stress = Stress(portfolio.stresses, factors);
  groups.has_shock = std::isfinite(portfolio.df);
  if (groups.has_shock) {
    const auto log_shock = [half = portfolio.df / 2](double z) {
      return (numeric::log_gamma_at_normal(half, -z) - std::log(half)) / 2;
    };
    groups.log_shock = {log_shock, 9,
                        1e-7};  // serves tails to 1e-15, and moves a pd by 1e-6 of itself
  }
  return groups;
}

}  // namespace quantail::credit
