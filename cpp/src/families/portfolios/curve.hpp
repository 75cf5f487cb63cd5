// A holding's loss is a smooth function of one return. Over the likely returns, a table of
// polynomials gives it to rounding, at a cost that does not grow with the number of options.
#pragma once

#include "kernels/kernels.hpp"
#include "numeric/rows.hpp"

namespace quantail::models {

/// Whether a curve of this reach gives the holding's one put to about 1e-14 of its strike.
bool is_smooth(const kernels::Holding& holding, double reach);

/// Interpolates at Chebyshev's nodes in each cell. The holding's puts must outlive the curve.
kernels::Curve fit_curve(const kernels::Holding& holding, double reach);

/// The cells that a fine curve needs for the same accuracy, up to a factor of ten.
double fine_cells(const kernels::Put& put, double spot, double reach);

/// The terms of a fine curve.
numeric::Rows fit_fine_curve(const kernels::Holding& holding, double reach, std::size_t cells);

}  // namespace quantail::models
