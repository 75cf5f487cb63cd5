// The transform of the loss given the factors.
#pragma once

#include <optional>
#include <vector>

#include "families/credit/transform/inversion.hpp"
#include "families/credit/transform/obligors.hpp"
#include "numeric/rows.hpp"

namespace quantail::credit::transform {

using kernels::kTile;

/// A tile of points, and what follows from them. Each member has rows of `kTile` numbers.
struct Tile {
  explicit Tile(const Groups& economy)
      : points(economy.dimension() * kTile), indices(economy.sector_count * kTile) {}

  [[nodiscard]] const double* factors() const {
    return stressed.empty() ? points.data() : stressed.data();
  }

  numeric::Rows points;    ///< the factors, and last the variable of a t copula's shock
  numeric::Rows stressed;  ///< the same under a stress, if there is one
  numeric::Rows weights = numeric::Rows(kTile);
  numeric::Rows indices, shock = numeric::Rows(kTile);
  /// Of the small obligors: their mean, their variance, and their next cumulants over 2 and 6.
  numeric::Rows cumulants = numeric::Rows(4 * kTile);
  numeric::Rows class_chances, step_chances;
  numeric::Rows chances_of_steps, moments_of_steps;  ///< of the step class in hand
  numeric::Rows means = numeric::Rows(kTile), transform;
};

/// Large obligors are taken exactly. The others enter by four cumulants, which hold for the
/// frequencies that the smoothing leaves.
class ConditionalTransform {
 public:
  /// Nothing if too many obligors are large, or if a beta loss is far longer than the period.
  static std::optional<ConditionalTransform> of(const Obligors& obligors,
                                                const Inversion& inversion);

  /// The loans of a large obligor that have one pd.
  struct Step {
    LoanRange loans;
    double mean;                     ///< of their loss, in the whole of their pool
    std::vector<Complex> transform;  ///< of the loss on these loans and on that side's earlier ones
    bool ends_side;
  };

  /// Fills in the tile from its points.
  void evaluate(Tile& tile) const;
  /// The same, but for its transform.
  void evaluate_cumulants(Tile& tile) const;

  /// The slope in each variable of the mean loss, in which none counts for more than the centre.
  [[nodiscard]] std::vector<double> gradient(const std::vector<double>& point) const;
  /// The sum of that loss's second derivatives in the factors, across this unit vector.
  [[nodiscard]] double curvature_across(const std::vector<double>& direction,
                                        const std::vector<double>& point) const;
  /// Each sector's mean loss if its index is this high.
  [[nodiscard]] std::vector<double> stressed_losses(double index) const;

  [[nodiscard]] kernels::LargeObligors large() const;

  const Obligors* obligors;
  Inversion inversion;
  std::size_t large_count = 0;  ///< the first so many of `Obligors::largest`
  SmallObligors small;
  std::vector<Step> steps;
  std::vector<kernels::DefaultRisk> step_risks;
  std::vector<std::uint32_t> counts;  ///< as in `kernels::LargeObligors`

 private:
  ConditionalTransform(const Obligors& all, const Inversion& chosen)
      : obligors(&all), inversion(chosen), small(all.rest) {}

  bool add_large(std::size_t obligor);
  void evaluate_economy(Tile& tile) const;
  /// Calls `use(risk, mean loss at default)` for each class and each step.
  template <class Use>
  void for_each_risk(const Use& use) const;

  std::vector<double> rises_;
};

/// The sectors' indices and the shock at one point, under the stress.
struct Economy {
  Economy(const Obligors& obligors, std::vector<double> point);

  [[nodiscard]] double distance(const kernels::DefaultRisk& risk) const {
    return risk.threshold * shock + risk.slope * indices[risk.sector];
  }

  std::vector<double> indices;
  double shock;
};

}  // namespace quantail::credit::transform
