// Each loan's mean loss on an event, from its conditional default probability p.
//
// Given the factors, a loan is independent of the rest. So a scenario in which it survives also
// tells what would have happened had it defaulted. With t its tilted probability, a default counts
// t times and a survival (1 - t) p / (1 - p) times. Their mean is p, and under the tilt both come
// to the same weight. A small, safe loan thus gets a figure from every scenario.
#include "families/credit/allocation.hpp"

#include <algorithm>
#include <cmath>

#include "families/credit/state_allocation.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::credit {
namespace {

/// What a default reads and writes lies in one cache line.
struct alignas(32) Account {
  Events sums;
  double mean;  // loss at default
};

class Allocation {
 public:
  Allocation(const Book& book, const EventEdges& edges)
      : book_(&book),
        edges_(edges),
        groups_(book.groups.counts.size()),
        accounts_(book.origins.size()) {
    for (const Band& own : book.groups.bands) largest_ = std::max(largest_, own.largest);
    for (std::size_t f = 0; f < accounts_.size(); ++f) accounts_[f].mean = book.origins[f].mean;
  }

  void add(const Scenario& scenario, double weight, Draws& draws) {
    const double gap = edges_.gap_above(scenario.loss);
    if (!edges_.reaches(scenario.loss) && largest_ < gap) return;  // nor would one more default
    const Events now = edges_.at(scenario.loss);
    const Tilt* tilt = scenario.tilts.empty() ? nullptr : scenario.tilts.data();
    const std::uint32_t* fallen = scenario.defaults.data();
    const std::uint32_t* const end = fallen + scenario.default_count;
    const double* lost = scenario.losses.data();
    for (std::size_t b = 0; b < book_->groups.bands.size(); ++b) {
      const double growth = tilt != nullptr ? tilt->growths[b] : 0;
      for (std::size_t g = book_->groups.bands[b].first; g < book_->groups.bands[b].end; ++g) {
        const double p = scenario.given.chance(g), survived = weight * p / (1 + p * growth);
        const double defaulted = weight * (p * (1 + growth) / (1 + p * growth));
        add_to(groups_[g], survived, now);
        const std::uint32_t last = book_->first_obligor[g + 1];
        const std::uint32_t* skipped = fallen;
        for (std::uint32_t o = book_->first_obligor[g]; o < last && book_->largest[o] >= gap; ++o) {
          const bool fell = skipped != end && *skipped == o;
          skipped += static_cast<int>(fell);
          if (!fell) add_survivor(o, scenario.loss, now, survived, draws);
        }
        for (; fallen != end && *fallen < last; ++fallen) {
          __builtin_prefetch(&accounts_[book_->facilities_of(fallen[kAhead]).first], 1);
          for (auto [f, after] = book_->facilities_of(*fallen); f < after; ++f)
            add_to(accounts_[f].sums, defaulted * *lost++ - survived * accounts_[f].mean, now);
        }
      }
    }
  }

  [[nodiscard]] std::array<std::vector<double>, 3> sums() const {
    std::array<std::vector<double>, 3> found;
    for (std::vector<double>& row : found) row.resize(book_->loan_count);
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      const std::size_t last = book_->facilities_of(book_->first_obligor[g + 1] - 1).second;
      for (std::size_t f = book_->facilities_of(book_->first_obligor[g]).first; f < last; ++f) {
        const Account& own = accounts_[f];
        for (std::size_t k = 0; k < found.size(); ++k)
          found[k][book_->origins[f].loan] = own.sums[k] + own.mean * groups_[g][k];
      }
    }
    return found;
  }

 private:
  /// Replaces the term that its group gave it by that of a default which may change the events.
  void add_survivor(std::uint32_t obligor, double loss, const Events& now, double weight,
                    Draws& draws) {
    const auto [first, after] = book_->facilities_of(obligor);
    tried_.resize(after - first);
    for (std::size_t k = 0; k < tried_.size(); ++k) {
      tried_[k] = book_->loss(first + k, draws);
      loss += tried_[k];
    }
    const Events then = edges_.at(loss);
    for (std::size_t k = 0; k < tried_.size(); ++k) {
      Account& own = accounts_[first + k];
      add_to(own.sums, weight * tried_[k], then);
      add_to(own.sums, -weight * own.mean, now);
    }
  }

  const Book* book_;
  EventEdges edges_;
  std::vector<Events> groups_;     // for each unit of a member's mean loss
  double largest_ = 0;             // loss of any obligor
  std::vector<Account> accounts_;  // of each facility
  std::vector<double> tried_;
};

template <class Accounts>
CreditSection allocate_to(const Book& book, const FactorMixture& mixture, KeptDefaults& kept,
                          std::uint64_t seed, const std::vector<BlockSpan>& blocks,
                          const EventEdges& edges) {
  Accounts allocation(book, edges);
  CreditSection found;
  for (const auto& [first, count] : blocks) {
    const parallel::CountedBlock counted(count);
    Draws draws(counter_of(seed, first, Stream::contributions));
    kept.visit(
        book, mixture, seed, {first, count}, [&](std::size_t /*place*/, const Scenario& scenario) {
          const double weight = std::exp(std::min(scenario.log_ratio, kernels::kLargestLogWeight));
          allocation.add(scenario, weight, draws);
          if (!edges.reaches(scenario.loss)) return;
          found.scenarios.insert(found.scenarios.end(), {scenario.loss, weight});
          for (const double factor : scenario.given.factors()) found.scenarios.push_back(-factor);
        });
    found.size += count;
    parallel::poll();
  }
  found.sums = allocation.sums();
  return found;
}

}  // namespace

CreditSection allocate(const Book& book, const FactorMixture& mixture, KeptDefaults& kept,
                       std::uint64_t seed, const std::vector<BlockSpan>& blocks,
                       const LossBand& band) {
  const auto allocator = book.plain ? allocate_to<Allocation> : allocate_to<StateAllocation>;
  return allocator(book, mixture, kept, seed, blocks, {band, book.rounding});
}

}  // namespace quantail::credit
