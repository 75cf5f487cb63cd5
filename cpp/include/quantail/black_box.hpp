// Risk measures of your own pricer, from few of its calls.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "quantail/errors.hpp"
#include "quantail/estimate.hpp"
#include "quantail/execution.hpp"
#include "quantail/factors.hpp"
#include "quantail/measures.hpp"

namespace quantail {

/// One factor's own distribution. Its functions are called on the calling thread alone.
struct Marginal {
  /// The value with this probability at or under it, which is strictly between 0 and 1.
  std::function<double(double)> quantile;
  /// Optional: the value with this probability above it, which keeps the digits of a far tail.
  std::function<double(double)> upper_quantile = {};
  bool discrete = false;
};

struct RiskFactors {
  RiskFactors(Factors normal_or_t);  // NOLINT(*-explicit-*)
  /// Marginals under a Gaussian copula, or under a t copula if `df` is finite. `correlation` is row
  /// by row, and the identity if it is empty.
  explicit RiskFactors(std::vector<Marginal> given, std::vector<double> correlation = {},
                       double df = std::numeric_limits<double>::infinity());

  Factors joint;  ///< of the factors, or of their copula
  std::vector<Marginal> marginals;
};

struct CallBudget {
  /// The scenarios that are valued, pilots and searches included, from 2 to 1e8. With `rtol`, the
  /// most that may be.
  std::uint64_t n = 10'000;
  std::uint64_t seed = 0;
  /// If positive, stop once every interval's half-width is this share of its value.
  double rtol = 0;
  /// The most rounds of scenarios, or 0 for as many as serve best, which may be hundreds.
  unsigned rounds = 0;
};

struct BlackBoxEstimate : Estimate {
  /// Each of the caveats, as a sentence with its remedy.
  std::vector<std::string> warnings = {};
  /// How many times more calls plain Monte Carlo needs for this standard error; NaN if it has none.
  double variance_ratio = std::numeric_limits<double>::quiet_NaN();
};

/// A loss was not finite.
class LossError : public InputError {
 public:
  LossError(double loss, std::vector<double> factors);
  /// The scenario that gave it.
  [[nodiscard]] const std::vector<double>& factors() const noexcept { return *factors_; }

 private:
  std::shared_ptr<const std::vector<double>> factors_;  // so that a copy cannot throw
};

/// A run for an engine that owns its loop or its grid. Use it from one thread at a time.
///
/// Its state follows from its arguments and the losses that it has been told. So to resume after a
/// restart, make it again and tell it the stored losses, round by round.
class AskTell {
 public:
  /// For up to 1,000 factors.
  AskTell(RiskFactors factors, std::vector<Measure> measures, const CallBudget& budget);
  AskTell(AskTell&& other) noexcept;
  AskTell& operator=(AskTell&& other) noexcept;
  ~AskTell();

  [[nodiscard]] std::size_t factor_count() const;
  /// The scenarios of the round in hand.
  [[nodiscard]] std::size_t round_size() const;
  [[nodiscard]] bool done() const { return round_size() == 0; }

  /// The round's scenarios, as a row of factors for each. They are the same until `tell`.
  [[nodiscard]] std::vector<double> ask();
  /// Writes those from `first` to `first + count - 1`.
  void ask(std::size_t first, std::size_t count, double* rows);
  /// Takes the loss of each scenario, in their order. A gain is a negative loss. If it throws an
  /// `InputError`, as for a loss that is not finite, nothing has changed.
  void tell(const std::vector<double>& losses, const Execution& execution = {});

  /// Once it is done, one for each measure.
  [[nodiscard]] std::vector<BlackBoxEstimate> results() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The loss in one scenario of the factors.
using RowLoss = std::function<double(const std::vector<double>& factors)>;
/// Writes the losses of `count` scenarios, from a row of factors for each.
using BatchLoss = std::function<void(const double* rows, std::size_t count, double* losses)>;

/// One estimate for each measure, from one run. Nothing is assumed of the loss's shape or growth.
///
/// The loss is called on the calling thread alone, unless `execution.threads` is over 1. The
/// results do not depend on that. Its exceptions reach the caller.
std::vector<BlackBoxEstimate> estimate(const RowLoss& loss, const RiskFactors& factors,
                                       const std::vector<Measure>& measures,
                                       const CallBudget& budget, const Execution& execution = {});
/// The same. With `rounds`, on one thread, each round is one call.
std::vector<BlackBoxEstimate> estimate(const BatchLoss& loss, const RiskFactors& factors,
                                       const std::vector<Measure>& measures,
                                       const CallBudget& budget, const Execution& execution = {});

}  // namespace quantail
