// The shares of a mixture's components, fitted to a pilot. Every planner uses this.
#pragma once

#include <functional>
#include <vector>

namespace quantail::samplers {

using Shares = std::vector<double>;

/// What keeps a fit from following the pilot's noise.
struct ShareLimits {
  double defensive = 0;  ///< the least share of the first component (Hesterberg, 1995)
  double pruned = 0;     ///< a smaller share becomes 0, which leaves the others room for strata
  double trial = 0;      ///< the weight that the shares before the fit keep
  int steps = 30;        ///< of descent; by 30, a useless share is small enough to be pruned
};

/// Returns minus the gradient of a convex objective in the shares, up to a factor.
using ShareGradient = std::function<Shares(const Shares&)>;

/// Descends from the `trial` shares, which sum to 1. One that is 0 stays so.
Shares fit_shares(const Shares& trial, const ShareGradient& gradient, const ShareLimits& limits);

/// Minimises a pilot's second moment, which is convex in the shares (He and Owen, 2014).
/// `densities` has a row for each, with each component's density
/// over that of the pilot. `squares` has the square of each point's term in the pilot's estimate.
Shares fit_shares(const Shares& trial, const std::vector<double>& densities,
                  const std::vector<double>& squares, const ShareLimits& limits);

}  // namespace quantail::samplers
