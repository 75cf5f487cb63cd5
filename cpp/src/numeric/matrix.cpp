#include "numeric/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace quantail::numeric {
namespace {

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

Matrix operator*(const Matrix& a, const Matrix& b) {
  Matrix product{a.rows, b.columns};
  for (std::size_t i = 0; i < a.rows; ++i) {
    for (std::size_t k = 0; k < a.columns; ++k) {
      if (a[i][k] != 0) add_multiple(a[i][k], b[k], b.columns, product[i]);
    }
  }
  return product;
}

std::optional<Matrix> cholesky(const Matrix& a, double least) {
  Matrix root{a.rows, a.rows};
  for (std::size_t i = 0; i < a.rows; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double rest = a[i][j] - std::inner_product(root[i], root[i] + j, root[j], 0.0);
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
