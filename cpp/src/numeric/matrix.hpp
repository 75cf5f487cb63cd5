// The dense algebra that a C++ caller needs. Python has LAPACK for its own.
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

  /// Adds whole rows at the end.
  void append(const std::vector<double>& more);
};

Matrix identity(std::size_t size);
Matrix transposed(const Matrix& a);
/// `lower` says that `a` is zero above its diagonal, which halves the work.
Matrix product(const Matrix& a, const Matrix& b, bool lower);
inline Matrix operator*(const Matrix& a, const Matrix& b) { return product(a, b, false); }
std::vector<double> operator*(const Matrix& a, const std::vector<double>& column);
std::vector<double> operator*(const std::vector<double>& row, const Matrix& a);
/// The products of each row with each row.
Matrix gram(const Matrix& a);

/// The lower factor. Nothing if a squared pivot is not above `least` times its diagonal entry.
std::optional<Matrix> cholesky(const Matrix& a, double least);
Matrix inverse_of_lower(const Matrix& lower);

struct Spectrum {
  std::vector<double> values;  ///< rising
  Matrix vectors;              ///< a row for each
};

/// Of a symmetric matrix of finite numbers, by Householder's reduction and the QR method with
/// Wilkinson's shift (Golub and Van Loan, 2013, section 8.3).
Spectrum spectrum(Matrix a);

}  // namespace quantail::numeric
