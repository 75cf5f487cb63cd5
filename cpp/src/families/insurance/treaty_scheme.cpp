#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "families/insurance/aggregate_model.hpp"
#include "families/insurance/rare/scheme.hpp"
#include "kernels/kernels.hpp"
#include "numeric/roots.hpp"
#include "parallel/parallel_for.hpp"
#include "quantail/reinsurance.hpp"
#include "random/philox.hpp"
#include "require.hpp"

namespace quantail {
namespace {

// A tilt gives each bin of the hazard a weight of its own. The last bin has no end.
constexpr std::size_t kBins = 80;
constexpr double kBinWidth = 0.5;
constexpr double kPriorClaims = 2;      // a bin with fewer in the pilot leans on the bin under it
constexpr double kExactSupport = 1e12;  // for features that are worked out, and not sampled
constexpr std::size_t kClaimsAtOnce = 256;
constexpr std::uint32_t kPlaceStream = 1, kClaimStream = 2;

double bin_chance(std::size_t bin) {
  const double beyond = std::exp(-kBinWidth * static_cast<double>(bin));
  return bin + 1 < kBins ? -beyond * std::expm1(-kBinWidth) : beyond;
}

std::size_t bin_of(double hazard) {
  return static_cast<std::size_t>(std::fmin(hazard / kBinWidth, kBins - 1));
}

using Bins = std::array<double, kBins>;

Treaty without_aggregate_terms(const Treaty& treaty) {
  return {treaty.layer, 0, std::nullopt, treaty.side, treaty.inuring};
}

/// The mean features of tilted years, their mean sum, and their relative entropy.
struct Tilted {
  std::vector<double> features;
  double sum = 0, entropy = 0;
};

/// The features are the number of claims in each bin, and last 1 for a year with none.
struct ClaimTilt final : rare::Tilt {
  explicit ClaimTilt(claims::Frequency tilted) : count(std::move(tilted)) {}

  claims::Frequency count;
  Bins above{};  ///< the chance of each bin or a higher one

  /// The hazard that a tilted claim exceeds with the chance u.
  [[nodiscard]] double hazard(double u) const {
    std::size_t bin = 0;
    while (bin + 1 < kBins && u <= above[bin + 1]) ++bin;
    const double start = kBinWidth * static_cast<double>(bin);
    if (bin + 1 == kBins) return start - std::log(u / above[bin]);
    return start -
           std::log1p((above[bin] - u) / (above[bin] - above[bin + 1]) * std::expm1(-kBinWidth));
  }
};

class TreatyScheme final : public rare::Scheme {
 public:
  TreatyScheme(AggregateLoss loss, std::vector<Treaty> treaties)
      : loss_(std::move(loss)),
        treaties_(std::move(treaties)),
        bias_(std::log1p(1 / count().tilted(0).mean())),
        some_(count().tilted(bias_)) {
    TreatyYear{treaties_}.restart();  // it checks the terms
    for (std::size_t k = 0; k < treaties_.size(); ++k) add_guesses(k);
  }

  [[nodiscard]] std::size_t rows() const override { return 1; }
  [[nodiscard]] double cost() const override { return 200 + 40 * some_.mean(); }
  [[nodiscard]] double mean_draws() const override { return some_.mean(); }

  [[nodiscard]] double tail_index(std::size_t /*row*/) const override {
    // Only treaties that leave a bounded part of each claim, or of the year, end a power tail.
    constexpr double kHuge = 1e150;
    TreatyYear year(treaties_);
    year.add(kHuge);
    return year.total() > kHuge / 2 ? loss_.tail_index() : kInfinity;
  }

  [[nodiscard]] std::vector<double> alone(std::size_t /*row*/) const override {
    std::vector<double> losses(rare::kRungs);
    TreatyYear year(treaties_);
    for (std::size_t rung = 0; rung < losses.size(); ++rung) {
      year.restart();
      year.add(loss_.model().payment.at_hazard(rare::rung_hazard(rung)));
      losses[rung] = year.total();
    }
    return losses;
  }

