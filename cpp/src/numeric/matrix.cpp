#include "numeric/matrix.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "kernels/kernels.hpp"
#include "numeric/rows.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::numeric {
namespace {

using kernels::kTile;

/// In eight sums side by side, which the compiler may not make of one.
double dot(const double* x, const double* y, std::size_t count) {
  std::array<double, 8> sums{};
  std::size_t i = 0;
  for (; i + sums.size() <= count; i += sums.size()) {
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += x[i + k] * y[i + k];
  }
  return std::inner_product(x + i, x + count, y + i,
                            std::accumulate(sums.begin(), sums.end(), 0.0));
}

void add_multiple(double factor, const double* x, std::size_t count, double* y) {
  for (std::size_t i = 0; i < count; ++i) y[i] += factor * x[i];
}

/// Clears row k of `a` beyond its first neighbour by a reflection, which `basis` takes too.
void reflect(Matrix& a, std::size_t k, Matrix& basis) {
  const std::size_t first = k + 1;
  const std::size_t count = a.rows - first;
  std::vector<double> v(a[k] + first, a[k] + a.rows);
  const double rest = std::inner_product(v.begin() + 1, v.end(), v.begin() + 1, 0.0);
  if (rest < 1e-200) return;
  const double length = std::copysign(std::sqrt(v[0] * v[0] + rest), v[0]);
  v[0] += length;
  const double beta = 1 / (length * v[0]);
  a[k][first] = -length;
  std::vector<double> w(count);
  std::vector<double> mixed(basis.columns);
  for (std::size_t i = 0; i < count; ++i) {
    add_multiple(beta * v[i], a[first + i] + first, count, w.data());
    add_multiple(beta * v[i], basis[first + i], basis.columns, mixed.data());
  }
  add_multiple(-beta / 2 * std::inner_product(v.begin(), v.end(), w.begin(), 0.0), v.data(), count,
               w.data());
  for (std::size_t i = 0; i < count; ++i) {
    add_multiple(-v[i], w.data(), count, a[first + i] + first);
    add_multiple(-w[i], v.data(), count, a[first + i] + first);
    add_multiple(-v[i], mixed.data(), basis.columns, basis[first + i]);
  }
}

/// One QR step on rows `low` to `high` of the matrix with the diagonal d and the neighbours e.
void chase(std::vector<double>& d, std::vector<double>& e, std::size_t low, std::size_t high,
           Matrix& basis) {
  const double half = (d[high - 1] - d[high]) / 2;
  const double last = e[high - 1];
  double x = d[low] - d[high] + last * last / (half + std::copysign(std::hypot(half, last), half));
  double bulge = e[low];
  for (std::size_t k = low; k < high; ++k) {
    const double length = std::hypot(x, bulge);
    const double c = length > 0 ? x / length : 1;
    const double s = length > 0 ? bulge / length : 0;
    if (k > low) e[k - 1] = length;
    const double turn = s * (d[k + 1] - d[k]) + 2 * c * e[k];
    d[k] += s * turn;
    d[k + 1] -= s * turn;
    x = e[k] = c * turn - e[k];
    if (k + 1 < high) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    double* upper = basis[k];
    double* lower = basis[k + 1];
    for (std::size_t j = 0; j < basis.columns; ++j) {
      const double above = upper[j];
      upper[j] = c * above + s * lower[j];
      lower[j] = c * lower[j] - s * above;
    }
  }
}

}  // namespace

Matrix identity(std::size_t size) {
  Matrix one{size, size};
  for (std::size_t i = 0; i < size; ++i) one[i][i] = 1;
  return one;
}

Matrix transposed(const Matrix& a) {
  Matrix result{a.columns, a.rows};
  for (std::size_t i = 0; i < a.rows; ++i) {
    for (std::size_t j = 0; j < a.columns; ++j) result[j][i] = a[i][j];
  }
  return result;
}

void Matrix::append(const std::vector<double>& more) {
  entries.insert(entries.end(), more.begin(), more.end());
  rows = entries.size() / columns;
}

