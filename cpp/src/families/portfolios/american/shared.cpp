#include "families/portfolios/american/shared.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/lagrange.hpp"

namespace quantail::american {

SharedBoundary::SharedBoundary(const Terms& terms) : terms_(terms) {
  for (std::size_t k = 0; k < kNodes; ++k) settled_[k] = span_of(terms_at(k)) < terms.years;
}

Terms SharedBoundary::terms_at(std::size_t node) const {
  return {terms_.years, std::exp(kLowest + kStep * static_cast<double>(node)), terms_.rate,
          terms_.dividend};
}

Depths SharedBoundary::node(std::size_t k) const {
  if (states_[k].load(std::memory_order_acquire) == State::solved) return nodes_[k];
  // Two threads may both solve it, and get the same bits.
  const Depths solved = solve_depths(terms_at(k));
  if (State expected = State::unsolved;
      states_[k].compare_exchange_strong(expected, State::storing)) {
    nodes_[k] = solved;
    states_[k].store(State::solved, std::memory_order_release);
  }
  return solved;
}

std::optional<Depths> SharedBoundary::blended(double log_volatility, bool settled) const {
  const double place = (log_volatility - kLowest) / kStep;
  if (!(place >= 1 && place < kNodes - 2)) return std::nullopt;
  const auto cell = static_cast<std::size_t>(place);
  if (settled_[cell - 1] != settled || settled_[cell + 2] != settled) return std::nullopt;
  const std::array<Depths, 4> near{node(cell - 1), node(cell), node(cell + 1), node(cell + 2)};
  Depths blend{};
  for (std::size_t j = 0; j < kTimes; ++j)
    blend[j] = numeric::cubic_at(place - static_cast<double>(cell),
                                 [&](std::size_t k) { return near[k][j]; });
  return blend;
}

SharedPremium::SharedPremium(const Terms& terms, std::shared_ptr<const SharedBoundary> boundary)
    : terms_(terms),
      boundary_(std::move(boundary)),
      expiry_(terms, boundary_->span(), terms.years) {}

KimIntegral SharedPremium::at(double log_volatility) const {
  if (const std::optional<Depths> depths = boundary_->depths(log_volatility))
    return expiry_.premium(std::exp(log_volatility), *depths);
  const Terms terms = terms_at(log_volatility);
  const std::optional<Depths> settled = boundary_->settled_depths(std::log(terms.volatility));
  if (!settled) return solve_boundary(terms);
  const double span = span_of({boundary_->span(), terms.volatility, terms.rate, terms.dividend});
  return Expiry(terms, span, terms.years).premium(terms.volatility, *settled);
}

double SharedPremium::value(double x, double log_volatility) const {
  if (const std::optional<Depths> depths = boundary_->depths(log_volatility))
    return expiry_.value(std::exp(log_volatility), *depths, x);
  if (!needs_boundary(terms_at(log_volatility), x)) return 0;
  const KimIntegral premium = at(log_volatility);
  return x > premium.edge() ? premium.at(x) : 0;
}

Terms SharedPremium::terms_at(double log_volatility) const {
  Terms terms = terms_;
  terms.volatility = std::clamp(std::exp(log_volatility), least_volatility(terms.years),
                                most_volatility(terms.years));
  return terms;
}

KimIntegral SharedPremium::solved_at(double log_volatility) const {
  return solve_boundary(terms_at(log_volatility));
}

}  // namespace quantail::american
