#include "families/credit/book.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <tuple>

#include "families/credit/economy.hpp"
#include "families/credit/owners.hpp"
#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::credit {
namespace {

/// An obligor, or one of its states.
struct Obligor {
  LoanRange lost;
  std::uint32_t owner, count;
  double pd, pd_beyond = 0, pd_opposite = 0;  // as the thresholds of a `RiskClass`
  std::uint32_t risk_class = 0;
  double mean = 0, variance = 0, largest = 0;  // of its loss
  double band = 0;                             // a key

  [[nodiscard]] double chance() const { return pd - pd_beyond; }
};

constexpr double kGainBands = -5000;  // under the exponent of any double

bool is_random(const Loan& loan) { return loan.lgd_sd > 0 || loan.lgd_correlation > 0; }

void add_losses(const CreditPortfolio& portfolio, Obligor& obligor) {
  double deviation = 0, gross = 0;
  for (const std::uint32_t k : obligor.lost) {
    const Loan& loan = portfolio.loans[k];
    obligor.mean += loan.exposure * loan.lgd;
    obligor.variance += std::pow(loan.exposure * loan.lgd_sd, 2);
    obligor.largest += is_random(loan) ? std::max(loan.exposure, 0.0) : loan.exposure * loan.lgd;
    deviation += loan.exposure * loan.lgd_sd;
    gross += std::abs(loan.exposure * loan.lgd);
  }
  if (portfolio.comonotone_lgds) obligor.variance = deviation * deviation;
  if (obligor.mean < 1e-9 * gross) obligor.mean = std::min(obligor.mean, -1e-9 * gross);
  if (obligor.count > 1 || obligor.mean < 0) obligor.variance = 0;  // such LGDs are not tilted
}

/// An obligor's states are in the order of their priority: its defaults from the deepest, and then
/// its upgrades from the highest.
std::vector<Obligor> obligors_of(const CreditPortfolio& portfolio, const Owners& owners) {
  const std::vector<Loan>& loans = portfolio.loans;
  std::vector<Obligor> obligors;
  obligors.reserve(owners.count());
  for (std::uint32_t o = 0; o < owners.count(); ++o) {
    const Loan& first = loans[*owners.loans_of(o).first];
    std::size_t side = obligors.size();
    const auto end_side = [&] {
      std::reverse(obligors.begin() + static_cast<std::ptrdiff_t>(side), obligors.end());
      side = obligors.size();
    };
    for_each_state(loans, owners.loans_of(o), [&](LoanRange step, LoanRange lost) {
      const Loan& loan = loans[*step.first];
      if (step.first == lost.first) {
        end_side();
      } else {
        obligors.back().pd_beyond = loan.pd;
      }
      obligors.push_back({lost, o, loan.count, loan.pd});
      obligors.back().pd_opposite = loan.upgrade != first.upgrade ? first.pd : 0;
      add_losses(portfolio, obligors.back());
    });
    end_side();
  }
  return obligors;
}

double threshold_of(double pd, double df) {
  const double tail = std::min(pd, 1 - pd);
  const double far = tail > 0 ? std::min(numeric::student_quantile(tail, df), kNever) : kNever;
  return pd > 0.5 ? -far : far;
}

std::vector<RiskClass> classify(const CreditPortfolio& portfolio, std::vector<Obligor>& obligors) {
  using Risk = std::tuple<std::size_t, double, double, bool, double, double>;
  std::vector<std::pair<Risk, std::size_t>> order;
  order.reserve(obligors.size());
  for (const Obligor& obligor : obligors) {
    const Loan& loan = portfolio.loans[*obligor.lost.first];
    order.emplace_back(Risk(loan.sector, obligor.pd, loan.asset_correlation, loan.upgrade,
                            obligor.pd_beyond, obligor.pd_opposite),
                       order.size());
  }
  std::sort(order.begin(), order.end());
  std::vector<RiskClass> classes;
  for (std::size_t k = 0; k < order.size(); ++k) {
    if (k == 0 || order[k].first != order[k - 1].first) {
      const auto [sector, pd, correlation, upgrade, beyond, opposite] = order[k].first;
      classes.push_back(risk_class(threshold_of(pd, portfolio.df),
                                   (upgrade ? -1 : 1) * std::sqrt(correlation), sector));
      classes.back().beyond = threshold_of(beyond, portfolio.df);
      classes.back().opposite = threshold_of(opposite, portfolio.df);
    }
    obligors[order[k].second].risk_class = static_cast<std::uint32_t>(classes.size() - 1);
  }
  return classes;
}

/// Each band costs a group for each class. Where those are many, the smallest losses share a band:
/// those that make up so little of the variance that their tilt hardly matters.
void assign_bands(std::size_t classes, std::vector<Obligor>& obligors) {
  constexpr std::size_t kManyClasses = 16;
  constexpr double kMergedShare = 0.08;
  struct Sums {
    double defaults = 0, losses = 0, squares = 0;  // each by the variance of a default
  };
  std::map<double, Sums> by_band;
  double total = 0;
  for (Obligor& obligor : obligors) {
    obligor.band = std::logb(obligor.mean + obligor.variance / obligor.mean);
    if (obligor.mean < 0) continue;
    const double defaults = obligor.count * obligor.chance() * (1 - obligor.chance());
    const double squares = defaults * (obligor.mean * obligor.mean + obligor.variance);
    Sums& own = by_band[obligor.band];
    own = {own.defaults + defaults, own.losses + defaults * obligor.mean, own.squares + squares};
    total += squares;
  }
  double lowest = -kInfinity;
  Sums passed;
  for (const auto& [band, own] : by_band) {
    passed = {passed.defaults + own.defaults, passed.losses + own.losses,
              passed.squares + own.squares};
    // Very many tiny losses that are tilted as if they had the band's size make the weights uneven.
    const double as_tilted = passed.defaults * std::pow(passed.squares / passed.losses, 2);
    if (classes >= kManyClasses && as_tilted <= 2 * kMergedShare * total &&
        passed.squares <= kMergedShare * total)
      lowest = band;
  }
  // A tilt takes a band at its mean chance, which misleads where some chances are near 1. So those
  // are kept apart, and so is every class where that costs little.
  constexpr std::size_t kFewClasses = 4, kFewObligors = 24;
  const bool by_class = classes <= kFewClasses || obligors.size() <= kFewObligors;
  for (Obligor& obligor : obligors) {
    const double pd = obligor.chance();
    const double tier = by_class ? obligor.risk_class : pd == 1 ? 2 : pd > 0.4 ? 1 : 0;
    obligor.band = (obligor.mean < 0 ? kGainBands - obligor.band : std::max(obligor.band, lowest)) +
                   tier / kFewObligors;
  }
}

/// The largest obligors can each decide the outcome, so they are tilted by their own losses.
void single_out_largest(std::vector<Obligor>& obligors) {
  constexpr std::size_t kLargest = 20;  // each costs a band
  if (obligors.size() <= kLargest) return;
  std::vector<Obligor*> ranked;
  ranked.reserve(obligors.size());
  double expected_loss = 0;
  for (Obligor& obligor : obligors) {
    ranked.push_back(&obligor);
    expected_loss += obligor.count * obligor.chance() * std::max(obligor.mean, 0.0);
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
std::vector<std::uint32_t> arrange(const std::vector<Obligor>& obligors, Banding banding,
                                   Book& book) {
  std::vector<std::tuple<double, std::uint32_t, bool, double, std::uint32_t>> order;
  order.reserve(obligors.size());
  for (const Obligor& obligor : obligors)
    order.emplace_back(banding == Banding::exact ? obligor.mean : obligor.band, obligor.risk_class,
                       obligor.count > 1, -obligor.largest, order.size());
  std::sort(order.begin(), order.end());
  Groups& groups = book.groups;
  std::vector<std::uint32_t> places(obligors.size());
  for (std::uint32_t k = 0; k < order.size(); ++k) {
    const Obligor& obligor = obligors[std::get<4>(order[k])];
    const bool new_key = k == 0 || std::get<0>(order[k]) != std::get<0>(order[k - 1]);
    const bool new_group =
        new_key || obligor.risk_class != groups.class_of.back() || obligor.count > 1;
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
    band.count += obligor.count;
    groups.counts.back() += obligor.count;
    const double pd = obligor.count * obligor.chance();  // weighs the running means
    const double defaults = band.defaults += pd;
    band.mean += pd / defaults * (obligor.mean - band.mean);
    band.size += pd / defaults * obligor.mean / band.mean * (obligor.mean - band.size);
    const double variance = banding == Banding::exact ? 0 : obligor.variance;
    band.spread =
        std::sqrt(band.spread * band.spread * (1 - pd / defaults) + pd / defaults * variance);
    band.largest = std::max(band.largest, obligor.largest);
    book.mean_defaults += std::min(pd, 1.0);
    book.largest.push_back(obligor.largest);
    places[std::get<4>(order[k])] = k;
  }
  book.first_obligor.push_back(static_cast<std::uint32_t>(order.size()));
  return places;
}

bool is_plain(const CreditPortfolio& portfolio, const Owners& owners, std::size_t states) {
  const auto is_simple = [](const Loan& loan) {
    return loan.exposure >= 0 && loan.count == 1 && loan.lgd_correlation == 0;
  };
  return states == owners.count() && !portfolio.comonotone_lgds &&
         std::all_of(portfolio.loans.begin(), portfolio.loans.end(), is_simple);
}

Terms terms_of(const Loan& loan) {
  const bool moves = loan.lgd_correlation > 0 && loan.lgd < 1;
  return {loan.exposure,
          moves ? -numeric::normal_above(loan.lgd) : 0,
          moves ? std::sqrt(loan.lgd_correlation) : 0,
          1 / std::sqrt(1 - loan.lgd_correlation),
          loan.sector,
          loan.lgd,
          loan.lgd_sd};
}

/// Lists each obligor's facilities where its first state has its place.
void list_facilities(const CreditPortfolio& portfolio, const Owners& owners,
                     const std::vector<Obligor>& obligors, const std::vector<std::uint32_t>& places,
                     Book& book) {
  constexpr std::uint32_t kUnlisted = UINT32_MAX;
  std::vector<std::uint32_t> ranks(places.size()), starts(owners.count(), kUnlisted);
  for (std::uint32_t rank = 0; rank < places.size(); ++rank) ranks[places[rank]] = rank;
  std::map<std::pair<double, double>, std::int32_t> betas;
  const auto list = [&](std::uint32_t k, double deviation) {
    const Loan& loan = portfolio.loans[k];
    std::int32_t lgd = -1;
    if (loan.lgd_sd > 0) {
      const auto [entry, fresh] = betas.try_emplace({loan.lgd, loan.lgd_sd}, book.lgds.size());
      if (fresh) book.lgds.emplace_back(loan.lgd, loan.lgd_sd);
      lgd = entry->second;
    }
    const double part = std::clamp(loan.exposure * loan.lgd_sd / deviation, -1.0, 1.0);
    book.facilities.push_back({loan.exposure * (lgd < 0 ? loan.lgd : 1),
                               deviation > 0 ? static_cast<float>(part) : 0, lgd});
    book.origins.push_back({k, loan.exposure * loan.lgd});
    if (!book.plain) book.terms.push_back(terms_of(loan));
  };
  for (const std::uint32_t rank : ranks) {
    const Obligor& obligor = obligors[rank];
    const LoanRange all = owners.loans_of(obligor.owner);
    std::uint32_t& start = starts[obligor.owner];
    if (start == kUnlisted) {
      start = static_cast<std::uint32_t>(book.facilities.size());
      double variance = 0;
      for (const std::uint32_t k : all)
        variance += std::pow(portfolio.loans[k].exposure * portfolio.loans[k].lgd_sd, 2);
      for (const std::uint32_t k : all) list(k, std::sqrt(variance));
    }
    book.facility_ranges.emplace_back(start + (obligor.lost.first - all.first),
                                      start + (obligor.lost.last - all.first));
    if (!book.plain) book.states.push_back({obligor.owner, rank, obligor.count});
  }
}

void tabulate_lgds(Book& book) {
  constexpr std::size_t kMostTables = 24;  // more would not stay in the cache
  std::vector<bool> tried(book.lgds.size());
  std::size_t tables = 0;
  for (auto own = book.facilities.rbegin(); own != book.facilities.rend() && tables < kMostTables;
       ++own) {
    const auto place = static_cast<std::size_t>(own->lgd);  // those of the largest bands come first
    if (own->lgd < 0 || tried[place]) continue;
    book.lgds[place].tabulate();
    tried[place] = true;
    ++tables;
  }
  book.tabulated = std::all_of(book.lgds.begin(), book.lgds.end(),
                               [](const BetaLgd& lgd) { return lgd.quantiles().tabulated(); });
}

/// By the trapezoidal rule, which is good to 1e-4 here even for a U-shaped beta distribution.
void add_lgd_nodes(const CreditPortfolio& portfolio, Book& book) {
  constexpr int kHalf = 10;
  constexpr double kSpacing = 0.5, kRootOfTurn = 2.5066282746310002;
  book.lgd_nodes.resize(book.terms.empty() ? 0 : book.lgds.size());
  for (std::size_t f = 0; f < book.terms.size(); ++f) {
    const auto place = static_cast<std::size_t>(book.facilities[f].lgd);
    const bool pooled = portfolio.loans[book.origins[f].loan].count > 1;
    if (!pooled || book.facilities[f].lgd < 0 || book.terms[f].loading == 0 ||
        !book.lgd_nodes[place].empty())
      continue;
    for (int k = -kHalf; k <= kHalf; ++k) {
      const double z = k * kSpacing;
      book.lgd_nodes[place].push_back({-numeric::normal_above(book.lgds[place].at(z)),
                                       kSpacing / kRootOfTurn * std::exp(-z * z / 2)});
    }
  }
}

/// Returns `Groups::losses`. They are for the tilt alone, and may be rough.
std::vector<double> losses_of_groups(const CreditPortfolio& portfolio, const Book& book) {
  const auto moves = [](const Terms& terms) { return terms.loading > 0; };
  const bool moving = std::any_of(book.terms.begin(), book.terms.end(), moves);
  if (!moving && !book.groups.stepped) return {};
  const std::size_t nodes = moving ? Groups::kCurveNodes : 1;
  std::vector<double> losses(book.groups.counts.size() * nodes);
  const auto add = [&](const Loan& loan, const Terms& terms, double* curve) {
    // A beta LGD moves about as a fixed one would whose normal variable had more noise.
    const double spread =
        moves(terms) ? loan.lgd_sd * loan.lgd_sd / (loan.lgd * (1 - loan.lgd)) : 0;
    const double loading = terms.loading * std::sqrt(1 - std::sin(std::acos(0.0) * spread));
    for (std::size_t k = 0; k < nodes; ++k) {
      const double index = Groups::kLowestIndex + Groups::kIndexStep * static_cast<double>(k);
      const double moved =
          (terms.lgd_quantile + loading * index) / std::sqrt(1 - loading * loading);
      curve[k] +=
          loan.count * loan.exposure * (moves(terms) ? numeric::normal_tail(-moved) : loan.lgd);
    }
  };
  for (std::size_t g = 0; g < book.groups.counts.size(); ++g) {
    for (std::uint32_t state = book.first_obligor[g]; state < book.first_obligor[g + 1]; ++state) {
      for (auto [f, after] = book.facilities_of(state); f < after; ++f)
        add(portfolio.loans[book.origins[f].loan], book.terms[f], &losses[g * nodes]);
    }
  }
  return losses;
}

}  // namespace

Book::Book(const CreditPortfolio& portfolio, Banding banding)
    : groups(economy_of(portfolio)),
      loan_count(portfolio.loans.size()),
      comonotone(portfolio.comonotone_lgds) {
  const Owners owners(portfolio);
  std::vector<Obligor> obligors = obligors_of(portfolio, owners);
  plain = is_plain(portfolio, owners, obligors.size());
  groups.stepped = obligors.size() > owners.count();
  groups.classes = classify(portfolio, obligors);
  assign_bands(groups.classes.size(), obligors);
  single_out_largest(obligors);
  list_facilities(portfolio, owners, obligors, arrange(obligors, banding, *this), *this);
  tabulate_lgds(*this);
  add_lgd_nodes(portfolio, *this);
  groups.losses = losses_of_groups(portfolio, *this);
  std::vector<double> worst(owners.count());
  for (const Obligor& obligor : obligors)
    worst[obligor.owner] = std::max(worst[obligor.owner], obligor.count * obligor.largest);
  largest_loss = std::accumulate(worst.begin(), worst.end(), 0.0);
  for (const Facility& facility : facilities) rounding = std::max(rounding, -facility.largest);
  if (rounding > 0) rounding = std::pow(10.0, std::ceil(std::log10(rounding)) - 11);
}

}  // namespace quantail::credit
