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
constexpr double kPriorClaims = 2;  // a bin with fewer in the pilot leans on the bin under it
constexpr std::size_t kClaimsAtOnce = 256;
constexpr std::uint32_t kPlaceStream = 1, kClaimStream = 2;

double bin_chance(std::size_t bin) {
  const double beyond = std::exp(-kBinWidth * static_cast<double>(bin));
  return bin + 1 < kBins ? -beyond * std::expm1(-kBinWidth) : beyond;
}

/// The features are the number of claims in each bin, and last 1 for a year with none.
struct ClaimTilt final : rare::Tilt {
  explicit ClaimTilt(claims::Frequency tilted) : count(std::move(tilted)) {}

  claims::Frequency count;
  std::array<double, kBins> above{};  ///< the chance of each bin or a higher one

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
    std::array<double, kBins> weights{};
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

  [[nodiscard]] std::vector<std::shared_ptr<const rare::Tilt>> guesses(
      double /*hazard*/) const override {
    return guesses_;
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

  /// Years that just pass a treaty's aggregate deductible, and its first and last cover.
  void add_guesses(std::size_t place) {
    std::vector<Treaty> plain(treaties_.begin(),
                              treaties_.begin() + static_cast<std::ptrdiff_t>(place) + 1);
    const Treaty own = plain.back();
    plain.back() = {own.layer, 0, std::nullopt, Treaty::Side::ceded, own.inuring};
    TreatyYear year(plain);
    std::array<double, kBins> paid{};  // by the largest claim of each bin
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      year.restart();
      year.add(loss_.model().payment.at_hazard(kBinWidth * static_cast<double>(bin + 1)));
      paid[bin] = year.total();
    }
    const double start = own.aggregate_deductible;
    const double step =
        std::isfinite(own.layer.limit) ? std::min(own.layer.limit, paid.back()) : start / 8;
    std::vector<double> sums{start + step, start + 3 * step};
    if (own.reinstatements && std::isfinite(own.layer.limit))
      sums.push_back(start + step +
                     own.layer.limit * static_cast<double>(own.reinstatements->size() + 1));
    for (const double sum : sums) {
      if (sum > 0 && paid.back() > 0) guesses_.push_back(fit(features_for(paid, sum), 1e9));
    }
  }

  /// Those of the exponential tilt under which a year's payments have this sum on average.
  [[nodiscard]] std::vector<double> features_for(const std::array<double, kBins>& paid,
                                                 double sum) const {
    std::vector<double> features(kBins + 1);
    const double largest = std::min(paid.back(), sum);
    const auto shortfall = [&](double power) {
      double total = 0, mean = 0;
      for (std::size_t bin = 0; bin < kBins; ++bin) {
        const double own = std::min(paid[bin], largest);
        total += features[bin] = bin_chance(bin) * std::exp(power * own / largest);
        mean += features[bin] * own;
      }
      const double claims = count().tilted(std::log(total)).mean();
      for (double& feature : features) feature *= claims / total;
      return std::log(sum * total / (claims * mean));
    };
    constexpr double kMostPower = kBinWidth * kBins;  // lifts the last bin to a chance of 1
    const double power = shortfall(0) <= 0 ? 0
                         : shortfall(kMostPower) > 0
                             ? kMostPower
                             : numeric::find_fall(shortfall, 0, kMostPower, 1e-4);
    shortfall(power);
    return features;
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
    std::array<double, rare::kRungs> passed;
    std::size_t rungs = 0;  // of `passed`, that are set
    std::array<double, kClaimsAtOnce> h, unused;
    for (std::size_t done = 0; done < claims; done += kClaimsAtOnce) {
      const std::size_t n = std::min(kClaimsAtOnce, claims - done);
      // Each scenario has its own key, and its claims count up from 0.
      kernels::active().uniform_pairs(
          {counter.seed + kernels::kFineKey * (counter.index + 1), done, 0, kClaimStream}, n,
          h.data(), unused.data());
      for (std::size_t i = 0; i < n; ++i) {
        h[i] = tilt != nullptr ? tilt->hazard(h[i]) : -std::log(h[i]);
        if (done + i == place) h[i] = order.hazard;
        ++trace.features[static_cast<std::size_t>(std::fmin(h[i] / kBinWidth, kBins - 1))];
        if (!(h[i] > rare::kLowestRung)) continue;
        const std::size_t rung = rare::rung_under(h[i]);
        for (; rungs <= rung; ++rungs) passed[rungs] = 0;
        passed[rung] += share;
      }
      loss_.model().payment.at_hazards(h.data(), n);
      for (std::size_t i = 0; i < n; ++i) year.add(std::min(h[i], rare::kLargestLoss));
      if (n == kClaimsAtOnce) parallel::poll();
    }
    for (std::size_t rung = 0; rung < rungs; ++rung) {
      if (passed[rung] > 0) trace.climbs.push_back({rung, passed[rung]});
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
