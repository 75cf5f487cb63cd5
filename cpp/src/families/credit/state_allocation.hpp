// Each loan's mean loss on an event, for a book that is not plain.
//
// As for a plain one, a scenario in which nothing happens to an obligor also tells what each of its
// states would have done. That takes a step for each state, so in a large book a scenario tries
// only some of the obligors, and the states that were drawn count for more.
#pragma once

#include "families/credit/events.hpp"
#include "families/credit/mixture.hpp"

namespace quantail::credit {

class StateAllocation {
 public:
  StateAllocation(const Book& book, const EventEdges& edges);

  void add(const Scenario& scenario, double weight, Draws& draws);
  [[nodiscard]] std::array<std::vector<double>, 3> sums() const;

 private:
  struct Ranked {
    std::uint32_t state, group, band;
  };

  /// What a trial of the state counts for, where nothing has happened to its obligor.
  [[nodiscard]] double weight_of_trial(const Scenario& scenario, std::uint32_t rank) const;
  /// The share of the state's probability that the trials leave to the scenarios that drew it.
  [[nodiscard]] double weight_of_drawn(const Scenario& scenario, std::uint32_t rank) const;
  void try_states(const Scenario& scenario, std::size_t obligor, double weight, Draws& draws);

  const Book* book_;
  EventEdges edges_;
  std::vector<Ranked> ranked_;
  std::vector<std::uint32_t> first_ranks_;  // of each obligor, and one more for the end
  std::size_t stride_;                      // between the obligors that a scenario tries
  double largest_ = 0;                      // loss of any state
  std::vector<Events> sums_;                // of each facility
  std::vector<bool> moved_;
  std::vector<double> tried_;
};

}  // namespace quantail::credit
