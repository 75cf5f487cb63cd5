#include "quantail/forwards.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "families/portfolios/holdings/growths.hpp"
#include "families/portfolios/pricing.hpp"
#include "require.hpp"

namespace quantail {
namespace {

/// A value of `exposure` times the growth of one price, plus `fixed`.
struct Linear {
  double exposure = 0, fixed = 0;
};

Linear value_after(double time, const Forward& forward, const Market& market) {
  const double left = std::max(forward.expiry - time, 0.0);
  const models::Escrow escrow(forward.underlying, forward.expiry, market);
  const double shares = std::exp(-models::dividend_of(forward.underlying, market) * left);
  return {forward.quantity * shares * market.spots[forward.underlying],
          -forward.quantity * (shares * escrow.after(time).value() +
                               forward.strike * std::exp(-market.rate * left))};
}

class Forwards final : public Holding {
 public:
  Forwards(const std::vector<Forward>& contracts, const Market& market)
      : log_returns_(market.log_returns) {
    for (const Forward& forward : contracts) {
      const Linear today = value_after(0, forward, market);
      const Linear later = value_after(market.horizon, forward, market);
      values_.push_back(today.exposure + today.fixed);
      const Loss loss{later.exposure, today.exposure - later.exposure + today.fixed - later.fixed};
      each_.emplace_back(forward.underlying, loss);
      Loss& net = netted_[forward.underlying];
      net = {net.exposure + loss.exposure, net.if_still + loss.if_still};
    }
  }

  [[nodiscard]] std::vector<std::size_t> factors() const override {
    std::vector<std::size_t> places;
    places.reserve(netted_.size());
    for (const auto& entry : netted_) places.push_back(entry.first);
    return places;
  }
  [[nodiscard]] std::vector<double> values() const override { return values_; }
  [[nodiscard]] double cost() const override { return static_cast<double>(netted_.size()); }

  [[nodiscard]] double growth() const override {
    const bool sells = std::any_of(netted_.begin(), netted_.end(),
                                   [](const auto& entry) { return entry.second.exposure < 0; });
    return !sells ? 0 : log_returns_ ? kInfinity : 1;
  }

  void losses(const double* factors, std::size_t /*count*/, double* out) const override {
    std::fill_n(out, kTileSize, 0);
    for (const auto& [underlying, loss] : netted_) add(underlying, loss, factors, out);
  }

  void position_losses(const double* factors, double* out) const override {
    std::fill_n(out, each_.size() * kTileSize, 0);
    for (std::size_t p = 0; p < each_.size(); ++p)
      add(each_[p].first, each_[p].second, factors, out + p * kTileSize);
  }

 private:
  struct Loss {
    double exposure = 0, if_still = 0;
  };

  void add(std::size_t underlying, const Loss& loss, const double* factors, double* out) const {
    const auto growths = models::price_growths(factors + underlying * kTileSize, log_returns_);
    for (std::size_t s = 0; s < kTileSize; ++s)
      out[s] += loss.if_still - loss.exposure * (growths[s] - 1);
  }

  bool log_returns_;
  std::vector<double> values_;
  std::vector<std::pair<std::size_t, Loss>> each_;
  std::map<std::size_t, Loss> netted_;  // by underlying
};

}  // namespace

std::shared_ptr<Holding> forwards(const std::vector<Forward>& contracts, const Market& market) {
  models::check(market);
  for (std::size_t p = 0; p < contracts.size(); ++p) {
    const Forward& own = contracts[p];
    require(own.underlying < market.spots.size() && own.expiry >= 0 &&
                std::isfinite(own.quantity + own.strike + own.expiry),
            "forwards[", p,
            "] needs the place of a spot, finite terms and an expiry of 0 or more.");
  }
  return std::make_shared<Forwards>(contracts, market);
}

}  // namespace quantail
