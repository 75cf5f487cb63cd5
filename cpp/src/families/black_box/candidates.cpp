#include "families/black_box/candidates.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::black_box {
namespace {

Component tilt_at(const Guide& guide, double depth) {
  constexpr double kLeastVariance = 0.6;  // a narrow tilt has huge weights where the guide is wrong
  const QuadraticForm& form = guide.along_axes;
  const double aim = std::min(form.upper_quantile(numeric::normal_tail(depth)),
                              form.supremum() - 1e-9 * form.scale());
  const double theta = form.tilt(aim, TiltRule::ghs);
  Component tilt{{}, {}, 1, form};
  for (std::size_t j = 0; j < form.size(); ++j) {
    const double variance = 1 / (1 - 2 * theta * form.quadratic()[j]);
    tilt.centre.push_back(theta * form.linear()[j] * variance);
    tilt.scale.push_back(std::sqrt(std::max(variance, guide.fit > 0.995 ? 0 : kLeastVariance)));
  }
  return tilt;
}

/// The true distribution, with its first `count` axes widened until it is usually this deep.
Component widened(std::size_t size, std::size_t count, double depth) {
  Component component = Component::spread(size, 1);
  std::fill_n(component.scale.begin(), count,
              std::sqrt(1 + std::pow(std::max(depth, 1.0), 2) / static_cast<double>(count)));
  return component;
}

/// How much each region counts at a level, beside the one that counts most.
Vector region_weights(const std::vector<lines::Region>& regions, const Vector& distances,
                      double level, bool means) {
  const double nearest = *std::min_element(distances.begin(), distances.end());
  Vector weights(regions.size()), excesses(regions.size());
  for (std::size_t r = 0; r < regions.size() && means; ++r)
    excesses[r] = regions[r].excess_over(level);
  const double largest = *std::max_element(excesses.begin(), excesses.end());
  // The power of 2/3 evens the shares out, since the rays give them only roughly.
  for (std::size_t r = 0; r < regions.size(); ++r) {
    weights[r] = std::exp((nearest * nearest - distances[r] * distances[r]) / 3);
    if (largest > 0 && largest < kInfinity)
      weights[r] = std::max(weights[r], std::pow(excesses[r] / largest, 2.0 / 3));
  }
  return weights;
}

}  // namespace

Candidates::Candidates(std::size_t size, const Guide* guide, double depth)
    : axes(guide != nullptr ? guide->axes : numeric::identity(size)) {
  // In more dimensions than this, a widened distribution seldom meets any one region.
  constexpr std::size_t kMostWidened = 6, kLeadingAxes = 4;
  constexpr double kFaithful =
      0.9995;  // a fit at which the guide misranks hardly any pilot's point
  list = {{{Component::spread(size, 1)}, 0.15}, {{widened(size, size, depth)}, 0.1}};
  if (guide == nullptr) return;
  if (size > kMostWidened) {
    list.back().trial /= 2;
    list.push_back({{widened(size, kLeadingAxes, depth)}, 0.1});
  }
  list.back().guard = guide->fit < kFaithful;
  list.front().components[0].score = list.back().components[0].score = guide->along_axes;
}

void Candidates::add_tilts(const Guide& guide, const std::vector<Rung>& rungs, bool deeper) {
  constexpr double kShallowest = 0.2, kLeastGap = 0.3;  // in deviations; nearer tilts are alike
  Vector depths;
  const auto consider = [&](double depth) {
    const auto near = [&](double other) { return std::abs(depth - other) <= kLeastGap; };
    if (depth > kShallowest && std::none_of(depths.begin(), depths.end(), near))
      depths.push_back(std::min(depth, lines::kDeepest));
  };
  for (const Rung& rung : rungs) consider(rung.depth);
  const std::size_t basic = depths.size();
  const double first = rungs.front().depth, last = rungs.back().depth;
  consider(first + 0.6);
  for (const double depth : deeper ? Vector{last + 1.5, last + 3} : Vector{}) consider(depth);
  for (const double depth : guide.exact ? Vector{} : Vector{0.85 * first, 0.6 * first})
    consider(depth);
  for (std::size_t k = 0; k < depths.size(); ++k) {
    const double share = (k < basic ? 2 : 1) / static_cast<double>(depths.size() + basic);
    list.push_back({{tilt_at(guide, depths[k])}, share, k < basic});
  }
}

Component Candidates::shift(const Vector& direction, double distance, double share) const {
  constexpr double kPast = 0.2;  // about where the mean of a normal tail lies beyond its edge
  const Vector turned = direction * axes;
  Component component{turned, Vector(turned.size(), 1), share,
                      QuadraticForm(0, turned, Vector(turned.size()))};
  for (double& x : component.centre) x *= distance + kPast;
  return component;
}

void Candidates::add_shifts(const std::vector<lines::Region>& regions,
                            const std::vector<Rung>& rungs, bool means) {
  constexpr double kEvenShare = 0.1;  // for all alike, since a ray that is askew makes one seem far
  constexpr double kLeastWeight = 1e-3;
  const std::size_t count = std::min(rungs.size(), std::max<std::size_t>(2, 64 / regions.size()));
  for (std::size_t k = 0; k < count; ++k) {
    double level = rungs[k].loss.value_or(-kInfinity);
    for (std::size_t r = 0; r < regions.size() && !rungs[k].loss; ++r)
      level = std::max(level, regions[r].loss_at(rungs[k].depth));
    Vector distances(regions.size());
    for (std::size_t r = 0; r < regions.size(); ++r) distances[r] = regions[r].distance_to(level);
    // Then the rays do not tell the whole loss.
    if (*std::min_element(distances.begin(), distances.end()) > rungs[k].depth + 2.5)
      distances.assign(regions.size(), rungs[k].depth);
    const Vector weights = region_weights(regions, distances, level, means);
    Candidate candidate{{}, 0.6 / static_cast<double>(count)};
    double total = 0;
    for (std::size_t r = 0; r < regions.size(); ++r) {
      if (!(weights[r] > kLeastWeight)) continue;
      candidate.components.push_back(shift(regions[r].direction, distances[r], weights[r]));
      total += weights[r];
    }
    const auto size = static_cast<double>(candidate.components.size());
    for (Component& component : candidate.components)
      component.share = (1 - kEvenShare) * component.share / total + kEvenShare / size;
    candidate.basic = size > 1;
    list.push_back(std::move(candidate));
  }
}

samplers::Shares Candidates::trial() const {
  samplers::Shares shares;
  for (const Candidate& candidate : list) shares.push_back(candidate.trial);
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share /= total;
  return shares;
}

Mixture Candidates::mixture(const samplers::Shares& shares) const {
  Mixture mixed{axes, {}};
  for (std::size_t c = 0; c < list.size(); ++c) {
    if (shares[c] == 0) continue;
    for (const Component& component : list[c].components)
      mixed.components.emplace_back(component).share *= shares[c];
  }
  return mixed;
}

}  // namespace quantail::black_box
