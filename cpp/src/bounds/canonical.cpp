#include "bounds/canonical.hpp"

#include <algorithm>
#include <cmath>

#include "require.hpp"

namespace quantail::bounds {
namespace {

/// Moments that were averaged from a sample may be this many roundings off.
constexpr Real kSlack = 32;

[[noreturn]] void refuse(int order, const Interval& support, double moment) {
  const bool line = std::isinf(support.lower) && std::isinf(support.upper);
  throw MomentError(
      order, message("no distribution",
                     line ? "" : message(" on [", support.lower, ", ", support.upper, "]"),
                     " has these moments: the one of order ", order, ", ", moment,
                     ", is impossible given those before it. Check that they are raw moments E[L], "
                     "E[L^2] and so on",
                     order > 1 ? message(", or use only the first ", order - 1, ".") : "."));
}

}  // namespace

Canonical::Canonical(const std::vector<double>& given, Interval support) : support_(support) {
  require(!given.empty() && given.size() <= kMaxMoments, "moments has ", given.size(),
          " entries; give 1 to ", kMaxMoments, ", starting with the mean.");
  require(support.lower < support.upper, "support is [", support.lower, ", ", support.upper,
          "]; its lower end must be under its upper end.");
  for (std::size_t k = 0; k < given.size(); ++k) {
    require(std::isfinite(given[k]), "the moment of order ", k + 1, " is ", given[k],
            "; give only the moments that are finite.");
  }
  mean_ = given[0];
  const Real variance = given.size() > 1 ? given[1] - mean_ * mean_ : 0;
  const Real room = std::min(mean_ - support.lower, support.upper - mean_);
  if (variance > 0) {
    unit_ = std::sqrt(variance);
  } else if (room > 0 && std::isfinite(room)) {
    unit_ = room;
  }
  lower_ = standardise(support.lower);
  upper_ = standardise(support.upper);
  moments_ = Moments(given, mean_, unit_);

  // Each order has two families: neither end and both for an even one, each end for an odd one.
  for (int order = 1; order <= static_cast<int>(given.size()); ++order) {
    families_.clear();
    for (const bool at_lower : {false, true}) {
      if (only_distribution_) break;
      families_.push_back(examine(order, at_lower, at_lower == (order % 2 == 0)));
    }
    if (only_distribution_) match_only_distribution(order);
  }
}

// Stieltjes' procedure. The norm of the last polynomial is the room that the moment of `order`
// has above its least, or under its greatest, possible value.
Family Canonical::examine(int order, bool at_lower, bool at_upper) {
  Family family{at_lower, at_upper, {}};
  Recurrence& recurrence = family.recurrence;
  recurrence.degree = static_cast<std::size_t>((order - int{at_lower} - int{at_upper}) / 2);
  Polynomial factor{1};
  if (at_lower && std::isfinite(lower_)) factor = times(factor, {-lower_, 1});
  if (at_upper && std::isfinite(upper_)) factor = times(factor, {upper_, -1});

  Polynomial monic{1};
  Polynomial before;
  Polynomial square = factor;
  Real norm = moments_.expect(square);
  Real norm_before = 1;
  for (std::size_t k = 0; k < recurrence.degree; ++k) {
    recurrence.root[k] = std::sqrt(norm / norm_before);
    recurrence.centre[k] = moments_.expect(times(square, {0, 1})) / norm;
    Polynomial next = times(monic, {-recurrence.centre[k], 1});
    for (std::size_t i = 0; i < before.size(); ++i) next[i] -= norm / norm_before * before[i];
    before = std::move(monic);
    monic = std::move(next);
    square = times(factor, times(monic, monic));
    norm_before = norm;
    norm = moments_.expect(square);
  }
  recurrence.root[recurrence.degree] = std::sqrt(std::abs(norm) / norm_before);
  if (square.size() <= static_cast<std::size_t>(order)) return family;  // seen at a lower order

  const Real noise = moments_.noise(square);
  if (norm < -kSlack * noise) {
    refuse(order, support_, moments_.raw(order));
  }
  // No room, to within a rounding that is itself small, leaves one distribution. A variance of zero
  // has no scale of its own, so there the mean's is used.
  const bool sharp = order <= 2 || noise < 1e-7L * norm_before;
  if (sharp && norm <= kSlack * noise) {
    only_distribution_ = complete(family, recurrence.gauss());
  } else if (norm <= 2 * noise) {
    throw MomentError(order, message("rounding has left no information in the moment of order ",
                                     order, ". Use only the first ", order - 1,
                                     ", or give the moments of the loss less its mean."));
  } else {
    rounding_error_ = std::max(rounding_error_, static_cast<double>(noise / norm));
  }
  return family;
}

void Canonical::match_only_distribution(int order) const {
  const Rule& distribution =
      only_distribution_.value();  // NOLINT(bugprone-unchecked-optional-access)
  Real sum = 0;
  Real size = 0;
  for (std::size_t k = 0; k < distribution.size; ++k) {
    const Real term =
        distribution.weights[k] * std::pow(mean_ + unit_ * distribution.nodes[k], order);
    sum += term;
    size += std::abs(term);
  }
  const double given = moments_.raw(order);
  if (std::abs(sum - given) > 1e-6L * size) refuse(order, support_, given);
}

Real Canonical::distance_to_ends(const Family& family, Real t) const {
  return (family.at_lower && std::isfinite(lower_) ? t - lower_ : 1) *
         (family.at_upper && std::isfinite(upper_) ? upper_ - t : 1);
}

// A polynomial that vanishes at every other node has its whole mean from the mass at an end. Taking
// that mass as 1 less the others would lose the digits of a small mass at a distant end.
Rule Canonical::complete(const Family& family, Rule rule) const {
  for (std::size_t k = 0; k < rule.size; ++k) {
    rule.weights[k] /= distance_to_ends(family, rule.nodes[k]);
  }
  const std::size_t inner = rule.size;
  if (family.at_upper && std::isfinite(upper_)) rule.add(upper_, 0);
  if (family.at_lower && std::isfinite(lower_)) rule.add(lower_, 0);
  for (std::size_t end = inner; end < rule.size; ++end) {
    Polynomial lagrange{1};
    for (std::size_t k = 0; k < rule.size; ++k) {
      const Real gap = rule.nodes[end] - rule.nodes[k];
      if (k != end) lagrange = times(lagrange, {-rule.nodes[k] / gap, 1 / gap});
    }
    rule.weights[end] = std::max<Real>(moments_.expect(lagrange), 0);
  }
  return rule;
}

// Of the two families, the one with less mass at x is the one whose nodes stay in the support.
Rule Canonical::through(Real x) const {
  const auto mass = [&](const Family& family) {
    return family.recurrence.largest_mass(x) / std::abs(distance_to_ends(family, x));
  };
  const bool line = std::isinf(lower_) && std::isinf(upper_);
  const Family& family =
      line || mass(families_[0]) <= mass(families_[1]) ? families_[0] : families_[1];
  return complete(family, family.recurrence.radau(x));
}

}  // namespace quantail::bounds
