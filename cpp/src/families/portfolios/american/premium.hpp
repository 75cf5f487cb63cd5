// The early-exercise premium of an American put, for a strike of 1. A call is a put with the price
// and the strike swapped, and the rate and the dividend too (McDonald and Schroder, 1998).
#pragma once

#include <cstddef>
#include <memory>

namespace quantail::american {

struct Terms {
  double years, volatility, rate, dividend;
};

/// Whether the right to exercise early is worth anything that counts, at any volatility.
bool has_premium(const Terms& terms);

/// Whether the put is exercised only between two prices, as it is if dividend < rate < 0.
inline bool has_two_boundaries(const Terms& terms) { return terms.rate < 0; }

/// The premium as a function of x = log(price / strike).
class Premium {
 public:
  virtual ~Premium() = default;

  /// At or under this x, the put is worth the larger of its payoff and its European value.
  [[nodiscard]] virtual double edge() const = 0;
  /// About how far above the edge the premium fades. It is smooth in the volatility.
  [[nodiscard]] virtual double width() const = 0;
  /// For an x at or above the edge.
  [[nodiscard]] virtual double at(double x) const = 0;

 protected:
  Premium() = default;
  Premium(const Premium&) = default;
  Premium(Premium&&) = default;
  Premium& operator=(const Premium&) = default;
  Premium& operator=(Premium&&) = default;
};

/// The volatilities that are solved for. Beyond them, the premium moves by less than 1e-5.
double least_volatility(double years);
double most_volatility(double years);

/// For terms that have a premium.
std::unique_ptr<Premium> solve(Terms terms);

std::unique_ptr<Premium> solve_on_lattice(const Terms& terms);

}  // namespace quantail::american
