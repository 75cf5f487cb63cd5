#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>

#include "quantail/severity.hpp"

namespace quantail {

/// The number of claims: `fixed` plus a draw of the family, with a mean of at most 1e6.
struct Count {
  enum class Family : std::uint8_t { none, poisson, negative_binomial, binomial, table };

  std::uint64_t fixed = 0;
  Family family = Family::none;
  double size = 0;         ///< the Poisson mean, the successes awaited, or the trials
  double probability = 0;  ///< of a success
  /// For a table, the probabilities of 0, 1, 2 and so on, `size` in all. The model copies them, and
  /// rescales them to sum to 1.
  const double* probabilities = nullptr;
};

/// What is paid of each claim X: min(max(X - deductible, 0), limit). Without a deductible, a
/// negative claim is paid as it is.
struct Layer {
  double deductible = 0;
  double limit = std::numeric_limits<double>::infinity();
};

namespace claims {
struct Model;
}

/// The sum of the payments on independent claims.
class AggregateLoss {
 public:
  AggregateLoss(std::shared_ptr<const Severity> severity, const Count& count,
                const Layer& layer = {});

  /// The mean of P(payment > y) over each of `cells` steps of y, from 0 up.
  void mean_survivals(double step, std::size_t cells, double* out) const;
  /// The same from y = `origin` up.
  void mean_survivals_from(double origin, double step, std::size_t cells, double* out) const;
  /// E max(payment - y, 0).
  [[nodiscard]] double payment_excess(double y) const;
  /// P(payment > y).
  [[nodiscard]] double payment_survival(double y) const;
  /// The payment that is exceeded with probability `tail`.
  [[nodiscard]] double payment_quantile(double tail) const;
  [[nodiscard]] double mean_count() const;
  /// P(loss > x) falls as x^-index; infinite for a lighter tail.
  [[nodiscard]] double tail_index() const;

  /// For the samplers. Its type is not public.
  [[nodiscard]] const claims::Model& model() const { return *model_; }

 private:
  std::shared_ptr<const claims::Model> model_;
};

}  // namespace quantail
