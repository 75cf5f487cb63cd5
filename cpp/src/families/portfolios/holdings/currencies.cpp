// Cash, and the conversion of any holding into the book's currency.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "families/portfolios/holdings/growths.hpp"
#include "quantail/book.hpp"
#include "require.hpp"

namespace quantail {
namespace {

class Cash final : public Holding {
 public:
  explicit Cash(std::vector<double> amounts) : amounts_(std::move(amounts)) {
    for (const double amount : amounts_)
      require(std::isfinite(amount), "an amount of cash is ", amount, "; give a finite number.");
  }

  [[nodiscard]] std::vector<std::size_t> factors() const override { return {}; }
  [[nodiscard]] std::vector<double> values() const override { return amounts_; }
  [[nodiscard]] double cost() const override { return 0; }
  [[nodiscard]] double growth() const override { return 0; }

  void losses(const double* /*factors*/, std::size_t /*count*/, double* out) const override {
    std::fill_n(out, kTileSize, 0);
  }
  void position_losses(const double* /*factors*/, double* out) const override {
    std::fill_n(out, amounts_.size() * kTileSize, 0);
  }

 private:
  std::vector<double> amounts_;
};

class Converted final : public Holding {
 public:
  Converted(std::shared_ptr<const Holding> local, const ExchangeRate& rate)
      : local_(std::move(local)),
        rate_(rate),
        values_(local_->values()),
        value_(std::accumulate(values_.begin(), values_.end(), 0.0)) {}

  [[nodiscard]] std::vector<std::size_t> factors() const override {
    std::vector<std::size_t> places = local_->factors();
    const auto at = std::lower_bound(places.begin(), places.end(), rate_.factor);
    if (at == places.end() || *at != rate_.factor) places.insert(at, rate_.factor);
    return places;
  }

  [[nodiscard]] std::vector<double> values() const override {
    std::vector<double> in_base = values_;
    for (double& value : in_base) value *= rate_.today;
    return in_base;
  }

  [[nodiscard]] double cost() const override { return local_->cost() + 2; }

  /// A debt's loss is bounded only by `kLargestExchangeMove`, which is too far out to help.
  [[nodiscard]] double growth() const override {
    return std::max(local_->growth(), value_ < 0 ? 1.0 : 0.0);
  }

  [[nodiscard]] std::optional<std::size_t> partner_of(std::size_t factor) const override {
    return local_->partner_of(factor);
  }

  void losses(const double* factors, std::size_t count, double* out) const override {
    local_->losses(factors, count, out);
    convert(growths(factors), value_, out);
  }

  void partial_losses(std::size_t factor, const double* factors, std::size_t count,
                      double* out) const override {
    if (factor == rate_.factor) {
      losses(factors, count, out);
      return;
    }
    local_->partial_losses(factor, factors, count, out);
    convert(growths(factors), 0, out);
  }

  void position_losses(const double* factors, double* out) const override {
    local_->position_losses(factors, out);
    const models::TileRow moved = growths(factors);
    for (std::size_t p = 0; p < values_.size(); ++p)
      convert(moved, values_[p], out + p * kTileSize);
  }

 private:
  [[nodiscard]] models::TileRow growths(const double* factors) const {
    return models::exchange_growths(factors, rate_.factor, rate_.log_returns);
  }

  /// Today's value at today's rate, less what is left of it at the scenario's rate.
  void convert(const models::TileRow& growths, double value, double* losses) const {
    for (std::size_t s = 0; s < kTileSize; ++s)
      losses[s] = rate_.today * (growths[s] * losses[s] - (growths[s] - 1) * value);
  }

  std::shared_ptr<const Holding> local_;
  ExchangeRate rate_;
  std::vector<double> values_;  // in the holding's own currency, as is their sum
  double value_;
};

}  // namespace

std::shared_ptr<Holding> converted(std::shared_ptr<const Holding> holding,
                                   const ExchangeRate& rate) {
  require(holding != nullptr, "the holding to convert is null; give one.");
  require(rate.today > 0 && std::isfinite(rate.today), "an exchange rate is ", rate.today,
          "; give a positive price.");
  return std::make_shared<Converted>(std::move(holding), rate);
}

std::shared_ptr<Holding> cash(std::vector<double> amounts) {
  return std::make_shared<Cash>(std::move(amounts));
}

}  // namespace quantail
