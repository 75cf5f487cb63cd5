#include "families/black_box/planner.hpp"

#include <algorithm>
#include <cmath>

#include "families/black_box/allocation.hpp"
#include "numeric/student.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail::black_box {
namespace {

constexpr double kLeastFit = 0.05;     // a guide under it is no better than chance
constexpr double kLeastGain = 1.4;     // in variance; a pilot can show a smaller one by chance
constexpr std::size_t kMostSobol = 6;  // coordinates; with a guide, its strata do as well or better
constexpr double kUsualDepth = 3;      // for a threshold of which nothing is known

bool is_the_loss(const Guide& guide, const Pilots& pilots) {
  const auto [least, most] = std::minmax_element(pilots.losses.begin(), pilots.losses.end());
  const double slack = 1e-5 * (*most - *least);
  const Vector values = guide.at(pilots.points);
  return std::equal(values.begin(), values.end(), pilots.losses.begin(),
                    [&](double a, double b) { return std::abs(a - b) <= slack; });
}

}  // namespace

Planner::Planner(std::size_t dimension, std::vector<Measure> measures, std::size_t size)
    : measures_(std::move(measures)), size_(size), pilots_(dimension) {}

void Planner::learn(Stage& stage, const double* losses) {
  pilots_.add(stage, losses);
  refit();
  if (scouts) scouts->judge(outlook());
}

void Planner::adopt(lines::Survey survey) {
  survey_ = std::move(survey);
  if (!survey_.basis.empty() && pilots_.points.columns > 2) refit();
}

void Planner::refit() {
  constexpr std::size_t kMostFound = 8, kMostAxes = 2;  // directions, whose products are tried
  const Matrix& points = pilots_.points;
  if (guide_ && guide_->exact && is_the_loss(*guide_, pilots_)) return;
  if (!guide_ || guide_->exact) {
    guide_ = fit_guide(points, pilots_.losses, Vector(points.rows, 1), {});
    if (guide_->exact) return;
  }
  const std::vector<Rung> aims = rungs();
  Vector weights = pilots_.relevance(aims.front().depth, aims.back().depth,
                                     guide_->fit > kLeastFit ? guide_->at(points) : Vector());
  std::vector<Vector> directions = survey_.basis;
  directions.resize(std::min(directions.size(), kMostFound));
  const Matrix axes = numeric::transposed(guide_->axes);
  for (std::size_t k = 0; k < std::min(kMostAxes, axes.rows); ++k)
    directions.emplace_back(axes[k], axes[k] + axes.columns);
  guide_ = fit_guide(points, pilots_.losses, std::move(weights), directions);
}

const Guide* Planner::exact_guide() const { return guide_ && guide_->exact ? &*guide_ : nullptr; }

const Guide* Planner::usable_guide() const {
  return guide_ && guide_->along_axes.scale() > 0 && guide_->fit > kLeastFit ? &*guide_ : nullptr;
}

std::vector<lines::Target> Planner::first_targets() const {
  std::vector<lines::Target> targets;
  targets.reserve(measures_.size());
  for (const Measure& measure : measures_) targets.push_back(lines::targets_of({measure}).front());
  return targets;
}

double Planner::depth_of_threshold(double threshold) const {
  if (const Guide* guide = exact_guide()) {
    const double excess = threshold - guide->constant;
    return excess < guide->along_axes.supremum() ? depth_of(guide->along_axes.survival(excess))
                                                 : kUsualDepth;
  }
  if (pilots_.losses.empty()) return kUsualDepth;
  if (pilots_.effective_size_above(threshold) >= 4)
    return depth_of(pilots_.sample.tail_at(threshold));
  double nearest = kInfinity;
  for (const lines::Region& region : survey_.regions)
    nearest = std::min(nearest, region.distance_to(threshold));
  if (nearest < lines::kDeepest) return nearest;
  // Else a little beyond the worst fiftieth of the pilots.
  return std::min(depth_of(pilots_.sample.tail_at(quantile_of(pilots_.losses, 0.98))) + 0.5, 8.0);
}

