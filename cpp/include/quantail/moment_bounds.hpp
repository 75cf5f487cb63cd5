#pragma once

#include <limits>
#include <memory>
#include <vector>

#include "quantail/measures.hpp"

namespace quantail {

inline constexpr int kMaxMoments = 20;  ///< higher ones keep no digits in a double

/// A closed interval. Either end may be infinite.
struct Interval {
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
};

/// Every distribution on a support with given moments, and the sharp bounds over them.
///
/// No linear program is solved. The extreme distributions are quadrature rules with a node at the
/// point of interest (the Chebyshev-Markov-Stieltjes inequalities).
class MomentClass {
 public:
  /// `moments` are E[L], E[L^2] and so on, up to kMaxMoments of them. Throws `MomentError` if no
  /// distribution has them, or if rounding has left one of them without information.
  explicit MomentClass(const std::vector<double>& moments, Interval support = {});

  [[nodiscard]] Interval bounds(VaR measure) const;
  [[nodiscard]] Interval bounds(ES measure) const;
  [[nodiscard]] Interval bounds(TailProbability measure) const;

  /// The largest share of a moment's own information that rounding to doubles may have changed.
  /// It grows with the order, and with the distance of the mean from zero.
  [[nodiscard]] double rounding_error() const;

 private:
  struct Body;
  std::shared_ptr<const Body> body_;
};

}  // namespace quantail
