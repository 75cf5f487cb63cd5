#include "families/credit/states.hpp"

#include <algorithm>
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
  std::size_t betas = 0;
  bool moves = false;
  for (std::uint32_t f = first; f < after; ++f) {
    const Terms& terms = book.terms[f];
    const bool is_beta = book.facilities[f].lgd >= 0;
    betas += is_beta ? 1 : 0;
    moves = moves || (is_beta && terms.loading > 0);
    const double each = is_beta ? 0
                        : terms.loading > 0
                            ? terms.exposure * moved_share(terms, terms.lgd_quantile, given)
                            : book.facilities[f].largest;
    losses.push_back(members * each);
  }
  if (betas == 0) return;
  if (members > kMostDrawnSingly && !moves && (betas == 1 || !book.comonotone)) {
    for (std::uint32_t f = first; f < after; ++f) {
      if (book.facilities[f].lgd < 0) continue;
      const BetaLgd& lgd = book.lgds[static_cast<std::size_t>(book.facilities[f].lgd)];
      losses[start + f - first] =
          members * book.terms[f].exposure * lgd.average_of(members).draw(draws);
    }
    return;
  }
  Outcome untilted{};
  const bool is_pool = book.states[state].count > 1;
  for (std::uint32_t member = 0; member < members; ++member)
    add_member(book, given, state, is_pool ? 0 : shift, draws, &losses[start],
               is_pool ? untilted : outcome);
}

}  // namespace quantail::credit
