#include "families/credit/groups.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

namespace quantail::credit {

RiskClass risk_class(double threshold, double loading, std::size_t sector) {
  constexpr double kLeastNoise = 1e-12;  // stands in for none, at a correlation of 1
  return {threshold, loading, 1 / std::max(std::sqrt(1 - loading * loading), kLeastNoise), sector};
}

double Groups::loss_at(std::size_t group, double index) const {
  if (losses.size() == counts.size()) return losses[group];
  const double place = std::clamp((index - kLowestIndex) / kIndexStep, 0.0, kCurveNodes - 1.001);
  const double* cell = &losses[group * kCurveNodes + static_cast<std::size_t>(place)];
  return cell[0] + (place - std::floor(place)) * (cell[1] - cell[0]);
}

Groups Groups::coarse() const {
  constexpr std::size_t kFewClasses = 500;  // cheap enough as they are
  constexpr double kSmoothest = 0.98;       // a higher correlation makes a step, which has no slope
  const auto rounded = [&](double x, double step) {
    return classes.size() > kFewClasses ? std::round(x / step) * step : x;
  };
  const auto rough = [&](double threshold) {
    return threshold == kNever ? kNever : std::sinh(rounded(std::asinh(threshold), 0.05));
  };
  Groups found = *this;
  found.classes.clear();
  found.class_of.clear();
  found.counts.clear();
  found.losses.clear();
  std::map<std::tuple<double, double, std::size_t, double, double>, std::uint32_t> places;
  std::vector<std::uint32_t> merged;
  for (const RiskClass& own : classes) {
    const double correlation = std::min(rounded(own.loading * own.loading, 0.03), kSmoothest);
    RiskClass risk = risk_class(rough(own.threshold),
                                std::copysign(std::sqrt(correlation), own.loading), own.sector);
    risk.beyond = rough(own.beyond);
    risk.opposite = rough(own.opposite);
    const auto [entry, fresh] = places.emplace(
        std::tuple(risk.threshold, risk.loading, risk.sector, risk.beyond, risk.opposite),
        found.classes.size());
    if (fresh) found.classes.push_back(risk);
    merged.push_back(entry->second);
  }
  const std::size_t nodes = losses.size() / std::max<std::size_t>(counts.size(), 1);
  for (Band& band : found.bands) {
    std::map<std::uint32_t, std::vector<std::size_t>> members;
    for (std::size_t g = band.first; g < band.end; ++g) members[merged[class_of[g]]].push_back(g);
    band.first = found.counts.size();
    for (const auto& [place, groups] : members) {
      const std::size_t start = found.losses.size();
      found.class_of.push_back(place);
      found.counts.push_back(0);
      found.losses.resize(start + nodes);
      for (const std::size_t g : groups) {
        found.counts.back() += counts[g];
        for (std::size_t k = 0; k < nodes; ++k) found.losses[start + k] += losses[g * nodes + k];
      }
    }
    band.end = found.counts.size();
  }
  return found;
}

}  // namespace quantail::credit
