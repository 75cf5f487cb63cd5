#pragma once

#include "families/credit/draws.hpp"
#include "numeric/normal_map.hpp"

namespace quantail::credit {

/// A beta loss given default.
class BetaLgd {
 public:
  BetaLgd(double mean, double sd);

  /// Worth its few milliseconds if many defaults share the distribution.
  void tabulate();

  /// As a function of a standard normal variable.
  [[nodiscard]] const numeric::NormalMap& quantiles() const { return quantiles_; }

  /// The same, with or without a table.
  [[nodiscard]] double at(double normal) const;

  double draw(Draws& draws) const {
    return quantiles_.tabulated() ? quantiles_(draws.normal()) : by_gammas(draws);
  }

 private:
  double by_gammas(Draws& draws) const;

  double a_, b_;
  numeric::NormalMap quantiles_;
};

}  // namespace quantail::credit
