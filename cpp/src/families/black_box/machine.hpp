// A black box's run, as a state machine: it hands out a round of points in standard normal
// coordinates, and is told their losses. Every way to a black box drives this one.
#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "families/black_box/counted_calls.hpp"
#include "families/black_box/paused_search.hpp"
#include "families/black_box/planner.hpp"

namespace quantail::black_box {

/// What the machine must know of the map from its coordinates to the factors.
struct Coordinates {
  std::size_t count;
  bool discrete;   ///< some factor moves in steps
  bool has_shock;  ///< the last coordinate scales the others, as under a t distribution
};

class Machine {
 public:
  /// Gives the seed of each stage in turn.
  using Seeds = std::function<std::uint64_t()>;

  /// With `plain_seeds`, it learns nothing, and draws the true distribution from those. It aims at
  /// the `later` measures too, which will be read from the same calls.
  Machine(Coordinates coordinates, std::vector<Measure> measures, const CallBudget& budget,
          Seeds plain_seeds = {}, const std::vector<Measure>& later = {});
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine() = default;

  /// The points of the round in hand, or 0 once the run has ended.
  [[nodiscard]] std::size_t size() const;
  /// How many of those, from the first, count towards the estimates.
  [[nodiscard]] std::size_t counted_size() const { return counts_ && stage_ ? stage_->size() : 0; }
  void write_points(std::size_t first, std::size_t count, double* rows);
  /// Takes a finite loss for each point, and plans the next round. If it throws, the run is over.
  void tell(const double* losses, const Execution& execution);

  /// Once the run has ended. Their warnings are left empty.
  [[nodiscard]] std::vector<BlackBoxEstimate> results(const Execution& execution) const;
  /// Draws the points of the counted calls again.
  [[nodiscard]] Matrix counted_points();

  [[nodiscard]] const CountedCalls& counted() const { return counted_; }
  [[nodiscard]] const Plan& plan() const { return plan_; }
  /// With `rtol`, the calls that the error so far asks for; 0 until that is known.
  [[nodiscard]] double expected_calls() const { return expected_; }

 private:
  /// What to do with the losses of the round's stage, and with those of its probes.
  using Step = std::function<void(const double*, const double*)>;

  void ask(std::optional<Stage> stage, bool counts, Matrix probes, Step next);
  [[nodiscard]] Stage stage_of(Mixture mixture, std::size_t size);
  [[nodiscard]] Matrix wide_probes(std::size_t count) const;
  [[nodiscard]] Matrix scouts_clouds();
  [[nodiscard]] unsigned rounds_left() const;
  [[nodiscard]] bool may_plan() const;
  void learn(const double* losses, const double* of_clouds);

  // The steps, in their order.
  void open();
  void test_exact_guide();
  void search(const Vector& starts);
  void follow_search();
  void run_pilot();
  void run_counted_pilot();
  void begin_spending();
  void spend(double wanted, Matrix probes);

  Coordinates coordinates_;
  std::vector<Measure> measures_, aims_;
  CallBudget budget_;
  bool plain_;
  Seeds seeds_;
  std::size_t likely_size_, pilot_size_;
  double furthest_shock_;

  Planner planner_;
  Plan plan_;
  std::unique_ptr<PausedSearch> search_;
  CountedCalls counted_;
  std::deque<Stage> counted_stages_;
  int pilots_ = 0;
  double usual_loss_ = 0;  // the first pilot's median

  // The round in hand is its stage and then its probes.
  std::optional<Stage> stage_;
  bool counts_ = false;
  Matrix probes_{0, 0};
  Step next_;
  const Execution* execution_ = nullptr;  // during `tell`
  std::uint64_t calls_ = 0;
  unsigned rounds_ = 0;
  double expected_ = 0;
};

}  // namespace quantail::black_box
