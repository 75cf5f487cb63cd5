#pragma once

#include <cmath>
#include <vector>

#include "numeric/matrix.hpp"
#include "quantail/factors.hpp"
#include "require.hpp"

namespace quantail::models {

inline void check_entries(const char* name, const std::vector<double>& values, std::size_t size,
                          bool square) {
  require(values.size() == size || (square && values.size() == size * size), name, " has ",
          values.size(), " numbers; give ", square ? "a row, or one number," : "one",
          " for each of the ", size, " factors.");
  for (std::size_t k = 0; k < values.size(); ++k) {
    require(std::isfinite(values[k]), name, "[", k, "] is ", values[k], "; give a finite number.");
  }
}

/// Checks the factors, but for their correlations.
inline std::vector<double> deviations_of(const Factors& factors) {
  const std::size_t size = factors.mean.size();
  require(size > 0, "mean is empty; give a number for each factor.");
  require(factors.df > 0, "df is ", factors.df, "; give a positive number.");
  check_entries("mean", factors.mean, size, false);
  check_entries("shape", factors.shape, size, true);
  std::vector<double> deviations(size);
  for (std::size_t i = 0; i < size; ++i) {
    const double variance = factors.shape[factors.shape.size() == size ? i : i * (size + 1)];
    require(variance >= 0, "shape has ", variance, " for factor ", i,
            "; a variance cannot be negative.");
    deviations[i] = std::sqrt(variance);
  }
  return deviations;
}

/// A C of full rank with C C' = shape. The test is on correlations, so units do not matter.
numeric::Matrix root_of(const Factors& factors);

}  // namespace quantail::models
