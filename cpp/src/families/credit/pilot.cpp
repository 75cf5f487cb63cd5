#include "families/credit/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "samplers/shares.hpp"

namespace quantail::credit {
namespace {

constexpr double kLeastPoints = 12;  // effective ones, for a mean and a deviation
constexpr double kNarrowest = 0.08;  // deviation; the pilot's VaR is about that far off
constexpr double kPriorShare = 0.2;  // of the shares before the pilot, against a fit to its noise
constexpr double kWideShare = 0.2;   // of a shift stays as it was, and bounds its twins' weights

double sum_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

}  // namespace

Pilot::Pilot(const Book& book, const FactorMixture& mixture, std::uint64_t seed, std::size_t size,
             const Execution& execution)
    : size_(size), dimension_(book.groups.dimension()), variables_(size * dimension_) {
  constexpr std::size_t kPart = 128;  // scenarios in one thread's task
  const auto draw = [&](std::size_t first, std::size_t count, double* losses, double* log_ratios) {
    mixture.draw(book, seed, first, count, [&](std::size_t s, const Scenario& scenario) {
      losses[s] = scenario.loss;
      log_ratios[s] = scenario.log_ratio;
      std::copy(scenario.z.begin(), scenario.z.end(), &variables_[(first + s) * dimension_]);
    });
  };
  ranked_ = {size, kPart, execution, draw};
}

std::vector<Direction> Pilot::heaviest(double loss, std::size_t count) const {
  std::vector<std::pair<double, std::size_t>> points;
  for (std::size_t i = 0; i < size_; ++i) {
    if (ranked_.loss(i) >= loss) points.emplace_back(-ranked_.weight(i), i);
  }
  std::sort(points.begin(), points.end());
  std::vector<Direction> found;
  for (std::size_t k = 0; k < std::min(count, points.size()); ++k)
    found.emplace_back(z(points[k].second), z(points[k].second) + dimension_);
  return found;
}

std::vector<double> Pilot::responsibilities(const std::vector<Component>& components) const {
  const std::size_t count = components.size();
  std::vector<double> found(size_ * count);
  for (std::size_t i = 0; i < size_; ++i) {
    double* row = &found[i * count];
    const double square_length = std::inner_product(z(i), z(i) + dimension_, z(i), 0.0);
    for (std::size_t c = 0; c < count; ++c) row[c] = components[c].log_ratio(z(i), square_length);
    const double largest = *std::max_element(row, row + count);
    for (std::size_t c = 0; c < count; ++c)
      row[c] = components[c].share * std::exp(row[c] - largest);
    const double total = std::accumulate(row, row + count, 0.0);
    for (std::size_t c = 0; c < count; ++c) row[c] /= total;
  }
  return found;
}

std::optional<Component> Pilot::fit(Component component, const std::vector<double>& weights,
                                    double widening) const {
  const double total = sum_of(weights);
  if (!(total > 0) || component.scatter > 0) return std::nullopt;
  double squares = 0, mean = 0, second = 0, rest = 0;
  for (std::size_t i = 0; i < size_; ++i) {
    const double share = weights[i] / total,
                 t = std::inner_product(z(i), z(i) + dimension_, component.direction.begin(), 0.0);
    squares += share * share;
    mean += share * t;
    second += share * t * t;
    rest += share * (std::inner_product(z(i), z(i) + dimension_, z(i), 0.0) - t * t);
  }
  if (squares * kLeastPoints > 1) return std::nullopt;
  component.mean = mean;
  component.along = std::max(widening * std::sqrt(std::max(second - mean * mean, 0.0)), kNarrowest);
  if (dimension_ > 1)
    component.across = std::sqrt(std::max(rest / static_cast<double>(dimension_ - 1), 1.0));
  return component;
}

std::vector<Component> Pilot::refit(std::vector<Component> components, double loss,
                                    bool excess) const {
  const std::size_t count = components.size();
  std::vector<double> tail(size_), edge(size_);
  double mean_excess = 0;
  for (std::size_t i = 0; i < size_; ++i) {
    tail[i] = ranked_.loss(i) > loss ? ranked_.weight(i) : 0;
    mean_excess += tail[i] * (ranked_.loss(i) - loss);
  }
  if (ranked_.effective_sample_size(ranked_.count_above(loss)) < 4) return components;
  mean_excess /= sum_of(tail);
  for (std::size_t i = 0; i < size_; ++i) {
    const double over = (ranked_.loss(i) - loss) / mean_excess;
    edge[i] = ranked_.weight(i) * std::exp(-16 * over * over);  // within a quarter of that mean
    if (excess) tail[i] *= 1 + over;
  }
  const auto part_of = [&](const std::vector<double>& weights, const std::vector<double>& drew,
                           std::size_t c) {
    std::vector<double> part(size_);
    for (std::size_t i = 0; i < size_; ++i) part[i] = weights[i] * drew[i * count + c];
    return part;
  };
  const std::vector<Component> prior = components;
  samplers::Shares shares;
  for (const Component& component : prior) shares.push_back(component.share);
  std::vector<double> densities = responsibilities(prior), squares(size_);
  for (std::size_t k = 0; k < densities.size(); ++k) densities[k] /= shares[k % count];
  const double whole = sum_of(tail);
  for (std::size_t i = 0; i < size_; ++i) squares[i] = std::pow(tail[i] / whole, 2);
  shares = samplers::fit_shares(shares, densities, squares, {0, 0, kPriorShare});
  for (std::size_t c = 0; c < count; ++c) components[c].share = shares[c];
  const std::vector<double> drew = responsibilities(components);
  // Strata leave an error only where the outcome is in doubt, which is near the edge of the tail.
  const double edge_share = (excess ? 0.3 : 0.7) * (1 - kWideShare);
  for (std::size_t c = 0; c < count; ++c) {
    const double share = components[c].share;
    const auto add = [&](std::optional<Component> twin, double part) {
      if (!twin) return;
      twin->share = part * share;
      components[c].share -= twin->share;
      components.push_back(std::move(*twin));
    };
    add(fit(prior[c], part_of(edge, drew, c), 1.2), edge_share);
    add(fit(prior[c], part_of(tail, drew, c), 1.1), 1 - kWideShare - edge_share);
  }
  return components;
}

}  // namespace quantail::credit
