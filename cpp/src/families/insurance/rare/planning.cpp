#include "families/insurance/rare/planning.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "families/insurance/rare/pilot.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail::rare {
namespace {

// Shares that do not rest on a pilot, which may have missed a way to the loss. The true
// distribution keeps a tenth or more, which bounds every weight.
constexpr double kBroadShare = 0.06, kAloneShare = 0.1, kGuessShare = 0.14;
constexpr double kFittedShare = 0.6;
constexpr double kLeastTiltShare = 0.1;  // of the fitted share
constexpr int kMostPilots = 12;          // each gains a factor of about ten in the tail
constexpr double kRungsBeyondAim = 6;

using Ladder = std::vector<double>;

void add_scaled(const Ladder& ladder, double share, Ladder& sums) {
  const double total = std::accumulate(ladder.begin(), ladder.end(), 0.0);
  for (std::size_t k = 0; k < ladder.size() && total > 0; ++k)
    sums[k] += share * (ladder[k] / total);
}

/// The measures weigh the far tail as u^exponent at most. Infinite if it does not count.
double least_exponent(const std::vector<Measure>& measures) {
  double least = kInfinity;
  for (const Measure& measure : measures) {
    if (std::holds_alternative<ES>(measure)) least = std::min(least, 1.0);
    if (const auto* g = std::get_if<Distortion>(&measure))
      least = std::min({least, g->exponent(), 1.0});
  }
  return least;
}

class Planner {
 public:
  Planner(const Scheme& scheme, const std::vector<Measure>& measures)
      : scheme_(&scheme), measures_(&measures), exponent_(least_exponent(measures)) {
    alone_.reserve(scheme.rows());
    for (std::size_t row = 0; row < scheme.rows(); ++row) alone_.push_back(scheme.alone(row));
  }

  /// Before any pilot, a threshold's probability is taken as if the rows never added up.
  [[nodiscard]] LadderMixture first() const {
    const std::vector<double> tails = aims([&](double threshold) {
      double tail = 1e-6;
      for (std::size_t row = 0; row < alone_.size(); ++row) {
        if (const std::size_t rung = rung_of(row, threshold); rung < scheme_->rungs())
          tail = std::min(tail, std::exp(-rung_hazard(rung)));
      }
      return tail;
    });
    Ladder ladder(scheme_->rows() * kRungs);
    add_scaled(broad(tails.back()), 0.4, ladder);
    return with_guesses({}, {}, ladder, tails.back(), 0.4);
  }

  /// The next mixture, and whether the pilot reached every aim.
  [[nodiscard]] std::pair<LadderMixture, bool> after(const Pilot& pilot) const {
    const samplers::RankedLosses& ranked = pilot.ranked;
    const std::vector<double> tails = aims([&](double loss) { return ranked.tail_at(loss); });
    const double each = 1 / static_cast<double>(tails.size());
    Ladder ladder(scheme_->rows() * kRungs);
    std::vector<std::shared_ptr<const Tilt>> tilts;
    std::vector<double> shares;
    bool reached = true;
    const double deepest = std::max(tails.back(), 1e-3 * ranked.weight(ranked.point(0)));
    for (const double tail : tails) {
      const Target target = target_of(ranked, tail, std::isfinite(exponent_));
      reached = reached && target.reached;
      const Ladder wide = broad(std::max(ranked.tail_at(target.loss), tail * 1e-3));
      Fit fit = fit_mixture(*scheme_, pilot, target, wide);
      const double fitted = each * kFittedShare * (1 - kLeastTiltShare);
      for (std::size_t k = 0; k < ladder.size(); ++k) ladder[k] += fitted * fit.ladder[k];
      add_scaled(wide, each * kBroadShare, ladder);
      add_scaled(single(target.loss - ranked.quantile(0.5)), each * kAloneShare, ladder);
      tilts.push_back(std::move(fit.tilt));
      shares.push_back(each * kFittedShare * kLeastTiltShare + fitted * fit.tilt_share);
    }
    return {with_guesses(std::move(tilts), shares, ladder, deepest, kGuessShare), reached};
  }

