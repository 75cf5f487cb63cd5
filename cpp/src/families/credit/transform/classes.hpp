// The few default probabilities from which those of all the small obligors are interpolated.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "numeric/lagrange.hpp"
#include "quantail/credit_portfolio.hpp"

namespace quantail::credit::transform {

// In normal deviations of the distance to default. A cubic is then good to about 5e-5 of a chance
// of default in the tail. A slope multiplies an index of about 3.3 there.
inline constexpr double kNodeStep = 0.2, kSlopeStep = kNodeStep / 3.3;
inline constexpr double kMostCorrelation = 0.7;  ///< a higher one gets a class of its own

inline double slope_of(double correlation) { return std::sqrt(correlation / (1 - correlation)); }

/// The quantile of the copula's margin. It is finite even for 0 and 1.
double threshold_of(double pd, double df);

kernels::DefaultRisk risk_of(const Loan& loan, double df);

/// A sector with few distinct risks has a class for each. Any other has classes at the nodes of a
/// grid in the normal quantile of the pd and in the slope on the index, with cubics between them.
class Classes {
 public:
  Classes() = default;
  /// `loans` has one loan of each obligor, or null for an obligor that needs no class.
  Classes(const std::vector<const Loan*>& loans, std::size_t sector_count, double df);

  [[nodiscard]] const std::vector<kernels::DefaultRisk>& risks() const { return risks_; }

  /// Calls `use(class, weight)` for each class that the obligor's chance of default is made of.
  template <class Use>
  void visit(std::size_t obligor, const Use& use) const {
    const Place& place = places_[obligor];
    if (place.stride == 0) return use(place.first, 1.0);
    const Weights by_pd = numeric::cubic_weights(place.by_pd);
    const Weights by_slope =
        place.by_slope < 0 ? Weights{1} : numeric::cubic_weights(place.by_slope);
    for (std::size_t j = 0; j < (place.by_slope < 0 ? 1 : 4); ++j) {
      for (std::size_t k = 0; k < 4; ++k)
        use(at_nodes_[place.first + j * place.stride + k], by_slope[j] * by_pd[k]);
    }
  }

 private:
  using Weights = std::array<double, 4>;

  struct Place {
    std::uint32_t first;    ///< its own class, or else the first of its nodes
    std::uint32_t stride;   ///< between nodes of one pd; 0 if it has a class of its own
    float by_pd, by_slope;  ///< within its cell; the second is negative if the sector has one slope
  };

  std::vector<kernels::DefaultRisk> risks_;
  std::vector<Place> places_;
  std::vector<std::uint32_t> at_nodes_;
};

}  // namespace quantail::credit::transform
