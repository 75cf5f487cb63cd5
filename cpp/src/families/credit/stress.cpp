#include "families/credit/stress.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::credit {
namespace {

constexpr std::size_t kMostStresses = 12;    // the weights grow uneven with each
constexpr double kLeastProbability = 1e-12;  // of all together

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

Stress::Stress(std::vector<FactorStress> stresses, std::size_t factors) {
  require(stresses.size() <= kMostStresses, "there are ", stresses.size(),
          " stresses; give at most ", kMostStresses, ".");
  for (const auto& [direction, probability] : stresses) {
    require(direction.size() == factors && std::abs(dot(direction, direction) - 1) < 1e-9,
            "a stress needs a direction of unit length in the ", factors, " factors.");
    require(probability >= kLeastProbability && probability < 1, "a stress has the probability ",
            probability, "; give 1e-12 or more, and less than 1.");
  }
  // With the severest first, the later bounds are seldom far out, and the weights are even.
  std::stable_sort(stresses.begin(), stresses.end(),
                   [](const auto& a, const auto& b) { return a.probability < b.probability; });
  for (FactorStress& stress : stresses) {
    Axis axis{std::move(stress.direction), {}, numeric::normal_above(stress.probability)};
    for (const Axis& other : axes_) {
      axis.earlier.push_back(dot(axis.direction, other.direction));
      for (std::size_t j = 0; j < factors; ++j)
        axis.direction[j] -= axis.earlier.back() * other.direction[j];
    }
    const double length = std::sqrt(dot(axis.direction, axis.direction));
    require(length > 1e-6, "a stressed index follows from the others; leave it out.");
    for (double& x : axis.direction) x /= length;
    for (double& x : axis.earlier) x /= length;
    axis.bound /= length;
    axes_.push_back(std::move(axis));
  }
  if (empty()) return;
  probability_ = probability();
  require(probability_ >= kLeastProbability * 0.99, "the stresses hold together with a chance of ",
          probability_, "; give milder ones.");
}

// By Richtmyer's points, which are folded to make the integrand periodic: to about 1e-5 of itself.
double Stress::probability() const {
  constexpr std::array<double, kMostStresses> kPrimes{2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37};
  const std::size_t count = axes_.size() > 1 ? 1 << 15 : 1;
  std::vector<double> coordinates(axes_.size());
  double sum = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const double place = static_cast<double>(k) + 0.5;
    for (std::size_t j = 0; j < axes_.size(); ++j) {
      const double u = j == 0 ? place / static_cast<double>(count)
                              : std::abs(2 * std::fmod(place * std::sqrt(kPrimes[j]), 1) - 1);
      coordinates[j] = numeric::normal_above(u);
    }
    sum += truncate(coordinates);
  }
  return sum / static_cast<double>(count);
}

double Stress::truncate(std::vector<double>& coordinates) const {
  double weight = 1;
  for (std::size_t j = 0; j < axes_.size(); ++j) {
    const double mass = numeric::normal_tail(axes_[j].bound - dot(axes_[j].earlier, coordinates));
    coordinates[j] = numeric::normal_above(mass * numeric::normal_tail(coordinates[j]));
    weight *= mass;
  }
  return weight;
}

std::vector<double> Stress::coordinates_of(const double* z, std::size_t stride) const {
  std::vector<double> coordinates(axes_.size());
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    for (std::size_t j = 0; j < axes_[a].direction.size(); ++j)
      coordinates[a] += axes_[a].direction[j] * z[j * stride];
  }
  return coordinates;
}

double Stress::apply(double* z, std::size_t stride) const {
  if (empty()) return 1;
  const std::vector<double> before = coordinates_of(z, stride);
  std::vector<double> after = before;
  const double weight = truncate(after);
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    for (std::size_t j = 0; j < axes_[a].direction.size(); ++j)
      z[j * stride] += (after[a] - before[a]) * axes_[a].direction[j];
  }
  return axes_.size() == 1 ? 1 : std::max(weight / probability_, 1e-300);
}

void Stress::pull_back(const double* z, double* gradient) const {
  constexpr double kStep = 0.01;  // of a difference
  const std::vector<double> before = coordinates_of(z, 1), slopes = coordinates_of(gradient, 1);
  std::vector<double> after = before;
  truncate(after);
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    std::vector<double> moved = before;
    moved[a] += kStep;
    truncate(moved);
    const double change = slopes[a] * ((moved[a] - after[a]) / kStep - 1);
    for (std::size_t j = 0; j < axes_[a].direction.size(); ++j)
      gradient[j] += change * axes_[a].direction[j];
  }
}

}  // namespace quantail::credit
