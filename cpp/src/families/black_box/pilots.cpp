#include "families/black_box/pilots.hpp"

#include <algorithm>
#include <cmath>

#include "require.hpp"

namespace quantail::black_box {

void Pilots::add(Stage& stage, const double* stage_losses) {
  Matrix fresh{stage.size(), points.columns};
  stage.draw(0, stage.size(), fresh[0]);
  Vector earlier(fresh.rows, -kInfinity);
  for (const auto& [mixture, size] : stages_) {
    const Vector logs = log_densities(mixture.components, fresh * mixture.axes);
    for (std::size_t i = 0; i < fresh.rows; ++i)
      earlier[i] = log_add(earlier[i], logs[i] + std::log(size));
  }
  const std::size_t known = points.rows;
  stages_.emplace_back(stage.mixture(), stage.size());
  points.append(fresh.entries);
  losses.insert(losses.end(), stage_losses, stage_losses + fresh.rows);
  densities_.insert(densities_.end(), earlier.begin(), earlier.end());
  const Vector logs = log_densities(stage.mixture().components, points * stage.mixture().axes);
  const Vector& own_ratios = stage.log_ratios();
  log_ratios.resize(points.rows);
  for (std::size_t i = 0; i < points.rows; ++i) {
    if (i >= known) strata_.push_back(own_ratios[i - known] + logs[i]);
    densities_[i] = log_add(densities_[i], logs[i] + std::log(fresh.rows));
    log_ratios[i] = strata_[i] - densities_[i] + std::log(points.rows);
  }
  sample = {losses, log_ratios};
}

Vector Pilots::relevance(double shallowest, double deepest, const Vector& ranking) const {
  constexpr double kLead = 0.7;  // in deviations: the fit starts so far before the tail, and fades
  constexpr double kFloor = 0.01;  // keeps the body in the fit
  constexpr double kRemote = 0.1;  // for the widened first stage, and for points far past the tail
  Vector depths = tails_of(sample);
  const Vector ranked = ranking.empty() ? depths : tails_of({ranking, log_ratios});
  for (std::size_t i = 0; i < depths.size(); ++i)
    depths[i] = std::clamp(std::min(depths[i], ranked[i]), 1e-300, 1 - 1e-9);
  for (double& x : depths) x = x < 0.5 ? depth_of(x) : -depth_of(1 - x);
  const double start = std::min(shallowest - kLead, quantile_of(depths, 0.75));
  Vector weights(depths.size());
  for (std::size_t i = 0; i < depths.size(); ++i) {
    const bool remote = (stages_.size() > 1 && i < stages_[0].second) || depths[i] > deepest + 3;
    weights[i] = (std::exp(-std::pow(std::max(start - depths[i], 0.0), 2) / kLead) + kFloor) *
                 (remote ? kRemote : 1);
  }
  return weights;
}

}  // namespace quantail::black_box
