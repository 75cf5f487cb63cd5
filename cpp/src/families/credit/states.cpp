#include "families/credit/states.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "families/credit/counts.hpp"
#include "numeric/student.hpp"

namespace quantail::credit {
namespace {

// Defaults of a pool. The mean of more beta LGDs is drawn as one beta variable, whose skewness is
// then off by less than 0.1.
constexpr std::uint32_t kMostDrawnSingly = 32;

double moved_share(const Terms& terms, double quantile, const Conditional& given) {
  return numeric::normal_tail(-(quantile + terms.loading * given.index(terms.sector)) *
                              terms.inverse_noise);
}

double beta_loss(const Terms& terms, double share, const Conditional& given) {
  return terms.exposure *
         (terms.loading > 0 ? moved_share(terms, -numeric::normal_above(share), given) : share);
}

/// Adds one obligor's losses on its facilities that have a beta LGD.
void add_member(const Book& book, const Conditional& given, std::uint32_t state, double shift,
                Draws& draws, double* losses, Outcome& outcome) {
  const auto tilted_normal = [&](double part) {
    const double z = draws.normal() + shift * part;
    outcome.cz += part * z;
    outcome.cc += part * part;
    return z;
  };
  const double common = book.comonotone ? tilted_normal(1) : 0;
  for (auto [f, after] = book.facilities_of(state); f < after; ++f, ++losses) {
    const Facility& facility = book.facilities[f];
    if (facility.lgd < 0) continue;
    const BetaLgd& lgd = book.lgds[static_cast<std::size_t>(facility.lgd)];
    const double share = book.comonotone               ? lgd.at(common)
                         : lgd.quantiles().tabulated() ? lgd.at(tilted_normal(facility.part))
                                                       : lgd.draw(draws);
    *losses += beta_loss(book.terms[f], share, given);
  }
}

/// The mean and the deviation of a beta lgd, given the factors.
std::pair<double, double> moments_of_lgd(const Book& book, const Conditional& given,
                                         std::uint32_t facility) {
  const Terms& terms = book.terms[facility];
  if (terms.loading == 0) return {terms.lgd, terms.lgd_sd};
  double mean = 0, square = 0;
  for (const LgdNode& node :
       book.lgd_nodes[static_cast<std::size_t>(book.facilities[facility].lgd)]) {
    const double share = moved_share(terms, node.quantile, given);
    mean += node.weight * share;
    square += node.weight * share * share;
  }
  return {mean, std::sqrt(std::max(square - mean * mean, 0.0))};
}

/// The same as `add_member` for many members at once, from the two moments of their mean lgd.
void add_members(const Book& book, const Conditional& given, std::uint32_t state, double members,
                 Draws& draws, double* losses) {
  const double common = book.comonotone ? draws.normal() : 0;
  for (auto [f, after] = book.facilities_of(state); f < after; ++f, ++losses) {
    if (book.facilities[f].lgd < 0) continue;
    const auto [mean, deviation] = moments_of_lgd(book, given, f);
    const double sd = deviation / std::sqrt(members);
    const bool is_beta = !book.comonotone && sd > 1e-9 && sd * sd < mean * (1 - mean);
    const double share =
        is_beta ? BetaLgd(mean, sd).draw(draws) : std::clamp(mean + sd * common, 0.0, 1.0);
    *losses = members * book.terms[f].exposure * share;
  }
}

}  // namespace

void settle_priorities(const Book& book, Draws& draws, Scenario& scenario) {
  std::vector<std::pair<std::uint32_t, std::uint32_t>> order;  // a rank, and a place in the list
  order.reserve(scenario.default_count);
  for (std::uint32_t k = 0; k < scenario.default_count; ++k)
    order.emplace_back(book.states[scenario.defaults[k]].rank, k);
  std::sort(order.begin(), order.end());
  std::uint32_t obligor = UINT32_MAX, unmoved = 0;
  for (const auto& [rank, k] : order) {
    const State& state = book.states[scenario.defaults[k]];
    if (std::exchange(obligor, state.obligor) != state.obligor) unmoved = state.count;
    std::uint32_t& members = scenario.members[k];
    members = static_cast<std::uint32_t>(draw_hypergeometric(state.count, unmoved, members, draws));
    unmoved -= members;
  }
}

void draw_state(const Book& book, const Conditional& given, std::uint32_t state,
                std::uint32_t members, double shift, Draws& draws, std::vector<double>& losses,
                Outcome& outcome) {
  const auto [first, after] = book.facilities_of(state);
  const std::size_t start = losses.size();
  bool has_betas = false;
  for (std::uint32_t f = first; f < after; ++f) {
    const Terms& terms = book.terms[f];
    const bool is_beta = book.facilities[f].lgd >= 0;
    has_betas = has_betas || is_beta;
    const double each = is_beta ? 0
                        : terms.loading > 0
                            ? terms.exposure * moved_share(terms, terms.lgd_quantile, given)
                            : book.facilities[f].largest;
    losses.push_back(members * each);
  }
  if (!has_betas) return;
  if (members > kMostDrawnSingly)
    return add_members(book, given, state, members, draws, &losses[start]);
  Outcome untilted{};
  const bool is_pool = book.states[state].count > 1;
  for (std::uint32_t member = 0; member < members; ++member)
    add_member(book, given, state, is_pool ? 0 : shift, draws, &losses[start],
               is_pool ? untilted : outcome);
}

}  // namespace quantail::credit
