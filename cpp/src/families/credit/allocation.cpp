// Each loan's mean loss on an event, from its conditional default probability p.
//
// Given the factors, a loan is independent of the rest. So a scenario in which it survives also
// tells what would have happened had it defaulted. With t its tilted probability, a default counts
// t times and a survival (1 - t) p / (1 - p) times. Their mean is p, and under the tilt both come
// to the same weight. A small, safe loan thus gets a figure from every scenario.
#include "families/credit/allocation.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/parallel_for.hpp"

namespace quantail::credit {
namespace {

using Events = std::array<double, 3>;  // in the order of `CreditSection::sums`

void add_to(Events& sums, double weight, const Events& events) {
  for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += weight * events[k];
}

/// What a default reads and writes lies in one cache line.
struct alignas(32) Account {
  Events sums;
  double mean;  // loss at default
};

class Allocation {
 public:
  Allocation(const Book& book, const LossBand& band)
      : book_(&book),
        edges_{band.low * (1 - kTie), band.var * (1 - kTie), band.var * (1 + kTie),
               band.high * (1 + kTie)},
        groups_(book.groups.counts.size()),
        accounts_(book.origins.size()) {
    for (const Band& own : book.groups.bands) largest_ = std::max(largest_, own.largest);
    for (std::size_t f = 0; f < accounts_.size(); ++f) accounts_[f].mean = book.origins[f].mean;
  }

  [[nodiscard]] bool reaches(double loss) const { return loss >= edges_[0]; }

  void add(const Scenario& scenario, double weight, Draws& draws) {
    const double gap = gap_above(scenario.loss);
    if (!reaches(scenario.loss) && largest_ < gap) return;  // nor would one more default
    const Events now = events(scenario.loss);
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
      const std::size_t last = book_->first_facility[book_->first_obligor[g + 1]];
      for (std::size_t f = book_->first_facility[book_->first_obligor[g]]; f < last; ++f) {
        const Account& own = accounts_[f];
        for (std::size_t k = 0; k < found.size(); ++k)
          found[k][book_->origins[f].loan] = own.sums[k] + own.mean * groups_[g][k];
      }
    }
    return found;
  }

 private:
  static constexpr double kTie = 2e-11;  // twice the rounding of a loss

  [[nodiscard]] Events events(double loss) const {
    return {static_cast<double>(loss >= edges_[1] && loss <= edges_[2]),
            static_cast<double>(loss >= edges_[0] && loss <= edges_[3]),
            static_cast<double>(loss > edges_[2])};
  }

  /// A further default of less than this leaves the events as they are.
  [[nodiscard]] double gap_above(double loss) const {
    const auto* const edge = std::lower_bound(edges_.data(), edges_.data() + edges_.size(), loss);
    return edge == edges_.data() + edges_.size() ? HUGE_VAL : *edge - loss;
  }

  /// Replaces the term that its group gave it by that of a default which may change the events.
  void add_survivor(std::uint32_t obligor, double loss, const Events& now, double weight,
                    Draws& draws) {
    const auto [first, after] = book_->facilities_of(obligor);
    tried_.resize(after - first);
    for (std::size_t k = 0; k < tried_.size(); ++k) {
      tried_[k] = book_->loss(first + k, draws);
      loss += tried_[k];
    }
    const Events then = events(loss);
    for (std::size_t k = 0; k < tried_.size(); ++k) {
      Account& own = accounts_[first + k];
      add_to(own.sums, weight * tried_[k], then);
      add_to(own.sums, -weight * own.mean, now);
    }
  }

  const Book* book_;
  std::array<double, 4> edges_;
  std::vector<Events> groups_;     // for each unit of a member's mean loss
  double largest_ = 0;             // loss of any obligor
  std::vector<Account> accounts_;  // of each facility
  std::vector<double> tried_;
};

}  // namespace

CreditSection allocate(const Book& book, const FactorMixture& mixture, KeptDefaults& kept,
                       std::uint64_t seed, const std::vector<BlockSpan>& blocks,
                       const LossBand& band) {
  Allocation allocation(book, band);
  CreditSection found;
  for (const auto& [first, count] : blocks) {
    const parallel::CountedBlock counted(count);
    Draws draws(counter_of(seed, first, Stream::contributions));
    kept.visit(
        book, mixture, seed, {first, count}, [&](std::size_t /*place*/, const Scenario& scenario) {
          const double weight = std::exp(std::min(scenario.log_ratio, kernels::kLargestLogWeight));
          allocation.add(scenario, weight, draws);
          if (!allocation.reaches(scenario.loss)) return;
          found.scenarios.insert(found.scenarios.end(), {scenario.loss, weight});
          for (std::size_t j = 0; j < book.groups.factor_count; ++j)
            found.scenarios.push_back(-scenario.z[j]);
        });
    found.size += count;
    parallel::poll();
  }
  found.sums = allocation.sums();
  return found;
}

}  // namespace quantail::credit
