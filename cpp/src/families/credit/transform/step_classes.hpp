// Small obligors with several steps, such as bonds that migrate.
//
// Given the factors, an obligor's k-th moment M_k is linear in its steps' chances. So those of a
// class add up to a linear form, and their products M_j M_k to a quadratic one. The terms of its
// cumulants that have three or four moments are taken as if the members' losses were proportional.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "families/credit/owners.hpp"
#include "families/credit/transform/classes.hpp"
#include "families/credit/transform/losses.hpp"
#include "numeric/rows.hpp"

namespace quantail::credit::transform {

/// What the chance of each of an obligor's steps multiplies in its first four moments.
class StepMoments {
 public:
  void set(const std::vector<Loan>& loans, LoanRange all, double unit);

  struct Step {
    LoanRange loans;
    bool starts_side;
    Cumulants lost;  ///< of the whole loss in the state that it leads to
  };

  std::vector<Step> steps;
  std::array<std::vector<double>, 4> moments;
};

/// Obligors of one sector, correlation and set of pds are a class. In a sector with many
/// correlations, the classes lie at nodes of the slope on the index, with cubics between them.
class StepClasses {
 public:
  struct Class {
    std::size_t first_risk, steps;
    /// Of its forms, which are a matrix with a column for each step: a row for each of M1 to M4,
    /// and then a row for each step in M1 M1, M1 M2, M1 M3 and M2 M2.
    std::size_t first_term;
  };

  StepClasses() = default;
  /// `stepped` marks the obligors that need a class.
  StepClasses(const CreditPortfolio& portfolio, const Owners& owners,
              const std::vector<bool>& stepped);

  /// Calls `use(class, weight)` for each class that the obligor is made of.
  template <class Use>
  void visit(std::size_t obligor, const Use& use) const {
    const Place& place = places_[obligor];
    if (place.by_slope < 0) return use(place.first, 1.0);
    const std::array<double, 4> weights = numeric::cubic_weights(place.by_slope);
    for (std::size_t j = 0; j < weights.size(); ++j) use(cells_[place.first][j], weights[j]);
  }

  /// Adds so many such obligors to the classes' `forms`.
  void add(std::size_t obligor, double count, const StepMoments& own,
           std::vector<double>& forms) const;

  /// Fills rows of a tile: the steps' chances, and the class's M1 to M4 and their four products.
  void evaluate(const Class& own, const std::vector<double>& forms, const double* indices,
                const double* shock, numeric::Rows& chances, numeric::Rows& moments) const;

  std::vector<Class> classes;
  std::vector<kernels::DefaultRisk> risks;
  std::size_t terms = 0;  ///< in all the forms

 private:
  struct Place {
    std::uint32_t first;  ///< its own class, or else its cell
    float by_slope;       ///< within that cell; negative for a class of its own
  };

  std::vector<Place> places_;
  std::vector<std::array<std::uint32_t, 4>> cells_;
};

/// M1 M1 over M2, in a lane of such rows. For a loss that is all or nothing, that is its chance.
double certainty_of(const numeric::Rows& moments, std::size_t lane);

/// Adds a class to the four rows of `Tile::cumulants`.
void add_cumulants(const numeric::Rows& moments, double* cumulants);

}  // namespace quantail::credit::transform
