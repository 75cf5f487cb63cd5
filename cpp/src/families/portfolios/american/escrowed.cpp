#include "families/portfolios/american/escrowed.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "families/portfolios/pricing.hpp"
#include "numeric/lagrange.hpp"
#include "require.hpp"

namespace quantail {

models::Escrow::Escrow(std::size_t underlying, double expiry, const Market& market)
    : carry(market.rate - dividend_of(underlying, market)) {
  if (market.cash_dividends.empty()) return;
  for (const CashDividend& dividend : market.cash_dividends[underlying]) {
    if (dividend.time <= expiry && dividend.amount > 0) dividends.push_back(dividend);
  }
  std::sort(dividends.begin(), dividends.end(),
            [](const CashDividend& a, const CashDividend& b) { return a.time < b.time; });
}

models::Escrow models::Escrow::after(double time) const {
  Escrow later = *this;
  for (CashDividend& dividend : later.dividends)
    dividend.time = std::max(dividend.time - time, 0.0);
  return later;
}

double models::Escrow::value() const {
  double sum = 0;
  for (const auto& [time, amount] : dividends) sum += amount * std::exp(-carry * time);
  return sum;
}

double models::Escrow::rate_slope() const {
  double sum = 0;
  for (const auto& [time, amount] : dividends) sum -= time * amount * std::exp(-carry * time);
  return sum;
}

namespace american {
namespace {

constexpr double kEscrowedSteps = 800;  // over an option's life, which gives about 2e-5 of the spot
constexpr double kEscrowedReach =
    5.5;  // deviations past the prices at which exercise starts to pay
constexpr double kMostEscrowedNodes = 500;  // before any refinement
// The kink that a dividend leaves is smoothed by at least so many steps, on up to so fine a grid.
constexpr double kStepsBeforeDividend = 48;
constexpr int kMostRefinements = 4;

/// Rolls both values back in time. Its nodes follow the drift, and its values are discounted to
/// today, so each step only smooths.
class EscrowedLattice {
 public:
  EscrowedLattice(const EscrowedTerms& terms, double low, double high)
      : terms_(&terms),
        variance_(terms.volatility * terms.volatility),
        drift_(terms.escrow.carry - variance_ / 2),
        time_(terms.years),
        step(std::max(std::sqrt(3 * variance_ * terms.years / kEscrowedSteps),
                      (high - low) / kMostEscrowedNodes)) {
    const double at_strike = std::log(terms.strike) - drift_ * terms.years;  // lies on a node
    first = at_strike - step * std::ceil((at_strike - low) / step);
    european.resize(static_cast<std::size_t>((high - first) / step) + 2);
    set_prices();
    exercise_once(0, european);
    american = european;
  }

  /// At the time in hand, with `escrow` still in the price, in the money of that time.
  void exercise(double escrow, std::vector<double>& values) const {
    const double discount = terms_->side * std::exp(-terms_->rate * time_);
    const double shares = discount * std::exp(drift_ * time_);
    const double fixed = discount * (escrow - terms_->strike);
    for (std::size_t j = 0; j < values.size(); ++j)
      values[j] = std::max(values[j], shares * prices_[j] + fixed);
  }

  /// The same at a single time, which leaves a kink. A sum over the nodes would miss the integral
  /// across it by a term of the Euler-Maclaurin formula, so that term is added.
  void exercise_once(double escrow, std::vector<double>& values) const {
    std::vector<double> gains(values.size(), -kInfinity);
    exercise(escrow, gains);
    for (std::size_t j = 0; j < values.size(); ++j) gains[j] -= values[j];
    exercise(escrow, values);
    for (std::size_t j = 0; j + 1 < values.size(); ++j) {
      if ((gains[j] > 0) == (gains[j + 1] > 0)) continue;
      const double rise = gains[j + 1] - gains[j], place = -gains[j] / rise;
      const double missed = std::abs(rise) * (place * (place - 1) + 1.0 / 6) / 2;
      values[j] += (1 - place) * missed;
      values[j + 1] += place * missed;
    }
  }

  /// `escrow` is today's value of the dividends after `time`. Exercise at that time is left out.
  void roll_back(double time, double escrow) {
    const double start = time_, steps = std::ceil((start - time) / longest_step());
    const double chance = variance_ * (start - time) / steps / (2 * step * step);
    for (int k = static_cast<int>(steps); k-- > 0;) {
      time_ = time + (start - time) * k / steps;
      smooth(chance, european);
      smooth(chance, american);
      if (k > 0) exercise(escrow * std::exp(terms_->escrow.carry * time_), american);
    }
  }