  [[nodiscard]] std::shared_ptr<const rare::Tilt> fit(const std::vector<double>& features,
                                                      double support) const override {
    const double claims = std::accumulate(features.begin(), features.end() - 1, 0.0);
    const double count_tilt = tilt_for(claims / std::max(1 - features.back(), 1e-9));
    auto tilt = std::make_shared<ClaimTilt>(count().tilted(count_tilt));
    Bins weights{};
    double weight = 1, total = 0;
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      weights[bin] = weight = (support * features[bin] + kPriorClaims) /
                              (support * claims * bin_chance(bin) + kPriorClaims / weight);
    }
    for (std::size_t bin = kBins; bin-- > 0;)
      tilt->above[bin] = total += weights[bin] * bin_chance(bin);
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      tilt->above[bin] /= total;
      tilt->theta.push_back(count_tilt + std::log(weights[bin] / total));
    }
    tilt->log_norm = tilt->count.log_total();
    tilt->theta.push_back(tilt->log_norm - 1000);  // a year with no claim is never drawn
    return tilt;
  }

  /// Exponential tilts of what the treaties pass on, with their cover unlimited and used up.
  [[nodiscard]] std::vector<std::shared_ptr<const rare::Tilt>> guesses(
      double hazard) const override {
    std::vector<std::shared_ptr<const rare::Tilt>> found = guesses_;
    const auto add = [&](const std::vector<Treaty>& treaties) {
      const Bins paid = payments(treaties);
      // A heavy tail has no exponential tilt, so claims count up to one that is as rare as the aim.
      const double most = paid[bin_of(hazard + std::log(some_.mean()))];
      if (most > 0)
        found.push_back(
            tilt_until(paid, most, [&](const Tilted& t) { return hazard - t.entropy; }));
    };
    std::vector<Treaty> unlimited;
    unlimited.reserve(treaties_.size());
    for (const Treaty& treaty : treaties_) unlimited.push_back(without_aggregate_terms(treaty));
    add(unlimited);
    if (!treaties_.empty() && treaties_.back().side == Treaty::Side::net) add({});
    return found;
  }

  void draw(std::uint64_t seed, std::uint64_t first, const std::vector<rare::Order>& orders,
            const Visit& visit) const override {
    TreatyYear year(treaties_);
    rare::Trace trace;
    std::vector<double> loss(1);
    for (std::size_t s = 0; s < orders.size(); ++s) {
      year.restart();
      draw_year({seed, first + s, 0, kPlaceStream}, orders[s], year, trace);
      loss[0] = year.total();
      visit(s, loss, trace);
    }
  }

 private:
  [[nodiscard]] const claims::Frequency& count() const { return loss_.model().count; }