std::vector<Rung> Planner::rungs() const {
  constexpr double kLeastGap = 0.4;  // in deviations; one tilt serves nearer ones
  std::vector<Rung> all, distinct;
  for (const lines::Target& target : lines::targets_of(measures_)) {
    Rung rung{target.threshold ? depth_of_threshold(*target.threshold) : target.depth,
              target.threshold};
    if (!rung.loss && !pilots_.losses.empty()) {
      const double loss = pilots_.sample.quantile(numeric::normal_tail(rung.depth));
      if (pilots_.effective_size_above(loss) > 10) rung.loss = loss;
    }
    all.push_back(rung);
  }
  std::stable_sort(all.begin(), all.end(),
                   [](const Rung& a, const Rung& b) { return a.depth < b.depth; });
  for (const Rung& rung : all) {
    if (distinct.empty() || rung.depth > distinct.back().depth + kLeastGap)
      distinct.push_back(rung);
  }
  return distinct;
}

Outlook Planner::outlook() const {
  const Rung first = rungs().front();
  const Guide* guide = usable_guide();
  if (first.loss) return {first.depth, *first.loss, guide};
  if (guide != nullptr && guide->exact)
    return {first.depth, guide->value_at_depth(first.depth), guide};
  // The pilots have yet to reach the tail, so the quantile function is continued as a line.
  const auto loss_at = [&](double depth) {
    return pilots_.sample.quantile(numeric::normal_tail(depth));
  };
  const double seen = std::min(first.depth, 1.8), slope = loss_at(seen) - loss_at(seen - 1);
  return {first.depth, loss_at(seen) + slope * (first.depth - seen), guide};
}

Candidates Planner::candidates() const {
  const Guide* guide = usable_guide();
  const std::vector<Rung> aims = rungs();
  const bool means = samplers::weighs_excess(measures_);
  Candidates all(pilots_.points.columns, guide, aims.front().depth);
  if (guide != nullptr) all.add_tilts(*guide, aims, means && aims.size() < 3);
  if (!survey_.regions.empty()) all.add_shifts(survey_.regions, aims, means);
  if (scouts) scouts->add_shifts(aims, all);
  return all;
}

Mixture Planner::trial() const {
  const Candidates all = candidates();
  Mixture mixture = all.mixture(all.trial());
  for (Component& component : mixture.components) component.score.reset();
  return mixture;
}

Plan Planner::plan() const {
  constexpr double kSeenPlainly = 30;  // scenarios in the tail, which would show any region of it
  const Guide* guide = usable_guide();
  const double fit = guide != nullptr ? guide->fit : 0;
  const bool incomplete = scouts ? scouts->may_miss_losses(outlook()) : !survey_.complete;
  const std::size_t regions = scouts ? scouts->region_count() : survey_.regions.size();
  const double least_plain = incomplete && !scouts ? 0.3 : guide != nullptr ? 0.03 : 0.07;
  Allocation allocation = allocate(pilots_, measures_, candidates(), least_plain);
  if (allocation.gain < kLeastGain && fit < 0.5 && allocation.effective_size > 0 &&
      !(scouts && regions > 0)) {
    Mixture plain = Mixture::plain(pilots_.points.columns);
    plain.sobol = pilots_.points.columns <= kMostSobol;
    return {std::move(plain), fit, allocation.effective_size, 0, true};
  }
  const double seen = allocation.mixture.components[0].share * static_cast<double>(size_) *
                      numeric::normal_tail(rungs().front().depth);
  // The scouts leave the size of what they miss unknown, and a rare region may rule a mean.
  const bool unseen = seen < kSeenPlainly || (scouts && samplers::weighs_excess(measures_));
  return {std::move(allocation.mixture), fit, allocation.effective_size, regions, false,
          incomplete && unseen};
}

}  // namespace quantail::black_box
