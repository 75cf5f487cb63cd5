#include "families/portfolios/curve.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numeric/chebyshev.hpp"

namespace quantail::models {
namespace {

using kernels::kCurveCells;
using kernels::kCurveTerms;
using kernels::kFineTerms;
using numeric::Chebyshev;
using Cells = std::array<double, kCurveCells>;

/// The exact loss at each node of `kCurveCells` cells, with the cells side by side.
template <std::size_t Terms>
class Nodes {
 public:
  /// The cells from `first` on, of `cells` that cut up the returns within `reach`.
  Nodes(const kernels::Holding& holding, double reach, std::size_t first = 0,
        std::size_t cells = kCurveCells) {
    static_assert(kCount % kernels::kTile == 0);
    std::array<double, kCount> returns;
    const auto& nodes = Chebyshev<Terms>::basis().at_nodes[1];
    const auto count = static_cast<double>(cells);
    for (std::size_t i = 0; i < kCount; ++i) {
      const auto middle = static_cast<double>(2 * (first + i % kCurveCells) + 1);
      returns[i] = (middle + nodes[i / kCurveCells] - count) * (reach / count);
    }
    for (std::size_t i = 0; i < kCount; i += kernels::kTile)
      kernels::active().holding_tile(holding, &returns[i], &losses_[i]);
  }

  /// Each cell's coefficient of T_k. Differences from one node keep a flat loss exactly flat.
  [[nodiscard]] Cells coefficients(std::size_t k) const {
    Cells sums{};
    const auto& basis = Chebyshev<Terms>::basis().at_nodes[k];
    for (std::size_t j = 1; j < Terms; ++j) {
      for (std::size_t c = 0; c < kCurveCells; ++c)
        sums[c] += (losses_[j * kCurveCells + c] - losses_[c]) * basis[j];
    }
    for (std::size_t c = 0; c < kCurveCells; ++c)
      sums[c] = k == 0 ? losses_[c] + sums[c] / Terms : 2 * sums[c] / Terms;
    return sums;
  }

  /// Each cell's coefficient of each power of t.
  [[nodiscard]] std::array<Cells, Terms> polynomials() const {
    std::array<Cells, Terms> terms{};
    for (std::size_t k = Terms; k-- > 0;) {
      const Cells found = coefficients(k);
      for (std::size_t j = k % 2; j <= k; j += 2) {
        const double power = Chebyshev<Terms>::basis().powers[k][j];
        for (std::size_t c = 0; c < kCurveCells; ++c) terms[j][c] += power * found[c];
      }
    }
    return terms;
  }

 private:
  static constexpr std::size_t kCount = kCurveCells * Terms;
  std::array<double, kCount> losses_{};
};

}  // namespace

// The error is about the first coefficient left out, a tenth of the last one or less.
bool is_smooth(const kernels::Holding& holding, double reach) {
  const kernels::Put& put = *holding.puts;
  if (put.deviation < reach / kCurveCells) return false;  // its bend could hide between nodes
  const double allowed = 1e-13 * put.strike * std::abs(put.quantity);
  const auto is_small = [&](double x) { return std::abs(x) <= allowed; };
  const Cells last = Nodes<kCurveTerms>(holding, reach).coefficients(kCurveTerms - 1);
  return std::all_of(last.begin(), last.end(), is_small);
}

kernels::Curve fit_curve(const kernels::Holding& holding, double reach) {
  kernels::Curve curve{{}, reach, holding};
  const auto terms = Nodes<kCurveTerms>(holding, reach).polynomials();
  for (std::size_t j = 0; j < kCurveTerms; ++j)
    std::copy(terms[j].begin(), terms[j].end(), curve.terms[j]);
  return curve;
}

// A put bends within a few deviations of its strike, and the more sharply at lower prices. Cells of
// a third of that width leave an error of about 1e-12 deviations.
double fine_cells(const kernels::Put& put, double spot, double reach) {
  constexpr double kWidest = 0.075;  // deviation; beyond it, the logarithm's own bend matters more
  const double price = std::clamp(put.strike / spot, 0.4, 1.0);
  return 2 * reach / (std::min(put.deviation, kWidest) * price / 3);
}

numeric::Rows fit_fine_curve(const kernels::Holding& holding, double reach, std::size_t cells) {
  numeric::Rows terms(cells * kFineTerms);
  for (std::size_t first = 0; first < cells; first += kCurveCells) {
    const auto found = Nodes<kFineTerms>(holding, reach, first, cells).polynomials();
    for (std::size_t c = 0; c < std::min(kCurveCells, cells - first); ++c) {
      for (std::size_t j = 0; j < kFineTerms; ++j)
        terms[(first + c) * kFineTerms + j] = found[j][c];
    }
  }
  return terms;
}

}  // namespace quantail::models
