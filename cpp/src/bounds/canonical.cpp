#include "bounds/canonical.hpp"

#include <algorithm>
#include <cmath>

#include "require.hpp"

namespace quantail::bounds {
namespace {

/// Coefficients, from the constant term up.
using Polynomial = std::vector<Real>;

Polynomial times(const Polynomial& p, const Polynomial& q) {
  Polynomial product(p.size() + q.size() - 1);
  for (std::size_t i = 0; i < p.size(); ++i) {
    for (std::size_t j = 0; j < q.size(); ++j) product[i + j] += p[i] * q[j];
  }
  return product;
}

/// Moments that were averaged from a sample may be this many roundings off.
constexpr Real kSlack = 32;

[[noreturn]] void refuse(int order, const Interval& support, double moment) {
  const bool line = std::isinf(support.lower) && std::isinf(support.upper);
  throw MomentError(
      order,
      message("no law", line ? "" : message(" on [", support.lower, ", ", support.upper, "]"),
              " has these moments: the one of order ", order, ", ", moment,
              ", is impossible given those before it. Check that they are raw moments E[L], "
              "E[L^2], ...",
              order > 1 ? message(", or use only the first ", order - 1, ".") : "."));
}

}  // namespace

struct Canonical::Moments {
  std::vector<Real> raw;  ///< from order 0
  std::vector<Real> standard;
  Polynomial t;  ///< the standard variable, as a polynomial in the loss

  [[nodiscard]] Real expect(const Polynomial& p) const {
    Real sum = 0;
    for (std::size_t k = 0; k < p.size(); ++k) sum += p[k] * standard[k];
    return sum;
  }

