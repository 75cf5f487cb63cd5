#include "families/portfolios/curve.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace quantail::models {
namespace {

using kernels::kCurveCells;
using kernels::kCurveTerms;
using Terms = std::array<double, kCurveTerms>;
using Cells = std::array<double, kCurveCells>;

struct Chebyshev {
  std::array<Terms, kCurveTerms> at_nodes{};  ///< T_k at node j is [k][j]
  std::array<Terms, kCurveTerms> powers{};    ///< T_k(2t) in powers of t

  Chebyshev() {
    for (std::size_t k = 0; k < kCurveTerms; ++k) {
      for (std::size_t j = 0; j < kCurveTerms; ++j) {
        const auto turns = static_cast<long double>(k * (2 * j + 1)) / (2 * kCurveTerms);
        at_nodes[k][j] = static_cast<double>(std::cos(std::acos(-1.0L) * turns));
      }
    }
    powers[0][0] = 1;
    powers[1][1] = 2;
    for (std::size_t k = 2; k < kCurveTerms; ++k) {
      for (std::size_t j = 0; j < kCurveTerms; ++j)
        powers[k][j] = (j > 0 ? 4 * powers[k - 1][j - 1] : 0) - powers[k - 2][j];
    }
  }
};

const Chebyshev& chebyshev() {
  static const Chebyshev basis;
  return basis;
}

/// The exact loss at each node of each cell, with the cells side by side.
class Nodes {
 public:
  Nodes(const kernels::Holding& holding, double reach) {
    static_assert(kCount % kernels::kTile == 0);
    std::array<double, kCount> returns;
    const Terms& nodes = chebyshev().at_nodes[1];
    for (std::size_t i = 0; i < kCount; ++i) {
      const double place = static_cast<double>(2 * (i % kCurveCells) + 1) + nodes[i / kCurveCells];
      returns[i] = (place - kCurveCells) * (reach / kCurveCells);
    }
    for (std::size_t i = 0; i < kCount; i += kernels::kTile)
      kernels::active().holding_tile(holding, &returns[i], &losses_[i]);
  }

  /// Each cell's coefficient of T_k. Differences from one node keep a flat loss exactly flat.
  [[nodiscard]] Cells coefficients(std::size_t k) const {
    Cells sums{};
    const Terms& basis = chebyshev().at_nodes[k];
    for (std::size_t j = 1; j < kCurveTerms; ++j) {
      for (std::size_t c = 0; c < kCurveCells; ++c)
        sums[c] += (losses_[j * kCurveCells + c] - losses_[c]) * basis[j];
    }
    for (std::size_t c = 0; c < kCurveCells; ++c)
      sums[c] = k == 0 ? losses_[c] + sums[c] / kCurveTerms : 2 * sums[c] / kCurveTerms;
    return sums;
  }

 private:
  static constexpr std::size_t kCount = kCurveCells * kCurveTerms;
  std::array<double, kCount> losses_{};
};

}  // namespace

// The error is about the first coefficient left out, a tenth of the last one or less.
bool is_smooth(const kernels::Holding& holding, double reach) {
  const kernels::Put& put = *holding.puts;
  if (put.deviation < reach / kCurveCells) return false;  // its bend could hide between nodes
  const Nodes nodes(holding, reach);
  const double allowed = 1e-13 * put.strike * std::abs(put.quantity);
  const auto is_small = [&](double x) { return std::abs(x) <= allowed; };
  const Cells last = nodes.coefficients(kCurveTerms - 1);
  return std::all_of(last.begin(), last.end(), is_small);
}

kernels::Curve fit_curve(const kernels::Holding& holding, double reach) {
  kernels::Curve curve{{}, reach, holding};
  const Nodes nodes(holding, reach);
  for (std::size_t k = kCurveTerms; k-- > 0;) {
    const Cells coefficients = nodes.coefficients(k);
    for (std::size_t j = k % 2; j <= k; j += 2) {
      const double power = chebyshev().powers[k][j];
      for (std::size_t c = 0; c < kCurveCells; ++c) curve.terms[j][c] += power * coefficients[c];
    }
  }
  return curve;
}

}  // namespace quantail::models
