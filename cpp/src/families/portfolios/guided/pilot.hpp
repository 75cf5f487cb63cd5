// A small sample of the true loss, and what it says of a mixture's variance.
#pragma once

#include <optional>
#include <vector>

#include "families/portfolios/guided/mixture.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::guided {

class Pilot {
 public:
  /// Draws `size` scenarios from the mixture, which must have no strata yet.
  Pilot(const Model& model, const GuideMixture& mixture, std::uint64_t seed, std::size_t size,
        const Execution& execution);

  [[nodiscard]] const samplers::RankedLosses& ranked() const { return ranked_; }

  /// A distribution fitted to the points above `loss`, or to the 20 largest if those are fewer. It
  /// is one step of the cross-entropy method, shrunk where the points are few for their dimension.
  [[nodiscard]] Component fit_tail(double loss) const;

  /// What the run must estimate: the probability above each of `losses`, and with `excess` the mean
  /// excess over it too. Each counts by its variance relative to that under the pilot's mixture.
  void set_targets(const std::vector<double>& losses, bool excess);
  /// The effective number of points behind the least well seen target.
  [[nodiscard]] double effective_sample_size() const { return effective_sample_size_; }

  /// The shares with the least second moment, of which the first is at least `floor`.
  [[nodiscard]] std::vector<double> best_shares(double floor) const;

  /// Notes each point's stratum in each of the pilot's components, now that some have strata.
  void classify(const std::vector<Component>& components);
  /// For each stratum of one component (one in all, if it has none), the variance of a scenario:
  /// summed over the targets, or for one of them and relative to its squared mean.
  [[nodiscard]] std::vector<double> variances(const std::vector<double>& shares,
                                              std::size_t component, std::size_t strata,
                                              std::optional<std::size_t> target = {}) const;
  /// The same for a scenario of a whole mixture of those components, with the effort that its
  /// candidates allow each stratum.
  [[nodiscard]] double variance(const GuideMixture& mixture, const Execution& execution,
                                std::optional<std::size_t> target = {}) const;

  /// That of the components with these shares, over the pilot's own.
  [[nodiscard]] double density(std::size_t point, const std::vector<double>& shares) const;
  /// Its X.
  [[nodiscard]] const double* variables(std::size_t point) const {
    return variables_.data() + point * dimension_;
  }

 private:
  std::size_t size_;
  std::size_t dimension_;
  std::vector<double> shares_;
  std::vector<double> variables_;  // a row of X for each point
  samplers::RankedLosses ranked_;
  std::vector<double> densities_;  // a row for each point: each component's over the mixture's
  std::vector<std::vector<double>> terms_;  // for each target
  std::vector<std::vector<std::uint8_t>> strata_;
  double effective_sample_size_ = 0;
};

}  // namespace quantail::guided