  /// How far one rounding of each raw moment could move `expect(p)`.
  [[nodiscard]] Real noise(const Polynomial& p) const {
    Polynomial in_loss{p.back()};
    for (std::size_t k = p.size() - 1; k-- > 0;) {
      in_loss = times(in_loss, t);
      in_loss[0] += p[k];
    }
    Real sum = 0;
    for (std::size_t k = 0; k < in_loss.size(); ++k) {
      // An odd moment is a sum of terms of both signs, as large as its even neighbours imply.
      const bool between = k % 2 == 1 && k + 1 < raw.size();
      const Real size = between ? std::sqrt(std::abs(raw[k - 1] * raw[k + 1])) : std::abs(raw[k]);
      sum += std::abs(in_loss[k]) * size;
    }
    return sum * 0x1p-53L;
  }
};

Canonical::Canonical(const std::vector<double>& given, Interval support) : support_(support) {
  require(!given.empty() && given.size() <= kMaxMoments, "moments has ", given.size(),
          " entries; give 1 to ", kMaxMoments, ", starting with the mean.");
  require(support.lower < support.upper, "support is [", support.lower, ", ", support.upper,
          "]; its lower end must be under its upper end.");
  Moments moments{{1}, {1}, {}};
  for (const double moment : given) {
    require(std::isfinite(moment), "the moment of order ", moments.raw.size(), " is ", moment,
            "; give only the moments that are finite.");
    moments.raw.push_back(moment);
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
  moments.t = {-mean_ / unit_, 1 / unit_};
  Polynomial power{1};
  while (moments.standard.size() < moments.raw.size()) {
    power = times(power, moments.t);
    Real sum = 0;
    for (std::size_t k = 0; k < power.size(); ++k) sum += power[k] * moments.raw[k];
    moments.standard.push_back(sum);
  }

  // Each order has two families: neither end and both for an even one, each end for an odd one.
  for (int order = 1; order <= static_cast<int>(given.size()); ++order) {
    families_.clear();
    for (const bool at_lower : {false, true}) {
      if (only_law_) break;
      families_.push_back(examine(moments, order, at_lower, at_lower == (order % 2 == 0)));
    }
    if (only_law_) match_only_law(moments, order);
  }
}

// Stieltjes' procedure. The norm of the last polynomial is the room that the moment of `order`
// has above its least, or under its greatest, possible value.
Family Canonical::examine(const Moments& moments, int order, bool at_lower, bool at_upper) {
  Family family{at_lower, at_upper, {}};
  Recurrence& recurrence = family.recurrence;
  recurrence.degree = static_cast<std::size_t>((order - int{at_lower} - int{at_upper}) / 2);
  Polynomial factor{1};
  if (at_lower && std::isfinite(lower_)) factor = times(factor, {-lower_, 1});
  if (at_upper && std::isfinite(upper_)) factor = times(factor, {upper_, -1});

  Polynomial monic{1};
  Polynomial before;
  Polynomial square = factor;
  Real norm = moments.expect(square);
  Real norm_before = 1;
  for (std::size_t k = 0; k < recurrence.degree; ++k) {
    recurrence.root[k] = std::sqrt(norm / norm_before);
    recurrence.centre[k] = moments.expect(times(square, {0, 1})) / norm;
    Polynomial next = times(monic, {-recurrence.centre[k], 1});
    for (std::size_t i = 0; i < before.size(); ++i) next[i] -= norm / norm_before * before[i];
    before = std::move(monic);
    monic = std::move(next);
    square = times(factor, times(monic, monic));
    norm_before = norm;
    norm = moments.expect(square);
  }
  recurrence.root[recurrence.degree] = std::sqrt(std::abs(norm) / norm_before);
  if (square.size() <= static_cast<std::size_t>(order)) return family;  // seen at a lower order

  const Real noise = moments.noise(square);
  if (norm < -kSlack * noise) {
    refuse(order, support_, static_cast<double>(moments.raw[static_cast<std::size_t>(order)]));
  }
  // No room, to within a rounding that is itself small, leaves one law. A variance of zero has no
  // scale of its own, so there the mean's is used.
  const bool sharp = order <= 2 || noise < 1e-7L * norm_before;
  if (sharp && norm <= kSlack * noise) {
    only_law_ = complete(family, recurrence.gauss());
  } else if (norm <= 2 * noise) {
    throw MomentError(order, message("rounding has left no information in the moment of order ",
                                     order, ". Use only the first ", order - 1,
                                     ", or give the moments of the loss less its mean."));
  } else {
    rounding_error_ = std::max(rounding_error_, static_cast<double>(noise / norm));
  }
  return family;
}

void Canonical::match_only_law(const Moments& moments, int order) const {
  const Rule& law = only_law_.value();  // NOLINT(bugprone-unchecked-optional-access)
  Real sum = 0;
  Real size = 0;
  for (std::size_t k = 0; k < law.size; ++k) {
    const Real term = law.weights[k] * std::pow(mean_ + unit_ * law.nodes[k], order);
    sum += term;
    size += std::abs(term);
  }
  const Real given = moments.raw[static_cast<std::size_t>(order)];
  if (std::abs(sum - given) > 1e-6L * size) refuse(order, support_, static_cast<double>(given));
}

Real Canonical::distance_to_ends(const Family& family, Real t) const {
  return (family.at_lower && std::isfinite(lower_) ? t - lower_ : 1) *
         (family.at_upper && std::isfinite(upper_) ? upper_ - t : 1);
}

Rule Canonical::complete(const Family& family, Rule rule) const {
  Real rest = 1;
  Real rest_mean = 0;
  for (std::size_t k = 0; k < rule.size; ++k) {
    rule.weights[k] /= distance_to_ends(family, rule.nodes[k]);
    rest -= rule.weights[k];
    rest_mean -= rule.weights[k] * rule.nodes[k];
  }
  const bool at_lower = family.at_lower && std::isfinite(lower_);
  if (family.at_upper && std::isfinite(upper_)) {
    const Real mass = at_lower ? (rest_mean - lower_ * rest) / (upper_ - lower_) : rest;
    rule.add(upper_, std::max<Real>(mass, 0));
    rest -= mass;
  }
  if (at_lower) rule.add(lower_, std::max<Real>(rest, 0));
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
