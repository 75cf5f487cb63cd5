#include "families/credit/groups.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

namespace quantail::credit {

RiskClass risk_class(double threshold, double asset_correlation, std::size_t sector) {
  constexpr double kLeastNoise = 1e-12;  // stands in for none, at a correlation of 1
  return {threshold, std::sqrt(asset_correlation),
          1 / std::max(std::sqrt(1 - asset_correlation), kLeastNoise), sector};
}

Groups Groups::coarse() const {
  constexpr std::size_t kFewClasses = 500;  // cheap enough as they are
  constexpr double kSmoothest = 0.98;       // a higher correlation makes a step, which has no slope
  const auto rounded = [&](double x, double step) {
    return classes.size() > kFewClasses ? std::round(x / step) * step : x;
  };
  Groups found{{}, bands, {}, {}, factor_count, sector_count, sectors, has_shock, log_shock};
  std::map<std::tuple<double, double, std::size_t>, std::uint32_t> places;
  std::vector<std::uint32_t> merged;
  for (const RiskClass& own : classes) {
    const double threshold = std::sinh(rounded(std::asinh(own.threshold), 0.05));
    const double correlation = std::min(rounded(own.loading * own.loading, 0.03), kSmoothest);
    const auto [entry, fresh] =
        places.emplace(std::tuple(threshold, correlation, own.sector), found.classes.size());
    if (fresh) found.classes.push_back(risk_class(threshold, correlation, own.sector));
    merged.push_back(entry->second);
  }
  for (Band& band : found.bands) {
    std::map<std::uint32_t, double> members;
    for (std::size_t g = band.first; g < band.end; ++g) members[merged[class_of[g]]] += counts[g];
    band.first = found.counts.size();
    for (const auto& [place, count] : members) {
      found.class_of.push_back(place);
      found.counts.push_back(count);
    }
    band.end = found.counts.size();
  }
  return found;
}

}  // namespace quantail::credit
