// A rough and quick revaluation of an option book, as a desk's P&L ladders are.
#pragma once

#include <vector>

#include "quantail/option_book.hpp"

namespace quantail::models {

/// Each underlying's whole loss, on a grid of its return and of its volatility's factor, which is
/// read linearly. It errs by about 0.1% of a large loss, and alike in nearby scenarios. So it
/// serves to compare distributions of the factors, and not for a figure of its own.
class Ladders final : public Revaluation {
 public:
  /// `scales` has the size of each factor's usual move.
  Ladders(const OptionBook& book, const std::vector<double>& scales, const Execution& execution);

  [[nodiscard]] std::size_t factor_count() const override { return factor_count_; }
  void losses(const double* factors, std::size_t count, double* losses) const override;

 private:
  /// Nodes that are even in x / (|x| + knee). Beyond the last, its cell is continued.
  struct Axis {
    Axis(std::size_t place, double scale, std::size_t count, double reach);
    /// The cell of each of a row of moves, and the share of it that lies below the move.
    void find(const double* factors, int* cells, double* shares) const;

    std::size_t factor;
    double knee, stretch;
    std::vector<double> nodes, inverse_gaps;
  };

  struct Ladder {
    Axis price, volatility;
    std::vector<double> losses;  ///< a row of prices for each volatility
  };

  std::size_t factor_count_;
  std::vector<Ladder> ladders_;
};

}  // namespace quantail::models