  /// What the treaties pass on of the largest claim of each bin.
  [[nodiscard]] Bins payments(const std::vector<Treaty>& treaties) const {
    TreatyYear year(treaties);
    Bins paid{};
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      year.restart();
      year.add(loss_.model().payment.at_hazard(kBinWidth * static_cast<double>(bin + 1)));
      paid[bin] = year.total();
    }
    return paid;
  }

  /// Years that just pass a treaty's aggregate deductible, and the end of its cover.
  void add_guesses(std::size_t place) {
    const Treaty& own = treaties_[place];
    std::vector<Treaty> layer(treaties_.begin(),
                              treaties_.begin() + static_cast<std::ptrdiff_t>(place));
    layer.push_back(without_aggregate_terms(own));
    layer.back().side = Treaty::Side::ceded;
    const Bins paid = payments(layer);
    const double start = own.aggregate_deductible, limit = own.layer.limit;
    const double step = std::isfinite(limit) ? std::min(limit, paid.back()) : start / 8;
    std::vector<double> sums{start + step, start + 3 * step};
    if (own.reinstatements && std::isfinite(limit))
      sums.push_back(start + step + limit * static_cast<double>(own.reinstatements->size() + 1));
    for (const double sum : sums) {
      if (!(sum > 0 && paid.back() > 0)) continue;
      guesses_.push_back(tilt_until(paid, std::min(paid.back(), sum),
                                    [&](const Tilted& t) { return std::log(sum / t.sum); }));
    }
  }

  /// The years under the tilt exp(power * min(payment / most, 1)) of each claim.
  [[nodiscard]] Tilted tilted(const Bins& paid, double most, double power) const {
    Tilted found{std::vector<double>(kBins + 1)};
    double total = 0;
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      const double own = std::clamp(paid[bin], 0.0, most);
      total += found.features[bin] = bin_chance(bin) * std::exp(power * own / most);
      found.sum += found.features[bin] * own;
    }
    const claims::Frequency claims = count().tilted(std::log(total));
    for (double& feature : found.features) feature *= claims.mean() / total;
    found.sum *= claims.mean() / total;
    found.entropy = power * found.sum / most - claims.log_total();
    return found;
  }

  /// The least such tilt at which `shortfall` falls to 0.
  [[nodiscard]] std::shared_ptr<const rare::Tilt> tilt_until(
      const Bins& paid, double most, const std::function<double(const Tilted&)>& shortfall) const {
    constexpr double kMostPower = kBinWidth * kBins;  // lifts the last bin to a chance of 1
    const auto at = [&](double power) { return shortfall(tilted(paid, most, power)); };
    double power = at(0) > 0 ? kMostPower : 0;
    if (power > 0 && !(at(power) > 0)) power = numeric::find_root(at, 0, power, 1e-4);
    return fit(tilted(paid, most, power).features, kExactSupport);
  }

  /// The exponential tilt that gives a count of at least 1 this mean, by Newton's method.
  [[nodiscard]] double tilt_for(double mean) const {
    double tilt = 0;
    for (int step = 0; step < 30; ++step) {
      const claims::Frequency found = count().tilted(tilt);
      const double gap = mean - found.mean(), deviation = std::sqrt(found.variance());
      if (!(std::abs(gap) > 0.02 * deviation + 0.01)) break;
      const double most = std::min(2.0, 4 / deviation);
      tilt += std::clamp(gap / found.variance(), -most, most);
    }
    return tilt;
  }

  /// The shares of a year's claims, by the highest rung that each has passed.
  struct Rungs {
    std::array<double, rare::kRungs> shares;
    std::size_t count = 0;  ///< of those that are set

    void add(double hazard, double share) {
      if (!(hazard > rare::kLowestRung)) return;
      const std::size_t rung = rare::rung_under(hazard);
      for (; count <= rung; ++count) shares[count] = 0;
      shares[rung] += share;
    }
  };

  void draw_year(kernels::Counter counter, const rare::Order& order, TreatyYear& year,
                 rare::Trace& trace) const {
    const auto* tilt = static_cast<const ClaimTilt*>(order.tilt);
    const bool large = order.hazard > 0;
    double size = large ? random::uniform(counter) : order.uniform;
    (tilt != nullptr ? tilt->count : large ? some_ : count()).invert(&size, 1);
    ++counter.draw;
    const auto claims = static_cast<std::size_t>(size);
    const auto place = large ? static_cast<std::size_t>(random::uniform(counter) * size) : claims;
    const double share = std::exp(bias_ * size - some_.log_total()) / size;
    trace.climbs.clear();
    trace.features.assign(kBins + 1, 0);
    trace.features.back() = claims == 0 ? 1 : 0;
    Rungs passed;
    std::array<double, kClaimsAtOnce> h, unused;
    for (std::size_t done = 0; done < claims; done += kClaimsAtOnce) {
      const std::size_t n = std::min(kClaimsAtOnce, claims - done);
      // Each scenario has its own key, and its claims count up from 0.
      kernels::active().uniform_pairs(
          {counter.seed + kernels::kFineKey * (counter.index + 1), done, 0, kClaimStream}, n,
          h.data(), unused.data());
      if (tilt == nullptr) kernels::active().log(h.data(), n, h.data());
      for (std::size_t i = 0; i < n; ++i) {
        h[i] = tilt != nullptr ? tilt->hazard(h[i]) : -h[i];
        if (done + i == place) h[i] = order.hazard;
        ++trace.features[bin_of(h[i])];
        passed.add(h[i], share);
      }
      loss_.model().payment.at_hazards(h.data(), n);
      for (std::size_t i = 0; i < n; ++i) year.add(std::min(h[i], rare::kLargestLoss));
      if (n == kClaimsAtOnce) parallel::poll();
    }
    for (std::size_t rung = 0; rung < passed.count; ++rung) {
      if (passed.shares[rung] > 0) trace.climbs.push_back({rung, passed.shares[rung]});
    }
  }

  AggregateLoss loss_;
  std::vector<Treaty> treaties_;
  // The count of a year with a large claim. Its tilt is nearly the size bias that such years have.
  double bias_;
  claims::Frequency some_;
  std::vector<std::shared_ptr<const rare::Tilt>> guesses_;
};

}  // namespace

InsuranceSampler treaty_sampler(AggregateLoss loss, std::vector<Treaty> treaties) {
  require(loss.mean_count() > 0, "the count is always 0, so there is nothing to simulate.");
  return InsuranceSampler(std::make_shared<TreatyScheme>(std::move(loss), std::move(treaties)));
}

}  // namespace quantail
