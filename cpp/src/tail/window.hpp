#pragma once

#include <optional>
#include <vector>

#include "numeric/sum.hpp"
#include "quantail/execution.hpp"
#include "require.hpp"
#include "tail/sums.hpp"

namespace quantail::tail {

/// Keeps whole the scenarios near one quantile, sums those above, and forgets those below.
///
/// It starts wide open and narrows as the quantile becomes known, so it holds on the order of
/// sqrt(n) points. Answers are exact: when one would lie outside the window, none is given.
class Window {
 public:
  /// `tail` is the probability above the quantile. With `open_top`, nothing is ever summed.
  Window(double tail, bool open_top) : tail_(tail), open_top_(open_top) {}

  void add(const Block& block);
  void merge(const Window& other);
  /// Moves their points here, in order and on several threads, before they are merged.
  void take_points(const std::vector<Window*>& others, const Execution& execution);
  [[nodiscard]] Window empty_copy() const;

  template <class Wire>
  void carry_bounds(Wire& wire) {
    wire(low_, high_);
  }
  template <class Wire>
  void carry_content(Wire& wire) {
    wire(above_, points_);
  }

  /// Closes in to `margin` standard errors around the quantile. Probability 1 weighs `divisor`.
  void narrow(double divisor, double margin);

  /// Drops only what cannot count, whatever comes later, if probability 1 weighs at most `divisor`.
  void forget(double divisor);

  /// The least loss that has no more than `mass` above it, by selection. If all the weight is
  /// within `mass`, that is the least loss of the sample.
  [[nodiscard]] std::optional<double> quantile(double mass);

  struct Cut {
    double loss;
    Sums above;  ///< of the excess over `loss`
    Tally from;  ///< with the ties at `loss`
  };
  /// For a loss inside the window.
  [[nodiscard]] Cut cut_at(double loss) const;

  [[nodiscard]] double tail() const { return tail_; }
  [[nodiscard]] bool open_top() const { return open_top_; }
  [[nodiscard]] double low() const { return low_; }
  [[nodiscard]] bool forgot_losses() const { return low_ > -kInfinity; }
  [[nodiscard]] Points& points();
  [[nodiscard]] std::size_t size() const { return points_.size(); }

 private:
  void drop_outside();

  /// No point from `position` on has a larger loss than one before it.
  struct Split {
    std::size_t position;
    numeric::Sum before;  ///< all the weight before it
  };

  double tail_;
  bool open_top_;
  double low_ = -kInfinity;
  double high_ = kInfinity;
  Sums above_;     // of the excess over high_
  Points points_;  // low_ <= loss <= high_, with positive weights
  std::vector<Split> splits_;
};

}  // namespace quantail::tail
