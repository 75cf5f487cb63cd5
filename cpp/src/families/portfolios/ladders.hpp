// A rough and quick revaluation of an option book, as a desk's P&L ladders are.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "quantail/option_book.hpp"

namespace quantail::models {

/// Each underlying's whole loss, as a table in its return and in its volatility's factor. It errs
/// by under 0.1% of a large loss, and alike in nearby scenarios. So it serves to aim a sampler and
/// to compare distributions of the factors, and not for a figure of its own.
class Ladders final : public Holding {
 public:
  /// Each factor has a centre, and the size of its usual move from there.
  Ladders(const OptionBook& book, const std::vector<double>& centres,
          const std::vector<double>& scales, const Execution& execution);

  [[nodiscard]] std::size_t factor_count() const override { return factor_count_; }
  void losses(const double* factors, std::size_t count, double* losses) const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] std::vector<std::size_t> factors() const override { return factors_; }
  /// The whole book counts as one position.
  [[nodiscard]] std::vector<double> values() const override { return {value_}; }

  /// Writes a row of losses for each radius, with the tile's moves from the centres multiplied by
  /// it. Each is `rough(the loss)`.
  void along_rays(const double* factors, const float* radii, std::size_t rungs, float* rows) const;

  /// A loss less that at the centres, in a unit that suits single precision.
  [[nodiscard]] double rough(double loss) const { return (loss - centre_loss_) / unit_; }
  [[nodiscard]] double loss_of(double rough) const { return centre_loss_ + unit_ * rough; }

 private:
  struct alignas(64) Cubic {
    kernels::LadderCubic terms;
  };
  struct Underlying {
    kernels::Ladder ladder;  ///< without its cubics, which a copy would not follow
    std::vector<Cubic> cubics;
  };

  std::size_t factor_count_;
  std::vector<std::size_t> factors_;
  std::vector<Underlying> underlyings_;
  double value_ = 0, centre_loss_ = 0, unit_ = 0;
};

}  // namespace quantail::models
