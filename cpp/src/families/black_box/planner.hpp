// What the calls so far have shown of a black box, and the mixture that follows from that.
#pragma once

#include "families/black_box/pilots.hpp"
#include "families/black_box/scouts.hpp"

namespace quantail::black_box {

struct Plan {
  Mixture mixture;
  double fit = 0;             ///< the guide's
  double effective_size = 0;  ///< of the pilots' points that the shares rest on
  std::size_t regions = 0;
  bool useless = false;          ///< nothing was learnt, so the mixture is the true distribution
  bool may_miss_losses = false;  ///< regions may be missing that its plain share would not find
};

class Planner {
 public:
  /// `size` is the number of calls that the run is expected to make.
  Planner(std::size_t dimension, std::vector<Measure> measures, std::size_t size);

  /// Adds a pilot, and fits the guide again.
  void learn(Stage& stage, const double* losses);
  /// Takes what the design-point search has found.
  void adopt(lines::Survey survey);

  /// For a further pilot. It has no strata.
  [[nodiscard]] Mixture trial() const;
  [[nodiscard]] Plan plan() const;

  [[nodiscard]] const Pilots& pilots() const { return pilots_; }
  /// Null unless the guide is the loss itself on every pilot's point.
  [[nodiscard]] const Guide* exact_guide() const;
  /// The first tail that each measure needs.
  [[nodiscard]] std::vector<lines::Target> first_targets() const;
  [[nodiscard]] Outlook outlook() const;
  /// Of the likeliest tail that is wanted, in normal deviations.
  [[nodiscard]] double depth() const { return rungs().front().depth; }

  std::optional<Scouts> scouts;  ///< they take the place of the search, if rounds are few

 private:
  void refit();
  [[nodiscard]] const Guide* usable_guide() const;
  [[nodiscard]] double depth_of_threshold(double threshold) const;
  [[nodiscard]] std::vector<Rung> rungs() const;
  [[nodiscard]] Candidates candidates() const;

  std::vector<Measure> measures_;
  std::size_t size_;
  Pilots pilots_;
  std::optional<Guide> guide_;
  lines::Survey survey_;
};

}  // namespace quantail::black_box
