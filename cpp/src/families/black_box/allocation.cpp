#include "families/black_box/allocation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "require.hpp"

namespace quantail::black_box {
namespace {

using samplers::Shares;

constexpr std::size_t kEffortBins = 8;  // a pilot cannot fix the variance in finer ones
constexpr double kPruned = 0.02;        // a share; few components leave each more room for strata
constexpr double kBasicShare = 0.1;    // of the regions and aims, whose losses a pilot may overlook
constexpr double kUntriedShare = 0.6;  // of those that it has had no chance to see
constexpr double kGuardShare = 0.08;   // a few of its draws then meet a region that was misjudged

class Allocator {
 public:
  Allocator(const Pilots& pilots, const std::vector<Measure>& measures,
            const Candidates& candidates)
      : pilots_(&pilots),
        coordinates_(pilots.points * candidates.axes),
        densities_{0, pilots.points.rows},
        trial_(candidates.trial()),
        squares_(pilots.points.rows) {
    for (const Candidate& candidate : candidates.list)
      densities_.append(density(candidate.components));
    densities_ = numeric::transposed(densities_);
    const Vector mixed = densities_ * trial_;
    for (const Measure& measure : measures) add_terms(measure, mixed);
  }

  [[nodiscard]] double effective_points() const { return effective_size_; }

  [[nodiscard]] Shares fitted(double defensive, double trial_weight) const {
    return samplers::fit_shares(trial_, densities_.entries, squares_,
                                {defensive, kPruned, trial_weight});
  }

  /// Each half of the points tests the shares that the other half would choose.
  [[nodiscard]] double gain() const {
    double plain = 0, moment = 0;
    for (std::size_t half = 0; half < 2; ++half) {
      Vector choosing = squares_;
      for (std::size_t i = half; i < choosing.size(); i += 2) choosing[i] = 0;
      const Vector mixed = densities_ * samplers::fit_shares(trial_, densities_.entries, choosing,
                                                             {0, kPruned, 0.1});
      for (std::size_t i = half; i < mixed.size(); i += 2) {
        moment += squares_[i] / mixed[i];
        plain += squares_[i] / densities_[i][0];
      }
    }
    return moment > 0 ? plain / moment : 1;
  }

  /// Neyman's allocation over a component's strata, with a floor.
  [[nodiscard]] Vector efforts(Component component, const Shares& shares) const {
    component.share = 1;
    const Vector weights = density({component}), mixed = densities_ * shares;
    if (!component.score || effective_size(weights) < 25 * kEffortBins) return {1.0};
    const std::vector<std::size_t> bins = bins_of(*component.score, weights);
    Vector variances(kEffortBins + 2), deviations(kEffortBins);  // with an empty bin at each end
    for (const Vector& terms : terms_) {
      std::array<double, kEffortBins> masses{}, sums{}, squares{};
      for (std::size_t i = 0; i < bins.size(); ++i) {
        const double value = terms[i] / mixed[i];
        masses[bins[i]] += weights[i];
        sums[bins[i]] += weights[i] * value;
        squares[bins[i]] += weights[i] * value * value;
      }
      for (std::size_t b = 0; b < kEffortBins; ++b)
        variances[b + 1] += std::max(squares[b] - sums[b] * sums[b] / (masses[b] + 1e-300), 0.0);
    }
    for (std::size_t b = 0; b < kEffortBins; ++b)
      deviations[b] = std::sqrt(0.7 * variances[b + 1] + 0.15 * (variances[b] + variances[b + 2]));
    const double mean = std::accumulate(deviations.begin(), deviations.end(), 0.0) / kEffortBins;
    for (double& deviation : deviations) deviation = std::fmax(deviation / mean, 0.25);
    return deviations;
  }

 private:
  /// Over the pilots' own.
  [[nodiscard]] Vector density(const std::vector<Component>& components) const {
    Vector values = log_densities(components, coordinates_);
    const double log_size = std::log(values.size());
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] =
          std::exp(std::clamp(values[i] + pilots_->log_ratios[i] - log_size, -200.0, 200.0));
    return values;
  }

  /// Each measure counts by its second moment over that of the trial mixture.
  void add_terms(const Measure& measure, const Vector& mixed) {
    Vector terms = influence_of(pilots_->sample, measure);
    double largest = 0, moment = 0;
    for (std::size_t i = 0; i < terms.size(); ++i)
      largest = std::max(largest, std::abs(terms[i] *= pilots_->sample.weight(i)));
    effective_size_ = std::min(effective_size_, effective_size(terms));
    if (largest == 0) return;
    for (std::size_t i = 0; i < terms.size(); ++i)
      moment += std::pow(terms[i] /= largest, 2) / mixed[i];
    for (std::size_t i = 0; i < terms.size(); ++i)
      squares_[i] += std::pow(terms[i] /= std::sqrt(moment), 2);
    terms_.push_back(std::move(terms));
  }

  /// Each point's bin of the score, of equal weight.
  [[nodiscard]] std::vector<std::size_t> bins_of(const QuadraticForm& score,
                                                 const Vector& weights) const {
    Vector scores(weights.size());
    for (std::size_t i = 0; i < scores.size(); ++i) {
      for (std::size_t j = 0; j < score.size(); ++j) {
        const double z = coordinates_[i][j];
        scores[i] += z * (score.linear()[j] + score.quadratic()[j] * z);
      }
    }
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    std::vector<std::size_t> bins(weights.size());
    double passed = 0;
    for (const std::size_t i : rising_order(scores)) {
      const double middle = (passed + weights[i] / 2) / total;
      bins[i] = std::min(static_cast<std::size_t>(middle * kEffortBins), kEffortBins - 1);
      passed += weights[i];
    }
    return bins;
  }

  const Pilots* pilots_;
  Matrix coordinates_, densities_;  // a row for each point
  Shares trial_;
  std::vector<Vector> terms_;  // for each measure that the pilots have seen
  Vector squares_;
  double effective_size_ = kInfinity;
};

/// Adds `amount` to the shares of the marked candidates, in proportion to their trial shares.
void add_to_marked(const Candidates& candidates, bool Candidate::* mark, double amount,
                   Shares& shares) {
  double total = 0;
  for (const Candidate& candidate : candidates.list) total += candidate.*mark ? candidate.trial : 0;
  for (std::size_t c = 0; c < shares.size(); ++c) {
    if (candidates.list[c].*mark) shares[c] += amount * candidates.list[c].trial / total;
  }
}

}  // namespace

Allocation allocate(const Pilots& pilots, const std::vector<Measure>& measures,
                    const Candidates& candidates, double least_plain) {
  const Allocator allocator(pilots, measures, candidates);
  // The less that the pilots have seen or gained, the less their fit counts.
  const double gain = allocator.gain(), doubt = 10 / (allocator.effective_points() + 10);
  const double plain = std::min(std::max({least_plain, 0.7 / gain, 0.6 * doubt * doubt}), 0.9);
  Shares shares = allocator.fitted(plain, doubt > 0.1 ? doubt : 0);
  add_to_marked(candidates, &Candidate::basic, kBasicShare, shares);
  add_to_marked(candidates, &Candidate::untried, kUntriedShare, shares);
  add_to_marked(candidates, &Candidate::guard, kGuardShare, shares);
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share /= total;
  Mixture mixture = candidates.mixture(shares);
  for (Component& component : mixture.components) {
    if (component.share > 0.1) component.efforts = allocator.efforts(component, shares);
  }
  return {std::move(mixture), gain, allocator.effective_points()};
}

}  // namespace quantail::black_box
