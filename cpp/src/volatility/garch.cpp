#include "volatility/garch.hpp"

#include <algorithm>
#include <cmath>

namespace quantail::models {

double Garch::next(double square, double variance) const {
  return std::max(omega + alpha * square + beta * variance, floor);
}

Garch::Scores Garch::scores(const double* squares, std::size_t count) const {
  Scores sums;
  std::array<double, 3> slope{};  // of the variance
  double variance = start;
  for (std::size_t t = 0; t < count; ++t) {
    const double precision = 1 / variance;
    const double ratio = squares[t] * precision;
    sums.deviance += std::log(variance) + ratio;
    for (std::size_t i = 0; i < 3; ++i) {
      sums.gradient[i] += (1 - ratio) * precision * slope[i];
      for (std::size_t j = 0; j < 3; ++j)
        sums.information[i][j] += precision * slope[i] * precision * slope[j];
    }
    slope = {1 + beta * slope[0], squares[t] + beta * slope[1], variance + beta * slope[2]};
    variance = next(squares[t], variance);
    if (variance == floor) slope = {};
  }
  return sums;
}

void Garch::filter(const double* squares, std::size_t count, double* variances) const {
  variances[0] = start;
  for (std::size_t t = 0; t < count; ++t) variances[t + 1] = next(squares[t], variances[t]);
}

double Garch::simulate(const double* shocks, const std::int64_t* places, std::size_t count,
                       std::size_t thinning, double* deviations) const {
  double variance = start;
  for (std::size_t t = 0, next_kept = 0; t < count; ++t) {
    if (t == next_kept) {
      *deviations++ = std::sqrt(variance);
      next_kept += thinning;
    }
    variance = std::max(omega + (alpha * shocks[places[t]] + beta) * variance, floor);
  }
  return variance;
}

}  // namespace quantail::models
