// From a Laplace transform to the loss's density, tail and excess near one loss, by the trapezoidal
// rule on a vertical line (Abate and Whitt, 1992).
//
// The loss is smoothed by a Gaussian kernel of the sixth order, which keeps its first five moments.
// The transform then ends at a known frequency, whatever point masses there are.
#pragma once

#include <cstddef>
#include <vector>

#include "families/credit/transform/losses.hpp"

namespace quantail::credit::transform {

/// The weights, the weights times the mean loss, and the weights times the transform, each summed.
struct TransformSum {
  double weight = 0, mean = 0;
  std::vector<double> transform;  ///< a real and an imaginary part for each frequency

  void add(const TransformSum& other);
};

/// A linear function of a `TransformSum`.
struct Reading {
  double by_weight = 0, by_mean = 0;
  std::vector<double> by_transform;

  [[nodiscard]] double operator()(const TransformSum& sum) const;
  /// The same for each point of a tile.
  void of_tile(const double* means, const double* transform, double* out) const;
};

/// What is read at a loss x. Each is the inverse of s to this power times the transform.
enum Power : int {  // NOLINT(performance-enum-size)
  kExcess = -2,     ///< E max(L - x, 0)
  kTail = -1,
  kDensity = 0,
};

/// A point mass within a width of a loss leaves an error of up to half its mass, and moves the two
/// kernels apart by a tenth of it. So five times their gap bounds the error, and half of that is
/// its standard error. For a smooth distribution, that is ten times the bias.
inline constexpr double kErrorsOfGap = 2.5;

struct Inversion {
  /// The losses that can be read, as multiples of the centre.
  static constexpr double kLowest = 0.4, kHighest = 1.5;
  /// A second, wider kernel shows what the smoothing does.
  static constexpr double kWider = 1.3;

  /// `smoothing` is the kernel's width over the centre, and `tail` about the probability there.
  Inversion(double loss, double smoothing, double tail, double largest_gain);

  [[nodiscard]] double highest_frequency() const {
    return spacing * static_cast<double>(frequencies);
  }
  [[nodiscard]] LossTransform of(const Loan& loan, double unit) const {
    return transform_of(loan, unit, damping, spacing, frequencies);
  }
  /// For any power from -2 up, with the kernel so many times as wide.
  [[nodiscard]] Reading reading(int power, double x, double widening = 1) const;

  double centre, width, period, damping, spacing;
  std::size_t frequencies;
};

}  // namespace quantail::credit::transform
