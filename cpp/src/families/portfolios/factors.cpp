#include "quantail/factors.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "families/portfolios/factor_checks.hpp"
#include "numeric/matrix.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using models::check_entries;
using models::deviations_of;
using numeric::Matrix;

Matrix symmetric(const char* name, const std::vector<double>& values, std::size_t size) {
  Matrix matrix{size, size};
  for (std::size_t i = 0; i < size; ++i) {
    if (values.size() == size) matrix[i][i] = values[i];
    for (std::size_t j = 0; values.size() != size && j < size; ++j) {
      const double a = values[i * size + j];
      const double b = values[j * size + i];
      const double scale =
          std::sqrt(std::abs(values[i * (size + 1)])) * std::sqrt(std::abs(values[j * (size + 1)]));
      require(std::abs(a - b) <= 1e-10 * (scale + std::abs(a)), name, " has ", a, " at (", i, ", ",
              j, ") and ", b, " opposite; give a symmetric matrix.");
      matrix[i][j] = a / 2 + b / 2;
    }
  }
  return matrix;
}

/// A matrix that is diagonal already keeps its order.
numeric::Spectrum separate(const Matrix& squares) {
  numeric::Spectrum found{{}, numeric::identity(squares.rows)};
  for (std::size_t k = 0; k < squares.entries.size(); ++k) {
    require(std::isfinite(squares.entries[k]), "gamma is so large that the loss overflows.");
  }
  for (std::size_t k = 0; k < squares.entries.size(); ++k) {
    if (k % (squares.rows + 1) == 0) {
      found.values.push_back(squares.entries[k]);
    } else if (squares.entries[k] != 0) {
      return numeric::spectrum(squares);
    }
  }
  return found;
}

/// Rounding must not pass for a real square or slope, which would change the tail's weight.
void clear_noise(std::vector<double>& terms) {
  double largest = 0;
  for (const double x : terms) largest = std::max(largest, std::abs(x));
  for (double& x : terms) {
    if (std::abs(x) <= 1e-15 * static_cast<double>(terms.size() + 10) * largest) x = 0;
  }
}

}  // namespace

Matrix models::root_of(const Factors& factors) {
  const std::vector<double> deviations = deviations_of(factors);
  const std::size_t size = deviations.size();
  Matrix matrix = symmetric("shape", factors.shape, size);
  if (auto root = numeric::cholesky(matrix, 1e-8)) return std::move(*root);
  for (std::size_t k = 0; k < size * size; ++k) {
    double& entry = matrix.entries[k];
    if (entry != 0) entry = entry / deviations[k / size] / deviations[k % size];
    require(std::abs(entry) < 2, "shape is not positive semidefinite: factors ", k / size, " and ",
            k % size, " have the correlation ", entry, ".");
  }
  const auto [values, vectors] = numeric::spectrum(std::move(matrix));
  require(values[0] >= -1e-12 * static_cast<double>(size),
          "shape is not positive semidefinite: its correlations have the eigenvalue ", values[0],
          ".");
  const double least = 1e-15 * static_cast<double>(size) * std::max(values.back(), 1.0);
  const auto rank = static_cast<std::size_t>(values.end() -
                                             std::upper_bound(values.begin(), values.end(), least));
  Matrix root{size, rank};
  for (std::size_t j = 0, k = size - rank; j < rank; ++j, ++k) {
    for (std::size_t i = 0; i < size; ++i)
      root[i][j] = deviations[i] * vectors[k][i] * std::sqrt(values[k]);
  }
  return root;
}

GuidedModel guided_model(const Factors& factors, const DeltaGamma& guide,
                         std::shared_ptr<const Revaluation> revaluation) {
  Matrix root = models::root_of(factors);
  const std::size_t size = root.rows;
  check_entries("delta", guide.delta, size, false);
  check_entries("gamma", guide.gamma, size, true);
  const Matrix gamma = symmetric("gamma", guide.gamma, size);
  auto [squares, rotation] = separate(transposed(root) * gamma * root);
  root = root * transposed(rotation);
  Matrix slope = Matrix{1, size, factors.mean} * gamma;
  double gain = 0;
  for (std::size_t i = 0; i < size; ++i) {
    gain += (guide.delta[i] + slope[0][i] / 2) * factors.mean[i];
    slope[0][i] += guide.delta[i];
  }
  std::vector<double> linear = (slope * root).entries;
  clear_noise(linear);
  clear_noise(squares);
  // Each variable is signed so that the loss rises with it, as in Python.
  for (std::size_t j = 0; j < root.columns; ++j) {
    for (std::size_t i = 0; i < size && linear[j] > 0; ++i) root[i][j] = -root[i][j];
    linear[j] = std::abs(linear[j]);
    squares[j] /= -2;
  }
  return {{0.0 - (guide.carry + gain), std::move(linear), std::move(squares), factors.df},
          factors.mean,
          std::move(root.entries),
          std::move(revaluation)};
}

}  // namespace quantail
