// Weighted least squares on some variables, and on some of their products.
#pragma once

#include <array>
#include <utility>

#include "families/black_box/influence.hpp"
#include "numeric/matrix.hpp"

namespace quantail::black_box {

using numeric::Matrix;

/// constant + linear'z + z' square z.
struct Quadratic {
  double constant = 0;
  Vector linear;
  Matrix square{0, 0};

  /// At each row.
  [[nodiscard]] Vector at(const Matrix& points) const;
};

/// The variables are the coordinates, and after them the projections on some directions.
class Regression {
 public:
  using Pairs = std::vector<std::pair<std::size_t, std::size_t>>;  ///< of variables, to multiply

  struct Fit {
    Vector coefficients;  ///< of 1, of the coordinates and of the products
    Vector predictions;   ///< of each point, from all the others
  };

  Regression(const Matrix& points, Vector weights, const std::vector<Vector>& directions);

  /// No products, all the squares, and all the products, as far as the points allow.
  [[nodiscard]] std::vector<Pairs> starts() const;
  /// Two targets take hardly longer than one.
  [[nodiscard]] std::array<Fit, 2> solve(const Pairs& pairs,
                                         const std::array<Vector, 2>& targets) const;
  /// The pairs, and those further ones whose product the residuals clearly follow.
  [[nodiscard]] Pairs promising(Pairs pairs, const Vector& residuals) const;
  [[nodiscard]] Quadratic quadratic(const Pairs& pairs, const Vector& coefficients) const;
  /// The squared correlation with the scores, once the predictions are put on their scale.
  [[nodiscard]] double agreement(const Vector& predictions, const Vector& scores) const;

 private:
  Vector weights_, mean_;
  Matrix loadings_;   // a row for each variable
  Matrix variables_;  // likewise, with an entry for each point
};

/// The places of the values, from the least. Equal ones keep their order.
std::vector<std::size_t> rising_order(const Vector& values);

}  // namespace quantail::black_box
