// A quadratic in Gaussian coordinates that ranks scenarios as the loss does.
#pragma once

#include "families/black_box/regression.hpp"
#include "quantail/quadratic_form.hpp"

namespace quantail::black_box {

struct Guide : Quadratic {
  Guide(Quadratic fitted, double agreement, bool is_exact);

  /// The squared correlation of its ranks with the loss's, each point left out in turn.
  double fit;
  bool exact;  ///< it is the loss itself, up to rounding
  /// A column for each axis on which it has no cross terms, from the most important.
  Matrix axes{0, 0};
  QuadraticForm along_axes{0, {}, {}};  ///< without the constant

  /// The value that it passes with the probability of this depth, in normal deviations.
  [[nodiscard]] double value_at_depth(double depth) const;
};

/// Products with the projections on `directions` are tried beside those of the coordinates.
///
/// Only the guide's level sets matter. So the loss is fitted both as it is and by its ranks, and is
/// then moved to the scale of its own predictions, which undoes a monotone transform.
Guide fit_guide(Matrix points, Vector losses, Vector weights,
                const std::vector<Vector>& directions);

}  // namespace quantail::black_box
