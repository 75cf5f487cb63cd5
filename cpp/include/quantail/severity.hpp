#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace quantail {

/// The distribution of one claim. Each function works in place on an array, from several threads at
/// once.
class Severity {
 public:
  virtual ~Severity() = default;

  /// Replaces each h >= 0 by the claim that is exceeded with probability exp(-h).
  virtual void claims(double* h, std::size_t count) const = 0;
  /// Replaces each x by P(X > x).
  virtual void survivals(double* x, std::size_t count) const = 0;
  /// Replaces each x by the logarithm of the density. Only the scaling mixture calls it.
  virtual void log_densities(double* x, std::size_t count) const = 0;

  /// P(X > x) falls as x^-index; infinite for a lighter tail.
  [[nodiscard]] virtual double tail_index() const = 0;
  /// The largest h at which `claims` and `survivals` keep their digits.
  [[nodiscard]] virtual double depth() const { return 200; }
  /// The claims at which the survival function jumps or has a kink.
  [[nodiscard]] virtual std::vector<double> knots() const { return {}; }
  /// True if the survival function is known to have no other jumps, kinks or narrow features.
  /// Otherwise they are searched for.
  [[nodiscard]] virtual bool smooth() const { return false; }

 protected:
  Severity() = default;
  Severity(const Severity&) = default;
  Severity(Severity&&) = default;
  Severity& operator=(const Severity&) = default;
  Severity& operator=(Severity&&) = default;
};

// In each of these, z = (x - location) / scale.

/// P(X > x) = (1 + shape z)^(-1 / shape). It covers the Lomax, Pareto and exponential
/// distributions.
std::shared_ptr<const Severity> generalised_pareto(double shape, double location, double scale);
/// log z is normal, with mean 0 and standard deviation `sigma`.
std::shared_ptr<const Severity> lognormal(double sigma, double location, double scale);
/// P(X > x) = exp(-z^shape).
std::shared_ptr<const Severity> weibull(double shape, double location, double scale);

/// Rising `values` with their `probabilities`, which are rescaled to sum to 1. If `tail` is given,
/// it has one more probability, the last, and no claim of it lies under the last value.
std::shared_ptr<const Severity> discrete(std::vector<double> values,
                                         const std::vector<double>& probabilities,
                                         std::shared_ptr<const Severity> tail = nullptr);

/// The value is linear in the hazard -log P(X > x) between knots. Equal values give a point mass,
/// and equal hazards a gap. Past the last knot, the excess is generalised Pareto; 0 if `scale` is.
std::shared_ptr<const Severity> tabulated(std::vector<double> hazards, std::vector<double> values,
                                          double shape = 0, double scale = 0);

/// The part of a claim between two amounts. From minus infinity, it is min(claim, to).
struct Slice {
  double from, to;
};

/// The sum of rising slices of one claim, such as what layers leave of it.
std::shared_ptr<const Severity> sliced(std::shared_ptr<const Severity> severity,
                                       std::vector<Slice> slices);

}  // namespace quantail
