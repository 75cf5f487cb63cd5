// The conditional transform, averaged over points of the factors, and the measures that it gives.
#pragma once

#include <array>
#include <memory>
#include <optional>

#include "families/credit/transform/hidden_error.hpp"
#include "families/credit/transform/shifts.hpp"
#include "quantail/credit_transform.hpp"
#include "tail/sampling_design.hpp"

namespace quantail::credit::transform {

/// Adds a tile that has been evaluated.
void add_tile(const Tile& tile, TransformSum& sum);

/// The loss that so much of the weight lies above. Outside the losses that can be read, the nearer
/// end of those.
double quantile_of(const Inversion& inversion, const TransformSum& sum, double weight);

struct Average {
  Average(std::shared_ptr<const Obligors> all, ConditionalTransform given, ShiftMixture drawn,
          std::uint64_t run_seed, std::size_t size_of_block);

  /// Adds blocks until there are so many. Block b belongs to section b % 64.
  void extend(std::uint64_t block_count, const Execution& execution);
  /// Evaluates each tile of a block.
  void visit(std::uint64_t block, Tile& tile, const std::function<void()>& use) const;

  /// In the portfolio's own units. Nothing if it lies outside the losses that can be read.
  [[nodiscard]] std::optional<TransformEstimate> estimate(const Measure& measure) const;
  /// The approximation's error over that which is allowed.
  [[nodiscard]] double error_ratio(const Measure& measure, const TransformEstimate& result) const;
  /// The mean of a reading, with its error from the sections.
  [[nodiscard]] tail::Mean mean_of(const Reading& reading) const;
  [[nodiscard]] double size() const { return static_cast<double>(blocks * block_size); }

  std::shared_ptr<const Obligors> obligors;
  ConditionalTransform conditional;
  ShiftMixture mixture;
  std::uint64_t seed;
  std::size_t block_size;
  std::uint64_t blocks = 0, pilot_size = 0;
  HiddenError hidden;
  double allowed_error = 0;  ///< of the approximation, as a share of a quantile

  TransformSum total;
  std::array<TransformSum, tail::kSections> sections;
  tail::SamplingDesign design{tail::Scheme::sectioned, {}, {}};
  tail::Sums terms;  ///< of the tail probability at the centre

 private:
  /// What the smoothing may do to a reading at x, as a standard error.
  [[nodiscard]] double smoothing_error(int power, double x) const;
};

}  // namespace quantail::credit::transform
