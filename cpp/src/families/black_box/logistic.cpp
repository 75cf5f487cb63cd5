#include "families/black_box/logistic.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/parallel_for.hpp"
#include "samplers/lines/probe.hpp"

namespace quantail::black_box {

HalfSpace fit_half_space(const Matrix& points, const std::vector<bool>& inside) {
  constexpr int kSteps = 8;         // of Newton's method from 0, which fix the direction
  constexpr double kSteepness = 8;  // of the log odds, that the ridge expects along the normal
  const std::size_t size = points.columns, count = points.rows;
  Matrix terms = numeric::transposed(points);
  const Vector mean = terms * Vector(count, 1 / static_cast<double>(count));
  for (std::size_t k = 0; k < terms.entries.size(); ++k) terms.entries[k] -= mean[k / count];
  terms.append(Vector(count, 1));
  Vector slopes(size + 1), ridges(size, static_cast<double>(size) / (kSteepness * kSteepness));
  ridges.push_back(1e-3);
  for (int step = 0; step < kSteps; ++step) {
    Vector residuals = slopes * terms, roots(count);
    for (std::size_t i = 0; i < count; ++i) {
      const double chance = 1 / (1 + std::exp(-residuals[i]));
      residuals[i] = (inside[i] ? 1 : 0) - chance;
      roots[i] = std::sqrt(chance * (1 - chance) + 1e-3);  // which damps the steps
    }
    Matrix weighted = terms;
    for (std::size_t k = 0; k < weighted.entries.size(); ++k)
      weighted.entries[k] *= roots[k % count];
    Matrix curvature = numeric::gram(weighted);
    Vector gradient = terms * residuals;
    for (std::size_t k = 0; k <= size; ++k) {
      curvature[k][k] += ridges[k];
      gradient[k] -= ridges[k] * slopes[k];
    }
    const auto root = numeric::cholesky(curvature, 0);
    if (!root) break;
    const Matrix whitener = numeric::inverse_of_lower(*root);
    const Vector change = (whitener * gradient) * whitener;
    for (std::size_t k = 0; k <= size; ++k) slopes[k] += change[k];
    parallel::poll();
  }
  const double at_mean = slopes.back();
  slopes.pop_back();
  Vector direction = slopes;
  if (!lines::normalise(direction)) return {{}, 0};
  return {direction, lines::dot(direction, mean) - at_mean / lines::dot(direction, slopes)};
}

}  // namespace quantail::black_box
