// The recursions of GARCH(1, 1) (Bollerslev, 1986), on squared returns.
#pragma once

#include <array>
#include <cstddef>

namespace quantail::models {

/// The next variance is omega + alpha (the last square) + beta (the last variance), or `floor`.
struct Garch {
  double omega, alpha, beta;
  double start;  ///< the first variance
  double floor;

  /// The normal quasi-likelihood, and its derivatives in (omega, alpha, beta).
  struct Scores {
    double deviance = 0;  ///< -2 log L, less a constant
    std::array<double, 3> gradient{};
    std::array<std::array<double, 3>, 3> information{};  ///< the deviance's expected Hessian
  };

  [[nodiscard]] Scores scores(const double* squares, std::size_t count) const;
  /// Writes count + 1 variances, each from the squares before it.
  void filter(const double* squares, std::size_t count, double* variances) const;
  /// The same for a path whose squares are those of the `shocks` times their variances.
  void simulate(const double* shocks, std::size_t count, double* variances) const;

 private:
  [[nodiscard]] double next(double square, double variance) const;
};

}  // namespace quantail::models
