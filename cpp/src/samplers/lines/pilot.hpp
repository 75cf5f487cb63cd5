// A small sample of the true loss from a mixture of lines, and what it shows of a target.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/student.hpp"
#include "require.hpp"
#include "samplers/lines/tuning.hpp"
#include "samplers/ranked_losses.hpp"

namespace quantail::lines {

class Pilot {
 public:
  Pilot(const ShiftMixture& mixture, const Evaluate& evaluate, std::uint64_t seed, std::size_t size,
        const Execution& execution)
      : size_(size), parts_((size + kPart - 1) / kPart) {
    ranked_ = {size, kPart, execution,
               [&](auto first, auto count, double* losses, double* log_ratios) {
                 Points& part = parts_[first / kPart] =
                     mixture.draw({seed, first, 0, kPointStream}, count);
                 evaluate(part, seed, first, losses);
                 std::copy(part.log_ratios.begin(), part.log_ratios.end(), log_ratios);
               }};
  }

  [[nodiscard]] const samplers::RankedLosses& ranked() const { return ranked_; }
  [[nodiscard]] double projection(std::size_t region, std::size_t point) const {
    return entry(&Points::projections, region, point);
  }

  /// How many points lie in the target's tail.
  [[nodiscard]] std::size_t hits(const Target& target) const {
    if (target.threshold) return ranked_.count_above(*target.threshold);
    const double level = ranked_.quantile(numeric::normal_tail(target.depth));
    const std::size_t above = ranked_.count_above(level);
    return above > 0 ? above : ranked_.count_above(std::nextafter(level, -kInfinity));
  }

  /// The points to move towards: the hits, or if they are few the worst tenth, less its ties.
  [[nodiscard]] std::size_t elite(std::size_t hits) const {
    if (hits >= 10) return hits;
    return std::max(hits, ranked_.count_above(ranked_.loss(ranked_.point(size_ / 10))));
  }

  /// The weighted mean of some of the largest points.
  [[nodiscard]] Vector mean(const Vector& weights, std::size_t dimension) const {
    Vector sum(dimension);
    for (std::size_t k = 0; k < weights.size(); ++k) {
      for (std::size_t j = 0; j < dimension; ++j) {
        sum[j] += weights[k] * entry(&Points::coordinates, j, ranked_.point(k));
      }
    }
    return sum;
  }

  /// The place on a region's line that as many of its points pass as are hits. The points on the
  /// wrong side of it tell how blurred it is. Nothing if it is too blurred to be of use.
  [[nodiscard]] std::optional<Edge> edge(std::size_t region, const Line& line,
                                         std::size_t hits) const {
    if (hits == 0) return std::nullopt;
    const double least = ranked_.loss(ranked_.point(hits - 1));
    std::vector<std::pair<double, bool>> own;
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      for (const auto& [distribution, start, count] : parts_[k].spans) {
        for (std::size_t i = k * kPart + start;
             distribution == region && i < k * kPart + start + count; ++i) {
          own.emplace_back(projection(region, i), ranked_.loss(i) >= least);
        }
      }
    }
    std::sort(own.begin(), own.end());
    const auto is_hit = [](const auto& point) { return point.second; };
    const auto passing = std::count_if(own.begin(), own.end(), is_hit);
    if (passing < 10 || static_cast<std::size_t>(passing) == own.size()) return std::nullopt;
    const auto cut = own.end() - passing;
    const double place = (cut->first + (cut - 1)->first) / 2;
    const double wrong = 2 * static_cast<double>(std::count_if(own.begin(), cut, is_hit));
    const double density = 0.4 * std::exp(line.log_ratio(place) - place * place / 2);
    const double blur =
        (wrong + std::sqrt(wrong) + 2) / (0.8 * density * static_cast<double>(own.size()));
    if (!(blur < 0.25 && std::abs(place) < kDeepest)) return std::nullopt;
    return Edge{place, blur};
  }

 private:
  static constexpr std::size_t kPart = 512;  // scenarios in one thread's task

  [[nodiscard]] double entry(Vector Points::* rows, std::size_t row, std::size_t point) const {
    const Points& part = parts_[point / kPart];
    return (part.*rows)[row * part.log_ratios.size() + point % kPart];
  }

  std::size_t size_;
  std::vector<Points> parts_;
  samplers::RankedLosses ranked_;
};

}  // namespace quantail::lines
