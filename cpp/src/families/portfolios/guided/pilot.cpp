#include "families/portfolios/guided/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "samplers/shares.hpp"

namespace quantail::guided {

constexpr double kTrialWeight = 0.15;  // in the fitted shares, against the pilot's noise

Pilot::Pilot(const Model& model, const GuideMixture& mixture, std::uint64_t seed, std::size_t size,
             const Execution& execution)
    : size_(size),
      dimension_(model.guide.size()),
      variables_(size * dimension_),
      densities_(size * mixture.components.size()) {
  constexpr std::size_t kPart = 4 * kTile;  // scenarios in one thread's task
  const std::size_t count = mixture.components.size();
  for (const Component& component : mixture.components) shares_.push_back(component.share);
  const Densities densities(dimension_, model.guide.df(), mixture.sampled_df);
  const auto draw = [&](std::size_t first, std::size_t drawn, double* losses, double* log_ratios) {
    const std::size_t last = first + drawn;
    mixture.draw(model, seed, first, drawn,
                 {losses, log_ratios, variables_.data() + first * dimension_});
    std::vector<double> tile(dimension_ * kTile);
    std::vector<Row> ratios(count);
    for (std::size_t i = first; i < last; ++i) {
      if (i % kTile == 0) {
        rows_to_tile(variables_.data() + i * dimension_, std::min(kTile, last - i), dimension_,
                     tile.data());
        densities.log_ratios(mixture.components, tile.data(), ratios.data());
      }
      for (std::size_t c = 0; c < count; ++c) {
        densities_[i * count + c] = std::exp(ratios[c][i % kTile] + log_ratios[i - first]);
      }
    }
  };
  ranked_ = {size, kPart, execution, draw};
}

Component Pilot::fit_tail(double loss) const {
  const std::size_t count = std::min(size_, std::max<std::size_t>(ranked_.count_above(loss), 20));
  std::vector<double> weights = ranked_.top_weights(count);
  samplers::cap_weights(weights, count / 4);
  const double points = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= points;

  std::vector<double> centre(dimension_), scale(dimension_);
  for (std::size_t j = 0; j < dimension_; ++j) {
    const auto x = [&](std::size_t k) { return variables_[ranked_.point(k) * dimension_ + j]; };
    for (std::size_t k = 0; k < count; ++k) centre[j] += weights[k] * x(k);
    for (std::size_t k = 0; k < count; ++k)
      scale[j] += 1.25 * weights[k] * std::abs(x(k) - centre[j]);
  }
  const auto rank = static_cast<double>(dimension_);
  const double noise = std::inner_product(scale.begin(), scale.end(), scale.begin(), 0.0) / points;
  const double signal = std::inner_product(centre.begin(), centre.end(), centre.begin(), 0.0);
  const double pooled = std::accumulate(scale.begin(), scale.end(), 0.0) / rank;
  const double trust = points / (points + 2 * (rank - 1));
  for (std::size_t j = 0; j < dimension_; ++j) {
    if (dimension_ > 2) centre[j] *= signal > noise ? 1 - noise / signal : 0;
    scale[j] = std::max((trust * scale[j] + (1 - trust) * pooled) * (1 + 0.5 / rank), 1e-9);
  }
  return component_of(std::move(centre), std::move(scale));
}

void Pilot::set_targets(const std::vector<double>& losses, bool excess) {
  effective_sample_size_ = static_cast<double>(size_);
  for (const double cut : losses) {
    for (int power = 0; power <= int{excess}; ++power) {
      std::vector<double> terms(size_);
      for (std::size_t i = 0; i < size_; ++i) {
        const double over = ranked_.loss(i) - cut;
        if (over > 0) terms[i] = ranked_.weight(i) * std::pow(over, power);
      }
      const double sum = std::accumulate(terms.begin(), terms.end(), 0.0);
      if (!(sum > 0 && sum < kInfinity)) {
        effective_sample_size_ = 0;
        continue;
      }
      for (double& term : terms) term /= sum;
      const double squares = std::inner_product(terms.begin(), terms.end(), terms.begin(), 0.0);
      for (double& term : terms) term /= std::sqrt(squares);
      if (power == 0) effective_sample_size_ = std::min(effective_sample_size_, 1 / squares);
      terms_.push_back(std::move(terms));
    }
  }
}

double Pilot::density(std::size_t point, const std::vector<double>& shares) const {
  return std::inner_product(shares.begin(), shares.end(), &densities_[point * shares.size()], 0.0);
}

std::vector<double> Pilot::best_shares(double floor) const {
  std::vector<double> squares(size_);
  for (const std::vector<double>& terms : terms_) {
    for (std::size_t i = 0; i < size_; ++i) squares[i] += terms[i] * terms[i];
  }
  return samplers::fit_shares(shares_, densities_, squares, {floor, 0, kTrialWeight});
}

void Pilot::classify(const std::vector<Component>& components) {
  strata_.assign(components.size(), std::vector<std::uint8_t>(size_ + kTile));
  std::vector<double> tile(dimension_ * kTile);
  for (std::size_t c = 0; c < components.size(); ++c) {
    const Component& component = components[c];
    for (std::size_t i = 0; i < size_ && !component.probabilities.empty(); i += kTile) {
      rows_to_tile(variables_.data() + i * dimension_, std::min(kTile, size_ - i), dimension_,
                   tile.data());
      for (std::size_t k = 0; k < tile.size(); ++k) {
        tile[k] = (tile[k] - component.centre[k / kTile]) * component.inverse_scale[k / kTile];
      }
      component.classify(tile.data(), &strata_[c][i]);
    }
  }
}

// Every point speaks for the component, weighted by the ratio of its density to the pilot's.
std::vector<double> Pilot::variances(const std::vector<double>& shares, std::size_t component,
                                     std::size_t strata, std::optional<std::size_t> target) const {
  std::vector<double> mass(strata), squares(strata), sums(strata * terms_.size());
  for (std::size_t i = 0; i < size_; ++i) {
    const std::size_t k = strata_[component][i];
    const double weight = densities_[i * shares.size() + component];
    mass[k] += weight;
    double mixed = 0;  // found only for a point in the tail
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      if (terms_[t][i] == 0 || target.value_or(t) != t) continue;
      if (mixed == 0) mixed = density(i, shares);
      const double y = terms_[t][i] / mixed;
      sums[k * terms_.size() + t] += weight * y;
      squares[k] += weight * y * y;
    }
  }
  const double mean = target
                          ? std::accumulate(terms_[*target].begin(), terms_[*target].end(), 0.0) /
                                static_cast<double>(size_)
                          : 1;
  for (std::size_t k = 0; k < strata; ++k) {
    if (!(mass[k] > 0)) continue;
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      squares[k] -= sums[k * terms_.size() + t] * sums[k * terms_.size() + t] / mass[k];
    }
    squares[k] = std::max(squares[k], 0.0) / mass[k] / (mean * mean);
  }
  return squares;
}

double Pilot::variance(const GuideMixture& mixture, const Execution& execution,
                       std::optional<std::size_t> target) const {
  constexpr double kNegligible = 1e-6;  // a share that no block would draw from
  const std::vector<double> shares = mixture.shares();
  std::vector<double> parts(shares.size());
  parallel::parallel_for(parts.size(), execution, [&](std::size_t c) {
    if (shares[c] < kNegligible) return;
    const std::vector<double>& chances = mixture.components[c].probabilities;
    const std::vector<double>& effort = mixture.components[c].effort;
    const std::vector<double> each =
        variances(shares, c, std::max<std::size_t>(chances.size(), 1), target);
    const double total = std::accumulate(effort.begin(), effort.end(), 0.0);
    if (chances.empty()) parts[c] = each[0];
    for (std::size_t k = 0; k < chances.size(); ++k)
      parts[c] +=
          chances[k] * each[k] / std::min(effort[k] / total / chances[k], mixture.candidates);
  });
  return std::inner_product(parts.begin(), parts.end(), shares.begin(), 0.0);
}

}  // namespace quantail::guided
