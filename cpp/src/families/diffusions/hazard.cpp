#include "families/diffusions/hazard.hpp"

#include <cmath>
#include <utility>

#include "require.hpp"

#include "numeric/legendre.hpp"

namespace quantail::paths {
namespace {

/// Gauss and Legendre's rule, carried to the half-line by y = (1 + x) / (1 - x): pairs of a node
/// and a weight.
std::vector<double> half_line_rule(std::size_t count) {
  std::vector<double> pairs;
  for (const auto [x, weight] : numeric::gauss_legendre(count)) {
    pairs.push_back((1 + x) / (1 - x));
    pairs.push_back(2 * weight / ((1 - x) * (1 - x)));
  }
  return pairs;
}

/// Four coefficients for each cell. A cubic matches the slope h (h - d) at both ends too.
std::vector<double> grid(std::size_t cells, bool cubic) {
  const double width = 2 * kernels::kGridReach / static_cast<double>(cells);
  const auto node = [&](std::size_t k) {
    return static_cast<double>(k) * width - kernels::kGridReach;
  };
  std::vector<double> h;
  for (std::size_t k = 0; k <= cells; ++k) h.push_back(node(k));
  kernels::active().hazards_of_normal(HazardRule().view(), h.size(), h.data());
  std::vector<double> table;
  for (std::size_t k = 0; k < cells; ++k) {
    const double rise = h[k + 1] - h[k];
    const double left = cubic ? width * h[k] * (h[k] - node(k)) : rise;
    const double right = cubic ? width * h[k + 1] * (h[k + 1] - node(k + 1)) : rise;
    table.insert(table.end(), {h[k], left, 3 * rise - 2 * left - right, left + right - 2 * rise});
  }
  return table;
}

}  // namespace

HazardRule::HazardRule(const Elasticity& elasticity) {
  using Rule = Elasticity::Rule;
  if (elasticity.rule == Rule::constant || elasticity.rule == Rule::closed_form) return;
  require(elasticity.points >= 2 && elasticity.points <= 1024, "points is ", elasticity.points,
          "; give 2 to 1024.");
  const bool integrate = elasticity.rule == Rule::quadrature;
  kind_ = integrate ? kernels::Hazard::Kind::quadrature : kernels::Hazard::Kind::grid;
  count_ = integrate ? elasticity.points : elasticity.points - 1;
  table_ = integrate ? half_line_rule(count_) : grid(count_, elasticity.rule == Rule::cubic_grid);
}

}  // namespace quantail::paths
