#include "families/credit/transform/inversion.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace quantail::credit::transform {
namespace {

// Over one period. The tail a period further out adds exp(-this) of itself, and rounding is
// multiplied by nearly exp(this).
constexpr double kDamping = 11;
constexpr double kDigits = 12;  // the kernel is cut off at exp(-this) of the tail

}  // namespace

void TransformSum::add(const TransformSum& other) {
  weight += other.weight;
  mean += other.mean;
  transform.resize(std::max(transform.size(), other.transform.size()));
  for (std::size_t k = 0; k < other.transform.size(); ++k) transform[k] += other.transform[k];
}

double Reading::operator()(const TransformSum& sum) const {
  return std::inner_product(sum.transform.begin(), sum.transform.end(), by_transform.begin(),
                            by_weight * sum.weight + by_mean * sum.mean);
}

void Reading::of_tile(const double* means, const double* transform, double* out) const {
  for (std::size_t s = 0; s < kernels::kTile; ++s) out[s] = by_weight + by_mean * means[s];
  kernels::active().affine_tile(nullptr, {by_transform.data(), 1, by_transform.size(), false},
                                transform, out);
}

Inversion::Inversion(double loss, double smoothing, double tail, double largest_gain)
    : centre(loss), width(smoothing * loss) {
  const double reach = std::sqrt(2 * (kDamping + kDigits - std::log(tail)));  // in widths
  // A period before any loss that is read, the smoothed distribution must not yet have begun.
  period = kHighest * centre + reach * kWider * width + largest_gain;
  damping = kDamping / period;
  spacing = 2 * std::acos(-1.0) / period;
  frequencies = static_cast<std::size_t>(std::min(reach / width / spacing, 1e6)) + 1;
}

Reading Inversion::reading(int power, double x, double widening) const {
  // The rule also adds the distribution at x plus each whole period. That is all of it, so the sum
  // is a geometric series.
  const double ratio = std::exp(-kDamping), all = 1 / (1 - ratio);
  Reading result;
  if (power == kTail) result.by_weight = all;
  if (power == kExcess) result = {-all * (x + period * ratio * all), all, {}};
  result.by_transform.reserve(2 * frequencies);
  for (std::size_t k = 0; k < frequencies; ++k) {
    const Complex s(-damping, spacing * static_cast<double>(k));
    const Complex u = s * s * (widening * width * widening * width / 2);
    Complex term = std::exp(u - s * x) * (1.0 - u + u * u / 2.0) * ((k == 0 ? 1 : 2) / period);
    const Complex step = power < 0 ? std::conj(s) / std::norm(s) : s;
    for (int j = 0; j < std::abs(power); ++j) term *= step;
    result.by_transform.insert(result.by_transform.end(), {term.real(), -term.imag()});
  }
  return result;
}

}  // namespace quantail::credit::transform
