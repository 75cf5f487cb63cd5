#include "families/portfolios/rays/rungs.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::rays {
namespace {

constexpr double kFirstTail = 0.85;                             // of the radius, at the first rung
constexpr double kLastShare = 3e-3, kLastShareOfExcess = 2e-5;  // of the rarest tail, at the last

/// The factors' usual moves, or more for a tail so far out that the ladders would not reach it.
std::vector<double> factor_scales(const guided::Model& model, double rarest) {
  constexpr double kUsualDepth = 3.3;  // of the tail that their reach suits, in scales
  const double stretch =
      std::max(numeric::student_quantile(rarest, model.guide.df()) / kUsualDepth, 1.0);
  std::vector<double> scales(model.mean.size());
  for (std::size_t i = 0; i < scales.size(); ++i) scales[i] = stretch * model.scale_of(i);
  return scales;
}

}  // namespace

Rungs::Rungs(const guided::Model& model, const OptionBook& book, double sampled_df, double rarest,
             bool excess, const Execution& execution)
    : ladders(book, model.mean, factor_scales(model, rarest), execution),
      law(model.guide.size(), model.guide.df(), sampled_df),
      first_(law.depth_of(kFirstTail)) {
  // The tail probability falls about fourfold from one rung to the next, and crossings are then
  // found to a few thousandths of that.
  const double last = rarest * (excess ? kLastShareOfExcess : kLastShare);
  const double steps = std::round(std::log(1 / (1 - kFirstTail) / last) / std::log(4.0));
  radii_.resize(std::min(static_cast<std::size_t>(steps) + 1, kMostRungs));
  step_ = (law.depth_of(last) - first_) / static_cast<double>(count() - 1);
  for (std::size_t k = 0; k < count(); ++k)
    radii_[k] = static_cast<float>(law.radius_at(depth_of(static_cast<double>(k))));
}

std::array<Span, kTile> Rungs::spans(const RungRows& rows,
                                     const std::array<float, kTile>& levels) const {
  std::array<float, kTile> from, to;
  kernels::active().find_spans(rows.losses.data(), count(), levels.data(), from.data(), to.data());
  std::array<Span, kTile> found;
  for (std::size_t s = 0; s < kTile; ++s) found[s] = {depth_of(from[s]), depth_of(to[s])};
  return found;
}

}  // namespace quantail::rays
