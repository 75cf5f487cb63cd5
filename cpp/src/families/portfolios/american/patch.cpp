#include "families/portfolios/american/patch.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numeric/chebyshev.hpp"

namespace quantail::american {
namespace {

using kernels::kPatchRows;
constexpr std::size_t kColumns = 24;  // powers of the place above the edge
// In strikes. With the solution's own error, they stay under 5e-5 of a spot that is half the
// strike.
constexpr double kDropped = 8e-7, kLastTerm = 6e-6, kTolerance = 8e-6;

constexpr double kStretch = 2.5;  // of a premium's width, which then needs the fewest terms

template <std::size_t Size>
using Values = std::array<double, Size>;

using ByPlace = numeric::Chebyshev<kColumns>;
using ByMove = numeric::Chebyshev<kPatchRows>;
using Grid = std::array<Values<kColumns>, kPatchRows>;

template <class Change>
void change_columns(Grid& grid, const Change& change) {
  for (std::size_t k = 0; k < kColumns; ++k) {
    Values<kPatchRows> column{};
    for (std::size_t j = 0; j < kPatchRows; ++j) column[j] = grid[j][k];
    column = change(column);
    for (std::size_t j = 0; j < kPatchRows; ++j) grid[j][k] = column[j];
  }
}

double horner(const double* terms, std::size_t count, double x) {
  double sum = 0;
  while (count > 0) sum = sum * x + terms[--count];
  return sum;
}

/// The log price at a place from -1/2, which is the edge, to 1/2, which is infinitely far above.
double price_at(const Premium& premium, double place) {
  return premium.edge() + kStretch * premium.width() * (0.5 + place) / (0.5 - place);
}

/// The coefficients of one volatility's premium, which is read from the edge outwards until nothing
/// is left.
Values<kColumns> row_of(const KimIntegral& premium) {
  Values<kColumns> values{};
  for (std::size_t k = kColumns; k-- > 0;) {
    values[k] = premium.at(price_at(premium, ByPlace::basis().at_nodes[1][k] / 2));
    if (!(values[k] > kDropped / 100)) break;
  }
  return ByPlace::expand(values);
}

}  // namespace

std::optional<Patch> Patch::of(const SharedPremium& premium, double log_volatility, bool moves) {
  Grid grid{};
  Values<kPatchRows> edges{}, widths{};
  for (std::size_t j = 0; j < (moves ? kPatchRows : 1); ++j) {
    const double move = moves ? kernels::kPatchReach * ByMove::basis().at_nodes[1][j] : 0;
    const KimIntegral own = premium.at(log_volatility + move);
    edges[j] = own.edge();
    widths[j] = kStretch * own.width();
    grid[j] = row_of(own);
  }
  if (moves) {
    change_columns(grid, ByMove::expand);
    edges = ByMove::to_powers(ByMove::expand(edges));
    widths = ByMove::to_powers(ByMove::expand(widths));
  }
  for (std::size_t j = 0; j < kPatchRows; ++j) {
    for (std::size_t k = 0; k < kColumns; ++k) {
      const double size = std::abs(grid[j][k]);
      if ((j + 1 == kPatchRows || k + 2 >= kColumns) && !(size < kLastTerm)) return std::nullopt;
      if (size < kDropped) grid[j][k] = 0;
    }
    grid[j] = ByPlace::to_powers(grid[j]);
  }
  change_columns(grid, ByMove::to_powers);

  Patch patch;
  for (std::size_t j = kPatchRows; j-- > 0;) {
    const auto is_kept = [](double term) { return term != 0; };
    const auto last = std::find_if(grid[j].rbegin(), grid[j].rend(), is_kept);
    patch.shape_.lengths[j] = static_cast<std::uint8_t>(grid[j].rend() - last);
    patch.terms_.insert(patch.terms_.begin(), grid[j].begin(), last.base());
    patch.shape_.edge[j] = edges[j];
    patch.shape_.width[j] = widths[j];
  }
  const double move = moves ? 0.31 : 0;  // of the reach: midway between two nodes
  const KimIntegral truth = premium.solved_at(log_volatility + move * kernels::kPatchReach);
  for (const double place : {-0.48, -0.4, -0.27, -0.1, 0.1}) {
    const double x = price_at(truth, place);
    if (!(std::abs(patch.at(x, move / 2) - truth.at(x)) < kTolerance)) return std::nullopt;
  }
  return patch;
}

double Patch::at(double x, double u) const {
  const double height = x - horner(shape_.edge, kPatchRows, u);
  const double place = height / (height + horner(shape_.width, kPatchRows, u)) - 0.5;
  Values<kPatchRows> rows{};
  const double* terms = terms_.data();
  for (std::size_t j = 0; j < kPatchRows; terms += shape_.lengths[j++])
    rows[j] = horner(terms, shape_.lengths[j], place);
  return horner(rows.data(), kPatchRows, u);
}

kernels::PremiumPatch Patch::view() const {
  kernels::PremiumPatch view = shape_;
  view.terms = terms_.data();
  view.end = terms_.data() + terms_.size();
  return view;
}

}  // namespace quantail::american
