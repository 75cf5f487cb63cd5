#include "families/credit/book.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <tuple>
#include <unordered_map>

#include "families/credit/economy.hpp"
#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::credit {
namespace {

struct Obligor {
  std::uint32_t loan;  // its first
  std::uint32_t risk_class = 0;
  double mean = 0, variance = 0, largest = 0;  // of its loss at default
  double band = 0;                             // a key
};

constexpr std::uint32_t kNone = UINT32_MAX;

auto risk_of(const Loan& loan) { return std::tuple(loan.sector, loan.pd, loan.asset_correlation); }
double largest_loss(const Loan& loan) { return loan.exposure * (loan.lgd_sd > 0 ? 1 : loan.lgd); }

/// Also gives each loan its obligor, or none if it cannot lose.
std::vector<Obligor> obligors_of(const CreditPortfolio& portfolio,
                                 std::vector<std::uint32_t>& owners) {
  const std::vector<Loan>& loans = portfolio.loans;
  require(loans.size() < INT32_MAX, "there are ", loans.size(), " loans; give under 2^31.");
  std::vector<Obligor> obligors;
  std::unordered_map<std::size_t, std::uint32_t> named;
  owners.assign(loans.size(), kNone);
  for (std::uint32_t k = 0; k < loans.size(); ++k) {
    const Loan& loan = loans[k];
    check(loan, k, portfolio.sectors.size() / portfolio.factor_count, 0);
    if (loan.pd == 0 || loan.exposure * loan.lgd == 0) continue;
    const auto fresh = static_cast<std::uint32_t>(obligors.size());
    owners[k] = loan.obligor ? named.emplace(*loan.obligor, fresh).first->second : fresh;
    if (owners[k] == fresh) obligors.push_back({k});
    Obligor& obligor = obligors[owners[k]];
    require(risk_of(loan) == risk_of(loans[obligor.loan]), "loans[", obligor.loan, "] and loans[",
            k, "] have one obligor; give them the same pd, asset_correlation and sector.");
    obligor.mean += loan.exposure * loan.lgd;
    obligor.variance += std::pow(loan.exposure * loan.lgd_sd, 2);
    obligor.largest += largest_loss(loan);
  }
  return obligors;
}

std::vector<RiskClass> classify(const CreditPortfolio& portfolio, std::vector<Obligor>& obligors) {
  std::vector<std::pair<decltype(risk_of({})), std::size_t>> order;
  order.reserve(obligors.size());
  for (const Obligor& obligor : obligors)
    order.emplace_back(risk_of(portfolio.loans[obligor.loan]), order.size());
  std::sort(order.begin(), order.end());
  std::vector<RiskClass> classes;
  for (std::size_t k = 0; k < order.size(); ++k) {
    if (k == 0 || order[k].first != order[k - 1].first) {
      const auto [sector, pd, correlation] = order[k].first;
      const double far =
          pd == 1 ? kNever
                  : std::min(numeric::student_quantile(std::min(pd, 1 - pd), portfolio.df), kNever);
      classes.push_back(risk_class(pd > 0.5 ? -far : far, correlation, sector));
    }
    obligors[order[k].second].risk_class = static_cast<std::uint32_t>(classes.size() - 1);
  }
  return classes;
}

/// Each band costs a group for each class. Where those are many, the smallest losses share a band:
/// those that make up so little of the variance that their tilt hardly matters.
void assign_bands(const std::vector<Loan>& loans, std::size_t classes,
                  std::vector<Obligor>& obligors) {
  constexpr std::size_t kManyClasses = 16;
  constexpr double kMergedShare = 0.08;
  std::map<double, double> variances;
  double total = 0;
  for (Obligor& obligor : obligors) {
    obligor.band = std::logb(obligor.mean + obligor.variance / obligor.mean);
    const double variance = loans[obligor.loan].pd * (1 - loans[obligor.loan].pd) *
                            (obligor.mean * obligor.mean + obligor.variance);
    variances[obligor.band] += variance;
    total += variance;
  }
  double lowest = -kInfinity, passed = 0;
  for (const auto& [band, variance] : variances) {
    passed += variance;
    if (classes >= kManyClasses && passed <= kMergedShare * total) lowest = band;
  }
  // A tilt takes a band at its mean chance, which misleads where some chances are near 1. So those
  // are kept apart, and so is every class where that costs little.
  constexpr std::size_t kFewClasses = 4, kFewObligors = 24;
  const bool by_class = classes <= kFewClasses || obligors.size() <= kFewObligors;
  for (Obligor& obligor : obligors) {
    const double pd = loans[obligor.loan].pd;
    const double tier = by_class ? obligor.risk_class : pd == 1 ? 2 : pd > 0.4 ? 1 : 0;
    obligor.band = std::max(obligor.band, lowest) + tier / kFewObligors;
  }
}

/// The largest obligors can each decide the outcome, so they are tilted by their own losses.
void single_out_largest(const std::vector<Loan>& loans, std::vector<Obligor>& obligors) {
  constexpr std::size_t kLargest = 20;  // each costs a band
  if (obligors.size() <= kLargest) return;
  std::vector<Obligor*> ranked;
  ranked.reserve(obligors.size());
  double expected_loss = 0;
  for (Obligor& obligor : obligors) {
    ranked.push_back(&obligor);
    expected_loss += loans[obligor.loan].pd * obligor.mean;
  }
  std::partial_sort(ranked.begin(), ranked.begin() + kLargest + 1, ranked.end(),
                    [](const Obligor* a, const Obligor* b) {
                      return a->mean != b->mean ? a->mean > b->mean : a < b;
                    });
  constexpr double kAboveAllBands = 2000;  // the exponent of no double
  const double least = std::max(1.1 * ranked[kLargest]->mean, expected_loss / 3);
  for (std::size_t k = 0; k < kLargest && ranked[k]->mean > least; ++k)
    ranked[k]->band = kAboveAllBands - static_cast<double>(k);
}

/// Sorts the obligors into groups and bands, and returns the place that each one gets.
std::vector<std::uint32_t> arrange(const std::vector<Loan>& loans,
                                   const std::vector<Obligor>& obligors, Banding banding,
                                   Book& book) {
  std::vector<std::tuple<double, std::uint32_t, double, std::uint32_t>> order;
  order.reserve(obligors.size());
  for (const Obligor& obligor : obligors)
    order.emplace_back(banding == Banding::exact ? obligor.mean : obligor.band, obligor.risk_class,
                       -obligor.largest, order.size());
  std::sort(order.begin(), order.end());
  Groups& groups = book.groups;
  std::vector<std::uint32_t> places(obligors.size());
  for (std::uint32_t k = 0; k < order.size(); ++k) {
    const Obligor& obligor = obligors[std::get<3>(order[k])];
    const bool new_key = k == 0 || std::get<0>(order[k]) != std::get<0>(order[k - 1]);
    const bool new_group = new_key || obligor.risk_class != groups.class_of.back();
    if (banding == Banding::exact ? new_group : new_key) {
      groups.bands.push_back({groups.counts.size(), 0, 0, 0, 0, 0, 0, 0});
    }
    if (new_group) {
      groups.class_of.push_back(obligor.risk_class);
      groups.counts.push_back(0);
      book.first_obligor.push_back(k);
    }
    Band& band = groups.bands.back();
    band.end = groups.counts.size();
    ++band.count;
    ++groups.counts.back();
    const double pd = loans[obligor.loan].pd;  // weighs the running means
    const double defaults = band.defaults += pd;
    band.mean += pd / defaults * (obligor.mean - band.mean);
    band.size += pd / defaults * obligor.mean / band.mean * (obligor.mean - band.size);
    const double variance = banding == Banding::exact ? 0 : obligor.variance;
    band.spread =
        std::sqrt(band.spread * band.spread * (1 - pd / defaults) + pd / defaults * variance);
    band.largest = std::max(band.largest, obligor.largest);
    book.mean_defaults += pd;
    book.largest.push_back(obligor.largest);
    places[std::get<3>(order[k])] = k;
  }
  book.first_obligor.push_back(static_cast<std::uint32_t>(order.size()));
  return places;
}

}  // namespace