  void refine_if_near() {
    while (time_ > 0 && time_ < kStepsBeforeDividend * longest_step() &&
           refinements_++ < kMostRefinements) {
      for (std::vector<double>* values : {&european, &american}) {
        std::vector<double> finer(2 * values->size() - 1);
        for (std::size_t j = 0; j < finer.size(); ++j)
          finer[j] = numeric::cubic_among(*values, static_cast<double>(j) / 2);
        *values = std::move(finer);
      }
      step /= 2;
      set_prices();
    }
  }

 private:
  [[nodiscard]] double longest_step() const {
    return std::min(step * step / (3 * variance_), terms_->years / kEscrowedSteps);
  }

  void set_prices() {
    prices_.resize(european.size());
    spare_.resize(european.size());
    for (std::size_t j = 0; j < prices_.size(); ++j)
      prices_[j] = std::exp(first + step * static_cast<double>(j));
    fall_ = std::exp(-step);
  }

  /// At both ends, the values are linear in the price.
  void smooth(double chance, std::vector<double>& values) {
    const std::size_t last = values.size() - 1;
    for (std::size_t j = 1; j < last; ++j)
      spare_[j] = values[j] + chance * (values[j - 1] + values[j + 1] - 2 * values[j]);
    spare_[0] = spare_[1] - (spare_[2] - spare_[1]) * fall_;
    spare_[last] = spare_[last - 1] + (spare_[last - 1] - spare_[last - 2]) / fall_;
    values.swap(spare_);
  }

  const EscrowedTerms* terms_;
  double variance_, drift_, time_, fall_ = 1;
  int refinements_ = 0;
  std::vector<double> prices_, spare_;

 public:
  double step, first = 0;  ///< of the log price today
  std::vector<double> european, american;
};

}  // namespace

EscrowedPremium::EscrowedPremium(const EscrowedTerms& terms) {
  const models::Escrow& escrow = terms.escrow;
  double left = escrow.value();
  const auto add = [&](double time) {
    const double discount = terms.side * std::exp(-terms.rate * time);
    const double shares = discount * std::exp(escrow.carry * time);
    exercises_.push_back({shares, shares * left - discount * terms.strike});
  };
  add(0);
  auto dividend = escrow.dividends.begin();
  for (; dividend != escrow.dividends.end() && dividend->time == 0; ++dividend)
    left -= dividend->amount;
  add(0);
  for (; dividend != escrow.dividends.end(); ++dividend) {
    add(dividend->time);
    left -= dividend->amount * std::exp(-escrow.carry * dividend->time);
    add(dividend->time);
  }
  add(terms.years);
  constexpr double kLeastDeviation = 1e-5;  // under it, the price may as well follow its forward
  if (terms.volatility * std::sqrt(terms.years) > kLeastDeviation) solve(terms);
}

void EscrowedPremium::solve(const EscrowedTerms& terms) {
  const models::Escrow& escrow = terms.escrow;
  const double deviation = terms.volatility * std::sqrt(terms.years);
  const double reach =
      deviation * (kEscrowedReach + deviation / 2) + std::abs(escrow.carry) * terms.years;
  const double lowest = std::max(terms.strike - escrow.value(), terms.strike / 20);
  EscrowedLattice lattice(terms, std::log(lowest) - reach, std::log(terms.strike) + reach);
  double left = 0;
  for (auto next = escrow.dividends.rbegin(); next != escrow.dividends.rend(); ++next) {
    if (next->time == 0) break;
    const double growth = std::exp(escrow.carry * next->time);
    lattice.roll_back(next->time, left);
    lattice.refine_if_near();
    lattice.exercise(left * growth, lattice.american);
    left += next->amount / growth;
    lattice.exercise_once(left * growth, lattice.american);
  }
  lattice.roll_back(0, left);
  premiums_ = std::move(lattice.american);
  for (std::size_t j = 0; j < premiums_.size(); ++j) premiums_[j] -= lattice.european[j];
  first_ = lattice.first;
  step_ = lattice.step;
}

double EscrowedPremium::if_held(double price, double log_price) const {
  const double place = (log_price - first_) / step_;
  if (place > 0 && place < static_cast<double>(premiums_.size()) - 1)
    return std::max(numeric::cubic_among(premiums_, place), 0.0);
  return least_value(price) - std::max(exercises_.back().at(price), 0.0);
}

double EscrowedPremium::payoff(double price) const {
  return std::max(exercises_[0].at(price), exercises_[1].at(price));
}

double EscrowedPremium::least_value(double price) const {
  double best = 0;
  for (const Exercise& exercise : exercises_) best = std::max(best, exercise.at(price));
  return best;
}

}  // namespace american
}  // namespace quantail
