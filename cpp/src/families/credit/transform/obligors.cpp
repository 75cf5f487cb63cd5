#include "families/credit/transform/obligors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "families/credit/economy.hpp"
#include "numeric/pages.hpp"
#include "require.hpp"

namespace quantail::credit::transform {
namespace {

constexpr std::size_t kMostLarge = 2048;  // a point then costs about as much as drawing them would
constexpr double kHighestCorrelation = 0.99;

}  // namespace

Obligors::Obligors(CreditPortfolio given)
    : portfolio(std::move(given)), economy(economy_of(portfolio)) {
  group_loans();
  for (const std::uint32_t k : order_) {
    const Loan& loan = portfolio.loans[k];
    smooth = smooth && loan.asset_correlation <= kHighestCorrelation;
    unit = std::max(unit, std::abs(loan.exposure));
    largest_gain += std::max(-loan.exposure, 0.0) * (loan.lgd_sd > 0 ? 1 : loan.lgd);
  }
  if (!smooth || order_.empty()) return;
  largest_gain /= unit;
  auto classed = numeric::large_vector<const Loan*>(count());
  largest = numeric::large_vector<Large>(count());
  std::size_t stepped = 0;
  for (std::uint32_t o = 0; o < count(); ++o) {
    classed[o] = has_one_pd(o) ? &portfolio.loans[*loans_of(o).first] : nullptr;
    largest[o] = {classed[o] != nullptr ? size_of(loss_of(o)) : kInfinity, o};
    stepped += classed[o] == nullptr ? 1 : 0;
  }
  classes = Classes(classed, economy.sector_count, portfolio.df);
  const auto is_larger = [](const Large& a, const Large& b) {
    return a.size > b.size || (a.size == b.size && a.obligor < b.obligor);
  };
  const auto rest =
      largest.begin() + static_cast<std::ptrdiff_t>(std::min(stepped + kMostLarge, count()));
  std::nth_element(largest.begin(), rest, largest.end(), is_larger);
  size_of_rest = rest == largest.end() ? 0 : rest->size;
  largest = std::vector<Large>(largest.begin(), rest);
  std::sort(largest.begin(), largest.end(), is_larger);
  for (const Large& large : largest) classed[large.obligor] = nullptr;
  series_of_rest.resize(classes.risks().size());
  for (std::size_t o = 0; o < count(); ++o) {
    if (classed[o] != nullptr) add_series(o, series_of_rest);
  }
}

void Obligors::group_loans() {
  const std::vector<Loan>& loans = portfolio.loans;
  require(loans.size() < INT32_MAX, "there are ", loans.size(), " loans; give under 2^31.");
  std::unordered_map<std::size_t, std::uint32_t> named;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> owned;  // an obligor, and a loan
  owned.reserve(loans.size());
  starts_.assign(1, 0);
  for (std::uint32_t k = 0; k < loans.size(); ++k) {
    const Loan& loan = loans[k];
    check(loan, k, economy.sector_count, -1e100);
    if (loan.pd == 0 || loan.exposure * loan.lgd == 0) continue;
    const auto fresh = static_cast<std::uint32_t>(count());
    const std::uint32_t owner =
        loan.obligor ? named.try_emplace(*loan.obligor, fresh).first->second : fresh;
    if (owner == fresh) starts_.push_back(0);
    ++starts_[owner + 1];
    owned.emplace_back(owner, k);
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<std::uint32_t> next = starts_;
  order_.resize(owned.size());
  for (const auto& [owner, k] : owned) order_[next[owner]++] = k;
  for (std::size_t o = 0; o < count(); ++o) {
    if (starts_[o + 1] == starts_[o] + 1) continue;
    std::stable_sort(order_.begin() + starts_[o], order_.begin() + starts_[o + 1],
                     [&](std::uint32_t a, std::uint32_t b) { return loans[a].pd > loans[b].pd; });
    const std::uint32_t first = order_[starts_[o]];
    for (const std::uint32_t k : loans_of(o)) {
      require(loans[k].sector == loans[first].sector &&
                  loans[k].asset_correlation == loans[first].asset_correlation,
              "loans[", first, "] and loans[", k,
              "] have one obligor; give them the same asset_correlation and sector.");
    }
  }
}

Cumulants Obligors::loss_of(std::size_t obligor) const {
  Cumulants sum{};
  for (const std::uint32_t k : loans_of(obligor)) {
    const Cumulants own = cumulants_of(portfolio.loans[k], unit);
    for (std::size_t j = 0; j < sum.size(); ++j) sum[j] += own[j];
  }
  return sum;
}

bool Obligors::has_one_pd(std::size_t obligor) const {
  const Range loans = loans_of(obligor);
  return portfolio.loans[*loans.first].pd == portfolio.loans[loans.last[-1]].pd;
}

void Obligors::add_series(std::size_t obligor, std::vector<Series>& series) const {
  const Series own = series_of(loss_of(obligor));
  classes.visit(obligor, [&](std::size_t place, double weight) {
    for (std::size_t j = 0; j < own.size(); ++j) series[place][j] += weight * own[j];
  });
}

}  // namespace quantail::credit::transform