 private:
  [[nodiscard]] LadderMixture with_guesses(std::vector<std::shared_ptr<const Tilt>> tilts,
                                           std::vector<double> shares, const Ladder& ladder,
                                           double tail, double share) const {
    const std::vector<std::shared_ptr<const Tilt>> guesses = scheme_->guesses(-std::log(tail));
    tilts.insert(tilts.end(), guesses.begin(), guesses.end());
    shares.resize(tilts.size(), share / std::max(static_cast<double>(guesses.size()), 1.0));
    return {std::move(tilts), shares, ladder};
  }

  [[nodiscard]] std::vector<double> aims(const std::function<double(double)>& tail_at) const {
    return samplers::tails_to_aim_at(*measures_, tail_index(*scheme_), tail_at);
  }

  /// The first at which the row alone passes the loss; `rungs()` if there is none.
  [[nodiscard]] std::size_t rung_of(std::size_t row, double loss) const {
    const std::vector<double>& losses = alone_[row];
    const auto found =
        std::find_if(losses.begin(), losses.end(), [&](double x) { return x > loss; });
    return std::min(static_cast<std::size_t>(found - losses.begin()), scheme_->rungs());
  }

  /// How fast a row's shares may fall with the hazard, for its terms to stay bounded.
  [[nodiscard]] double decay(std::size_t row) const {
    const double bounded = exponent_ - 1 / scheme_->tail_index(row);
    return bounded > 0 ? std::min(0.7 * bounded, 1.0) : 1;
  }

  /// Even shares for all rows out to the tail, and falling ones beyond. They sum to 1.
  [[nodiscard]] Ladder broad(double tail) const {
    const double depth = kRungsBeyondAim * kRungStep - std::log(tail);
    Ladder ladder(scheme_->rows() * kRungs), scaled(ladder.size());
    for (std::size_t row = 0; row < scheme_->rows(); ++row) {
      // A claim among many must be that much rarer than the loss that it causes.
      const double own = depth + std::log(scheme_->mean_draws());
      for (std::size_t rung = 0; rung < scheme_->rungs(); ++rung)
        ladder[row * kRungs + rung] =
            std::exp(-decay(row) * std::max(rung_hazard(rung) - own, 0.0));
    }
    add_scaled(ladder, 1, scaled);
    return scaled;
  }

  /// The single big jump: each row in proportion to its chance of adding `excess` by itself.
  [[nodiscard]] Ladder single(double excess) const {
    Ladder ladder(scheme_->rows() * kRungs);
    for (std::size_t row = 0; row < scheme_->rows(); ++row) {
      const std::size_t passing = rung_of(row, scheme_->usual(row) + excess);
      if (passing == scheme_->rungs()) continue;
      const std::size_t start = passing - std::min<std::size_t>(passing, 2);
      for (std::size_t rung = start; rung < scheme_->rungs(); ++rung) {
        const double beyond = kRungStep * static_cast<double>(rung - start);
        ladder[row * kRungs + rung] = std::exp(-rung_hazard(passing) - decay(row) * beyond);
      }
    }
    return ladder;
  }

  const Scheme* scheme_;
  const std::vector<Measure>* measures_;
  double exponent_;
  std::vector<std::vector<double>> alone_;
};

}  // namespace

double tail_index(const Scheme& scheme) {
  double least = kInfinity;
  for (std::size_t row = 0; row < scheme.rows(); ++row)
    least = std::min(least, scheme.tail_index(row));
  return least;
}

Plan plan(const Scheme& scheme, const std::vector<Measure>& measures, const Run& run,
          const Execution& execution) {
  const Planner planner(scheme, measures);
  const std::uint64_t n = samplers::planned(run).n;
  // A pilot needs room for its least support in its top tenth, and all take a third of n at most.
  const auto size = static_cast<std::size_t>(std::clamp<std::uint64_t>(n / 40, 300, 4000));
  Plan plan{planner.first(), 0, {}};
  int reached = 0;  // the first pilot to reach the aims was itself aimed short of them
  for (int round = 0; round < kMostPilots && reached < 2 && 3 * (plan.pilot_size + size) <= n;
       ++round) {
    plan.pilot_size += size;
    Pilot pilot = draw_pilot(scheme, plan.mixture, samplers::pilot_seed(run.seed, plan.pilot_size),
                             size, execution);
    auto [mixture, done] = planner.after(pilot);
    plan.mixture = std::move(mixture);
    plan.pilot = std::move(pilot.ranked);
    reached += done ? 1 : 0;
  }
  return plan;
}

}  // namespace quantail::rare
