// From sums over batches of points to each loan's share of a VaR and an ES, with its error.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "families/credit/transform/average.hpp"
#include "numeric/pages.hpp"
#include "require.hpp"

namespace quantail::credit::transform {

inline constexpr std::size_t kBatches = kLeastSections;  // of blocks, whose spread gives the errors
inline constexpr std::size_t kOrders = 5, kPowers = 4;   // of s from -1, and of the chance from 1
// Of their sum of squares. With Student's 2.13 for so few batches, 1.96 standard errors cover 95%.
inline constexpr double kWidening = kBatches / (kBatches - 1.0) * (2.13 / 1.96) * (2.13 / 1.96);
enum Kind : std::uint8_t { kVar, kShortfall };

using ByBatch = std::array<double, kBatches>;

/// The sums over one batch of points.
struct Batch {
  double size = 0, tail = 0, density = 0;
  std::vector<double> classes;       ///< by class, order and power
  std::vector<double> step_classes;  ///< by class, kind and term
  std::vector<double> others, step_chances;
  std::array<std::vector<double>, 2> factors;  ///< by kind
  std::array<std::vector<std::vector<double>>, 2>
      heaviest;  ///< the loss, the weight and the factors
};

/// A loan's mean loss times the density at the VaR, and over the tail, summed by batch.
using LoanSums = std::array<ByBatch, 2>;
using Gaps = std::array<double, 2>;

/// A share of VaR and of ES, with each batch's influence on it. Both are linear in a loan's sums.
template <class Real>
struct Share {
  std::array<double, 2> values{};
  std::array<std::array<Real, kBatches>, 2> influences{};
};

/// The whole book's sums, by which a loan's become its share.
class Totals {
 public:
  Totals(const std::vector<Batch>& batches, double var) : var_(var) {
    double size = 0;
    for (const Batch& batch : batches) {
      size += batch.size;
      tail += batch.tail;
      density += batch.density;
    }
    for (std::size_t b = 0; b < kBatches; ++b) {
      sizes_[b] = batches[b].size / size;
      densities_[b] = batches[b].density;
      surpluses_[b] = batches[b].tail - sizes_[b] * tail;
    }
  }

  // By the delta method. A batch with too much tail raises the VaR, and each part with it.
  template <class Real>
  [[nodiscard]] Share<Real> share_of(const LoanSums& sums) const {
    const auto& [at_var, beyond] = sums;
    const double above = std::reduce(beyond.begin(), beyond.end());
    const double of_var = std::reduce(at_var.begin(), at_var.end()) / density;
    Share<Real> share{{of_var, above / tail}};
    for (std::size_t b = 0; b < kBatches; ++b) {
      share.influences[kVar][b] = static_cast<Real>(
          (at_var[b] - of_var * (densities_[b] - surpluses_[b] / var_)) / density);
      share.influences[kShortfall][b] =
          static_cast<Real>((beyond[b] - sizes_[b] * above - of_var * surpluses_[b]) / tail);
    }
    return share;
  }

  double tail = 0, density = 0;

 private:
  double var_;
  ByBatch sizes_{}, densities_{}, surpluses_{};
};

/// Turns the loans' shares into values and standard errors by each grouping.
class Allocator {
 public:
  Allocator(const Obligors& obligors, const std::vector<std::vector<std::uint32_t>>& groupings)
      : groupings_(&groupings), unit_(obligors.unit) {
    const std::size_t loans = obligors.portfolio.loans.size();
    for (const std::vector<std::uint32_t>& groups : groupings) {
      require(groups.empty() || groups.size() == loans, "a grouping has ", groups.size(),
              " entries; give one for each of the ", loans, " loans.");
      const std::size_t count =
          groups.empty() ? loans : *std::max_element(groups.begin(), groups.end()) + std::size_t{1};
      groups_.emplace_back(groups.empty() ? 0 : count);
      for (CreditParts& parts : parts_) {
        parts.values.push_back(numeric::large_vector<double>(count));
        parts.standard_errors.push_back(numeric::large_vector<double>(count));
      }
    }
  }

  /// `gaps` are the errors that the smoothing may leave in a large loan's two values.
  template <class Real>
  void add(std::size_t loan, const Share<Real>& share, const Gaps& gaps) {
    for (std::size_t g = 0; g < groupings_->size(); ++g) {
      if ((*groupings_)[g].empty()) {
        settle(g, loan, share, gaps);
        continue;
      }
      auto& [sum, sum_of_gaps] = groups_[g][(*groupings_)[g][loan]];
      for (const Kind kind : {kVar, kShortfall}) {
        sum.values[kind] += share.values[kind];
        for (std::size_t b = 0; b < kBatches; ++b)
          sum.influences[kind][b] += share.influences[kind][b];
        sum_of_gaps[kind] += gaps[kind];
      }
    }
  }

  std::array<CreditParts, 2> finish() {
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      for (std::size_t k = 0; k < groups_[g].size(); ++k)
        settle(g, k, groups_[g][k].first, groups_[g][k].second);
    }
    return std::move(parts_);
  }

 private:
  template <class Real>
  void settle(std::size_t grouping, std::size_t place, const Share<Real>& share, const Gaps& gaps) {
    for (const Kind kind : {kVar, kShortfall}) {
      const auto& influences = share.influences[kind];
      const double squares = std::transform_reduce(influences.begin(), influences.end(), 0.0,
                                                   std::plus(), [](double x) { return x * x; });
      parts_[kind].values[grouping][place] = unit_ * share.values[kind];
      parts_[kind].standard_errors[grouping][place] =
          unit_ * std::sqrt(squares * kWidening + gaps[kind] * gaps[kind]);
    }
  }

  const std::vector<std::vector<std::uint32_t>>* groupings_;
  double unit_;
  std::vector<std::vector<std::pair<Share<double>, Gaps>>> groups_;
  std::array<CreditParts, 2> parts_;
};

}  // namespace quantail::credit::transform