Matrix product(const Matrix& a, const Matrix& b, bool lower) {
  Matrix result{a.rows, b.columns};
  Rows tile(b.rows * kTile), part(a.rows * kTile);
  for (std::size_t first = 0; first < b.columns; first += kTile) {
    const std::size_t count = std::min(kTile, b.columns - first);
    for (std::size_t k = 0; k < b.rows; ++k) std::copy_n(b[k] + first, count, &tile[k * kTile]);
    std::fill(part.begin(), part.end(), 0);
    kernels::active().affine_tile(nullptr, {a[0], a.rows, a.columns, lower}, tile.data(),
                                  part.data());
    for (std::size_t i = 0; i < a.rows; ++i)
      std::copy_n(&part[i * kTile], count, result[i] + first);
    parallel::poll();
  }
  return result;
}

Matrix gram(const Matrix& a) {
  Matrix result{a.rows, a.rows};
  Rows tile(a.columns * kTile), part(a.rows * kTile);
  for (std::size_t first = 0; first < a.rows; first += kTile) {
    const std::size_t count = std::min(kTile, a.rows - first);
    for (std::size_t j = 0; j < a.columns; ++j) {
      for (std::size_t s = 0; s < count; ++s) tile[j * kTile + s] = a[first + s][j];
    }
    std::fill(part.begin(), part.end(), 0);
    kernels::active().affine_tile(nullptr, {a[first], a.rows - first, a.columns, false},
                                  tile.data(), part.data());
    for (std::size_t i = first; i < a.rows; ++i) {
      for (std::size_t s = 0; s < count; ++s)
        result[i][first + s] = result[first + s][i] = part[(i - first) * kTile + s];
    }
    parallel::poll();
  }
  return result;
}

std::vector<double> operator*(const Matrix& a, const std::vector<double>& column) {
  std::vector<double> result(a.rows);
  for (std::size_t i = 0; i < a.rows; ++i) result[i] = dot(a[i], column.data(), a.columns);
  return result;
}

std::vector<double> operator*(const std::vector<double>& row, const Matrix& a) {
  std::vector<double> result(a.columns);
  for (std::size_t i = 0; i < a.rows; ++i) add_multiple(row[i], a[i], a.columns, result.data());
  return result;
}

Matrix inverse_of_lower(const Matrix& lower) {
  Matrix inverse = identity(lower.rows);
  for (std::size_t i = 0; i < lower.rows; ++i) {
    for (std::size_t k = 0; k < i; ++k) add_multiple(-lower[i][k], inverse[k], k + 1, inverse[i]);
    for (std::size_t k = 0; k <= i; ++k) inverse[i][k] /= lower[i][i];
  }
  return inverse;
}

std::optional<Matrix> cholesky(const Matrix& a, double least) {
  Matrix root{a.rows, a.rows};
  for (std::size_t i = 0; i < a.rows; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double rest = a[i][j] - dot(root[i], root[j], j);
      if (j == i && !(rest > least * a[i][i])) return std::nullopt;
      root[i][j] = j == i ? std::sqrt(rest) : rest / root[j][j];
    }
  }
  return root;
}

Spectrum spectrum(Matrix a) {
  const std::size_t size = a.rows;
  double unit = 1e-300;
  for (const double x : a.entries) unit = std::max(unit, std::abs(x));
  for (double& x : a.entries) x /= unit;
  Matrix basis = identity(size);
  std::vector<double> d(size);
  std::vector<double> e(size);
  for (std::size_t k = 0; k < size; ++k) {
    if (k + 2 < size) reflect(a, k, basis);
    parallel::poll();
    d[k] = a[k][k];
    if (k + 1 < size) e[k] = a[k][k + 1];
  }
  const auto couples = [&](std::size_t k) {
    return std::abs(e[k]) > 0x1p-53 * (std::abs(d[k]) + std::abs(d[k + 1]) + 1e-3);
  };
  for (std::size_t end = size, steps = 0; end > 1; ++steps) {
    if (steps > 50 * size) throw std::logic_error("the eigenvalues did not settle");
    std::size_t low = end - 1;
    while (low > 0 && couples(low - 1)) --low;
    if (low + 1 == end) {
      --end;
      parallel::poll();
    } else {
      chase(d, e, low, end - 1, basis);
    }
  }
  std::vector<std::size_t> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](auto i, auto j) { return d[i] < d[j]; });
  Spectrum found{{}, {size, size}};
  for (std::size_t k = 0; k < size; ++k) {
    found.values.push_back(d[order[k]] * unit);
    std::copy_n(basis[order[k]], size, found.vectors[k]);
  }
  return found;
}

}  // namespace quantail::numeric
