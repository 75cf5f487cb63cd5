#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "kernels/kernels.hpp"
#include "quantail/measures.hpp"
#include "require.hpp"

namespace quantail {
namespace {

constexpr double kRounding = 1e-12;  // the slack for rounding in g

/// 0, then steps of 2^(1/4) from about 1e-300 up to 1/64, then steps of 1/1024 up to 1.
std::vector<double> probes() {
  std::vector<double> u{0};
  for (int step = -4000; step < -24; ++step) u.push_back(std::exp2(step / 4.0));
  for (int step = 16; step <= 1024; ++step) u.push_back(step / 1024.0);
  return u;
}

/// The slope of log g against log u, at the smallest u where g has kept its digits.
double exponent_at_zero(const Distortion::Function& g) {
  const std::array<double, 6> u{0x1p-500, 0x1p-400, 0x1p-160, 0x1p-100, 0x1p-36, 0x1p-28};
  std::array<double, 6> value = u;
  g(value.data(), value.size());
  for (std::size_t k = 0; k < u.size(); k += 2) {
    if (value[k] < 1e-300) continue;
    const double slope = std::log(value[k + 1] / value[k]) / std::log(u[k + 1] / u[k]);
    return std::round(slope * 1e5) / 1e5;
  }
  return kInfinity;
}

/// min(1, u / tail)^gamma, in place. What lies outside the kernels' range is left to `pow`.
void power_of_share(double tail, double gamma, double* u, std::size_t count) {
  const kernels::Table& table = kernels::active();
  alignas(64) std::array<double, kernels::kBlock> powers;
  for (std::size_t i = 0; i < count; ++i) powers[i] = u[i] = std::min(u[i] / tail, 1.0);
  table.log(powers.data(), count, powers.data());
  table.combine(gamma, powers.data(), 0, u, count, powers.data());
  table.exp(powers.data(), count, powers.data());
  for (std::size_t i = 0; i < count; ++i)
    u[i] = u[i] > 1e-300 && powers[i] > 1e-300 ? powers[i] : std::pow(u[i], gamma);
}

}  // namespace

Distortion::Distortion(Function g, bool concurrent) : g_(std::move(g)), concurrent_(concurrent) {
  require(static_cast<bool>(g_), "g is empty; give a function of the tail probability.");
  static const std::vector<double> u = probes();
  std::vector<double> value = u;
  apply(value.data(), value.size());
  require(std::abs(value.front()) <= kRounding, "g(0) is ", value.front(),
          "; a distortion needs g(0) = 0.");
  require(std::abs(value.back() - 1) <= kRounding, "g(1) is ", value.back(),
          "; a distortion needs g(1) = 1.");
  for (std::size_t k = 1; k < u.size(); ++k) {
    require(value[k] >= value[k - 1] - kRounding, "g(", u[k], ") is ", value[k], ", after g(",
            u[k - 1], ") = ", value[k - 1], "; a distortion must be a number that never falls.");
    if (value[k] < 1e-6) depth_ = u[k];
    if (value[k] >= value.back()) reach_ = std::min(reach_, u[k]);
  }
  exponent_ = exponent_at_zero(g_);
}

Distortion Distortion::power_tail(double level, double gamma) {
  const double tail = tail_of(level);
  require(gamma > 0 && gamma < kInfinity, "gamma is ", gamma, "; give a positive number.");
  Distortion measure(
      [tail, gamma](double* u, std::size_t count) {
        for (std::size_t start = 0; start < count; start += kernels::kBlock)
          power_of_share(tail, gamma, u + start, std::min(kernels::kBlock, count - start));
      },
      true);
  measure.reach_ = tail;
  measure.exponent_ = gamma;
  return measure;
}

}  // namespace quantail
