#include "families/credit/transform/obligors.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "families/credit/economy.hpp"
#include "numeric/pages.hpp"

namespace quantail::credit::transform {
namespace {

constexpr std::size_t kMostLarge = 2048;  // a point then costs about as much as drawing them would
constexpr double kHighestCorrelation = 0.99;
constexpr std::size_t kMostTerms = 1
                                   << 20;  // of step classes, whose contributions then take 250 MB

}  // namespace

Obligors::Obligors(CreditPortfolio given)
    : portfolio(std::move(given)), economy(economy_of(portfolio)), owners(portfolio) {
  survey();
  if (!served) return;
  auto classed = numeric::large_vector<const Loan*>(count());
  for (std::uint32_t o = 0; o < count(); ++o) classed[o] = stepped[o] ? nullptr : &first_loan(o);
  classes = Classes(classed, economy.sector_count, portfolio.df);
  step_classes = StepClasses(portfolio, owners, stepped);
  served = step_classes.terms <= kMostTerms;
  if (!served) return;
  rank_by_size();
  std::vector<bool> listed(count());
  for (const Large& large : largest) listed[large.obligor] = true;
  rest = {std::vector<Series>(classes.risks().size()), std::vector<double>(step_classes.terms)};
  StepMoments room;
  for (std::size_t o = 0; o < count(); ++o) {
    if (!listed[o]) add(o, rest, room);
  }
}

void Obligors::survey() {
  served = count() > 0;
  stepped.resize(count());
  largest = numeric::large_vector<Large>(count());
  for (std::uint32_t o = 0; o < count(); ++o) {
    const Loan& first = first_loan(o);
    std::size_t betas = 0;
    bool one_step = !first.upgrade;
    for (const std::uint32_t k : loans_of(o)) {
      const Loan& loan = portfolio.loans[k];
      betas += loan.lgd_sd > 0 ? 1 : 0;
      one_step = one_step && share_a_step(loan, first);
      served = served && loan.lgd_correlation == 0;
      unit = std::max(unit, std::abs(loan.exposure));
      largest_gain += loan.count * std::max(-loan.exposure, 0.0) * (loan.lgd_sd > 0 ? 1 : loan.lgd);
    }
    stepped[o] = !one_step;
    served = served && first.asset_correlation <= kHighestCorrelation &&
             (betas < 2 || !portfolio.comonotone_lgds);
  }
  if (served) largest_gain /= unit;
}

void Obligors::rank_by_size() {
  for (std::uint32_t o = 0; o < count(); ++o) {
    Cumulants sum{};
    double size = 0;
    for_each_state(portfolio.loans, loans_of(o), [&](LoanRange step, LoanRange lost) {
      if (step.first == lost.first) sum = {};
      for (const std::uint32_t k : step) add_to(sum, cumulants_of(portfolio.loans[k], unit));
      size = std::max(size, sum[1] > 0 ? size_of(sum) : std::abs(sum[0]));
    });
    largest[o] = {size, o};
  }
  const auto is_larger = [](const Large& a, const Large& b) {
    return a.size > b.size || (a.size == b.size && a.obligor < b.obligor);
  };
  const auto others = largest.begin() + static_cast<std::ptrdiff_t>(std::min(kMostLarge, count()));
  std::nth_element(largest.begin(), others, largest.end(), is_larger);
  size_of_rest = others == largest.end() ? 0 : others->size;
  largest = std::vector<Large>(largest.begin(), others);
  std::sort(largest.begin(), largest.end(), is_larger);
}

Cumulants Obligors::loss_of(std::size_t obligor) const {
  Cumulants sum{};
  for (const std::uint32_t k : loans_of(obligor))
    add_to(sum, cumulants_of(portfolio.loans[k], unit));
  return sum;
}

void Obligors::add(std::size_t obligor, SmallObligors& small, StepMoments& room) const {
  const double members = first_loan(obligor).count;
  if (stepped[obligor]) {
    room.set(portfolio.loans, loans_of(obligor), unit);
    step_classes.add(obligor, members, room, small.forms);
    return;
  }
  const Series own = series_of(loss_of(obligor));
  classes.visit(obligor, [&](std::size_t place, double weight) {
    for (std::size_t j = 0; j < own.size(); ++j)
      small.series[place][j] += members * weight * own[j];
  });
}

}  // namespace quantail::credit::transform
