// The recursions of GARCH(1, 1) (Bollerslev, 1986), on squared returns.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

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
  /// Walks `count` days, on which the square is the variance times the shock of that day's place.
  /// Writes the standard deviation of every `thinning`-th day, and returns the next variance.
  double simulate(const double* shocks, const std::int64_t* places, std::size_t count,
                  std::size_t thinning, double* deviations) const;

 private:
  [[nodiscard]] double next(double square, double variance) const;
};

}  // namespace quantail::models
