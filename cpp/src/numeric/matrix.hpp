// The little dense algebra that a C++ caller needs. Python has LAPACK for it.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace quantail::numeric {

struct Matrix {
  std::size_t rows, columns;
  std::vector<double> entries = std::vector<double>(rows * columns);

  double* operator[](std::size_t row) { return entries.data() + row * columns; }
  const double* operator[](std::size_t row) const { return entries.data() + row * columns; }
};

Matrix identity(std::size_t size);
Matrix transposed(const Matrix& a);
Matrix operator*(const Matrix& a, const Matrix& b);

/// The lower factor. Nothing if a squared pivot is not above `least` times its diagonal entry.
std::optional<Matrix> cholesky(const Matrix& a, double least);

struct Spectrum {
  std::vector<double> values;  ///< rising
  Matrix vectors;              ///< a row for each
};

/// Of a symmetric matrix of finite numbers, by Householder's reduction and the QR method with
/// Wilkinson's shift (Golub and Van Loan, 2013, section 8.3).
Spectrum spectrum(Matrix a);

}  // namespace quantail::numeric