Book::Book(const CreditPortfolio& portfolio, Banding banding)
    : groups(economy_of(portfolio)), loan_count(portfolio.loans.size()) {
  const std::vector<Loan>& loans = portfolio.loans;
  std::vector<std::uint32_t> owners;
  std::vector<Obligor> obligors = obligors_of(portfolio, owners);
  groups.classes = classify(portfolio, obligors);
  assign_bands(loans, groups.classes.size(), obligors);
  single_out_largest(loans, obligors);
  const std::vector<std::uint32_t> places = arrange(loans, obligors, banding, *this);

  first_facility.resize(obligors.size() + 1);
  for (const std::uint32_t owner : owners) {
    if (owner != kNone) ++first_facility[places[owner] + 1];
  }
  std::partial_sum(first_facility.begin(), first_facility.end(), first_facility.begin());
  facilities.resize(first_facility.back());
  origins.resize(facilities.size());
  std::vector<std::uint32_t> next = first_facility;
  std::map<std::pair<double, double>, std::int32_t> betas;
  for (std::uint32_t k = 0; k < loans.size(); ++k) {
    if (owners[k] == kNone) continue;
    const Loan& loan = loans[k];
    std::int32_t lgd = -1;
    if (loan.lgd_sd > 0) {
      const auto [entry, fresh] = betas.try_emplace({loan.lgd, loan.lgd_sd}, lgds.size());
      if (fresh) lgds.emplace_back(loan.lgd, loan.lgd_sd);
      lgd = entry->second;
    }
    const double part =
        lgd < 0 ? 0 : loan.exposure * loan.lgd_sd / std::sqrt(obligors[owners[k]].variance);
    facilities[next[places[owners[k]]]++] = {
        largest_loss(loan), std::isfinite(part) ? static_cast<float>(part) : 0, lgd};
    origins[next[places[owners[k]]] - 1] = {k, loan.exposure * loan.lgd};
  }
  constexpr std::size_t kMostTables = 24;  // more would not stay in the cache
  std::vector<bool> tried(lgds.size());
  std::size_t tables = 0;
  for (auto own = facilities.rbegin(); own != facilities.rend() && tables < kMostTables; ++own) {
    const auto place = static_cast<std::size_t>(own->lgd);  // those of the largest bands come first
    if (own->lgd < 0 || tried[place]) continue;
    lgds[place].tabulate();
    tried[place] = true;
    ++tables;
  }
  tabulated = std::all_of(lgds.begin(), lgds.end(),
                          [](const BetaLgd& lgd) { return lgd.quantiles().tabulated(); });
}

}  // namespace quantail::credit
