#include "families/credit/state_allocation.hpp"

#include <numeric>

#include "families/credit/states.hpp"

namespace quantail::credit {
namespace {

constexpr std::size_t kMostTrials = 500;  // states in a scenario: about what drawing it costs

}  // namespace

StateAllocation::StateAllocation(const Book& book, const EventEdges& edges)
    : book_(&book),
      edges_(edges),
      ranked_(book.states.size()),
      stride_(book.states.size() / kMostTrials + 1),
      sums_(book.facilities.size()) {
  for (std::uint32_t b = 0; b < book.groups.bands.size(); ++b) {
    const Band& band = book.groups.bands[b];
    largest_ = std::max(largest_, band.largest);
    for (auto g = static_cast<std::uint32_t>(band.first); g < band.end; ++g) {
      for (std::uint32_t state = book.first_obligor[g]; state < book.first_obligor[g + 1]; ++state)
        ranked_[book.states[state].rank] = {state, g, b};
    }
  }
  for (std::uint32_t rank = 0; rank < ranked_.size(); ++rank) {
    if (book.states[ranked_[rank].state].obligor == first_ranks_.size())
      first_ranks_.push_back(rank);
  }
  moved_.resize(first_ranks_.size());
  first_ranks_.push_back(static_cast<std::uint32_t>(ranked_.size()));
}

double StateAllocation::weight_of_trial(const Scenario& scenario, std::uint32_t rank) const {
  const Ranked& own = ranked_[rank];
  if (book_->states[own.state].count > 1) return 0;  // a pool's states are drawn often enough
  const double p = scenario.given.chance(own.group);
  const double growth = scenario.tilts.empty() ? 0 : scenario.tilts[0].growths[own.band];
  return p / (1 + p * growth + static_cast<double>(stride_ - 1) * p * (1 + growth));
}

double StateAllocation::weight_of_drawn(const Scenario& scenario, std::uint32_t rank) const {
  double tried = weight_of_trial(scenario, rank) / scenario.given.chance(ranked_[rank].group);
  const std::uint32_t end = first_ranks_[book_->states[ranked_[rank].state].obligor + 1];
  for (; rank < end; ++rank) tried *= 1 - scenario.given.chance(ranked_[rank].group);
  return 1 - tried;
}

void StateAllocation::try_states(const Scenario& scenario, std::size_t obligor, double weight,
                                 Draws& draws) {
  for (std::uint32_t rank = first_ranks_[obligor]; rank < first_ranks_[obligor + 1]; ++rank) {
    const std::uint32_t state = ranked_[rank].state;
    const double share = weight * weight_of_trial(scenario, rank);
    if (share == 0 || !edges_.reaches(scenario.loss + book_->largest[state])) continue;
    Outcome untilted{};
    tried_.clear();
    draw_state(*book_, scenario.given, state, 1, 0, draws, tried_, untilted);
    const Events then = edges_.at(std::accumulate(tried_.begin(), tried_.end(), scenario.loss));
    std::uint32_t facility = book_->facilities_of(state).first;
    for (const double loss : tried_) add_to(sums_[facility++], share * loss, then);
  }
}

void StateAllocation::add(const Scenario& scenario, double weight, Draws& draws) {
  if (!edges_.reaches(scenario.loss + largest_)) return;
  const Events now = edges_.at(scenario.loss);
  const double* lost = scenario.losses.data();
  for (std::size_t k = 0; k < scenario.default_count; ++k) {
    if (scenario.members[k] == 0) continue;
    const State& state = book_->states[scenario.defaults[k]];
    moved_[state.obligor] = true;
    const double share = weight * weight_of_drawn(scenario, state.rank);
    for (auto [f, after] = book_->facilities_of(scenario.defaults[k]); f < after; ++f)
      add_to(sums_[f], share * *lost++, now);
  }
  const auto stride = static_cast<double>(stride_);
  const auto start = static_cast<std::size_t>(stride * std::exp(-draws.exponential())) % stride_;
  for (std::size_t obligor = start; obligor < moved_.size(); obligor += stride_) {
    if (!moved_[obligor]) try_states(scenario, obligor, weight * stride, draws);
  }
  for (std::size_t k = 0; k < scenario.default_count; ++k)
    moved_[book_->states[scenario.defaults[k]].obligor] = false;
}

std::array<std::vector<double>, 3> StateAllocation::sums() const {
  std::array<std::vector<double>, 3> by_loan;
  for (std::size_t k = 0; k < by_loan.size(); ++k) {
    by_loan[k].resize(book_->loan_count);
    for (std::size_t f = 0; f < sums_.size(); ++f) by_loan[k][book_->origins[f].loan] = sums_[f][k];
  }
  return by_loan;
}

}  // namespace quantail::credit
