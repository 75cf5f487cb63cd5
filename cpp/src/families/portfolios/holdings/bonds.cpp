// The bonds between two tenors are revalued together, from one Taylor series in those tenors'
// moves. A scenario beyond its reach takes the formula, bond by bond.
#include "quantail/bonds.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "families/portfolios/holdings/growths.hpp"
#include "numeric/roots.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using models::TileRow;

// Within the reach, a payment's log discount moves by at most this. The first term that is left
// out of the series is then 1e-10 of the payment.
constexpr double kLargestDiscountMove = 1;
constexpr std::size_t kYieldTerms = 13;
constexpr double kWidestReach = 0.04;    // of a yield; it keeps the series off the floor
constexpr double kMostPeriods = 12'000;  // a thousand years of months

using YieldSeries = std::array<double, kYieldTerms>;

/// A bond's payments on a face of 1 after some time: those still due, and the sum of the others.
class Payments {
 public:
  Payments(const Bond& bond, double years) : bond_(bond), each_(bond.coupon / bond.frequency) {
    const double last = bond.periods - years * bond.frequency;
    count_ = std::max(std::ceil(last), 0.0);
    first_ = last - (count_ - 1);
    paid_ = each_ * (std::ceil(bond.periods) - count_) + (count_ == 0 ? 1 : 0);
  }

  [[nodiscard]] double value(double yield_change) const {
    if (count_ == 0) return paid_;
    const double floor = std::min(bond_.yield, 0.0) - kYieldFloor;
    const double rate = std::log1p(std::max(bond_.yield + yield_change, floor) / bond_.frequency);
    const double annuity = rate == 0 ? count_ : std::expm1(-rate * count_) / std::expm1(-rate);
    return paid_ + std::exp(-rate * first_) * (each_ * annuity + std::exp(-rate * (count_ - 1)));
  }

  /// The coefficients of the powers of the yield's change.
  [[nodiscard]] YieldSeries series() const {
    const double base = bond_.frequency + bond_.yield, discount = bond_.frequency / base;
    YieldSeries terms{paid_};
    double present = std::pow(discount, first_);
    const auto count = static_cast<int>(count_);
    for (int k = 0; k < count; ++k, present *= discount) {
      double term = present * (each_ + (k + 1 == count ? 1 : 0));
      for (std::size_t power = 0; power < kYieldTerms; ++power) {
        terms[power] += term;
        const auto order = static_cast<double>(power);
        term *= -(first_ + k + order) / ((order + 1) * base);
      }
    }
    return terms;
  }

  [[nodiscard]] double reach() const {
    const double periods = first_ + count_ + static_cast<double>(kYieldTerms) / 2;
    return std::min(kLargestDiscountMove * (bond_.frequency + bond_.yield) / periods, kWidestReach);
  }

 private:
  Bond bond_;
  double each_, count_, first_, paid_;
};

/// The changes of a yield at the shorter tenor, and what it adds up to the longer one.
struct YieldMoves {
  TileRow start, rise;

  YieldMoves(const Bond& bond, const double* factors) {
    for (std::size_t s = 0; s < kTileSize; ++s) {
      start[s] = factors[bond.shorter_tenor * kTileSize + s];
      rise[s] = factors[bond.longer_tenor * kTileSize + s] - start[s];
      if (bond.spread) start[s] += factors[*bond.spread * kTileSize + s];
    }
  }

  [[nodiscard]] bool within(double reach, std::size_t s) const {
    return std::max(std::abs(start[s]), std::abs(start[s] + rise[s])) < reach;
  }
};

struct HeldBond {
  Bond bond;
  Payments later;
  double value;        // today
  YieldSeries losses;  // in powers of its yield's change

  HeldBond(const Bond& given, double horizon)
      : bond(given),
        later(given, horizon),
        value(given.face * Payments(given, 0).value(0)),
        losses(later.series()) {
    for (double& term : losses) term *= -bond.face;
    losses[0] = loss_at(0);
  }

  [[nodiscard]] double loss_at(double change) const {
    return value - bond.face * later.value(change);
  }
};

/// Bonds that read the same factors.
struct Bucket {
  std::vector<std::size_t> members;
  std::array<YieldSeries, kYieldTerms> terms{};  // by the power of the rise, and then of the start
  double reach = kWidestReach;

  void add(std::size_t place, const HeldBond& held) {
    members.push_back(place);
    reach = std::min(reach, held.later.reach());
    for (std::size_t power = 0; power < kYieldTerms; ++power) {
      double term = held.losses[power];  // times each term of the binomial theorem in turn
      for (std::size_t j = 0; j <= power; ++j) {
        terms[j][power - j] += term;
        term *= held.bond.weight * static_cast<double>(power - j) / static_cast<double>(j + 1);
      }
    }
  }
};

TileRow polynomial(const YieldSeries& terms, std::size_t count, const TileRow& x) {
  TileRow sum{};
  for (std::size_t power = count; power-- > 0;) {
    for (std::size_t s = 0; s < kTileSize; ++s) sum[s] = sum[s] * x[s] + terms[power];
  }
  return sum;
}

class Bonds final : public Holding {
 public:
  Bonds(const std::vector<Bond>& bonds, double horizon) {
    for (const Bond& bond : bonds) {
      held_.emplace_back(bond, horizon);
      buckets_[{bond.shorter_tenor, bond.longer_tenor, bond.spread}].add(held_.size() - 1,
                                                                         held_.back());
    }
  }

  [[nodiscard]] std::vector<std::size_t> factors() const override {
    std::set<std::size_t> places;
    for (const auto& entry : buckets_) {
      const auto& [shorter, longer, spread] = entry.first;
      places.insert({shorter, longer, spread.value_or(shorter)});
    }
    return {places.begin(), places.end()};
  }

  [[nodiscard]] std::vector<double> values() const override {
    std::vector<double> each(held_.size());
    for (std::size_t p = 0; p < each.size(); ++p) each[p] = held_[p].value;
    return each;
  }

  [[nodiscard]] double cost() const override { return 30 * static_cast<double>(buckets_.size()); }
  [[nodiscard]] double growth() const override { return 0; }

  void losses(const double* factors, std::size_t count, double* out) const override {
    std::fill_n(out, kTileSize, 0);
    for (const auto& entry : buckets_) add_losses(entry.second, factors, count, out);
  }

  void partial_losses(std::size_t factor, const double* factors, std::size_t count,
                      double* out) const override {
    std::fill_n(out, kTileSize, 0);
    for (const auto& [key, bucket] : buckets_) {
      const auto& [shorter, longer, spread] = key;
      if (factor == shorter || factor == longer || factor == spread)
        add_losses(bucket, factors, count, out);
    }
  }

  void position_losses(const double* factors, double* out) const override {
    for (const auto& entry : buckets_) {
      const Bucket& bucket = entry.second;
      const YieldMoves moves(held_[bucket.members.front()].bond, factors);
      for (const std::size_t p : bucket.members) {
        TileRow changes;
        for (std::size_t s = 0; s < kTileSize; ++s)
          changes[s] = moves.start[s] + held_[p].bond.weight * moves.rise[s];
        const TileRow sums = polynomial(held_[p].losses, kYieldTerms, changes);
        for (std::size_t s = 0; s < kTileSize; ++s) {
          out[p * kTileSize + s] =
              std::abs(changes[s]) < bucket.reach ? sums[s] : held_[p].loss_at(changes[s]);
        }
      }
    }
  }

 private:
  void add_losses(const Bucket& bucket, const double* factors, std::size_t count,
                  double* out) const {
    const YieldMoves moves(held_[bucket.members.front()].bond, factors);
    TileRow sums{};
    for (std::size_t power = kYieldTerms; power-- > 0;) {
      const TileRow inner = polynomial(bucket.terms[power], kYieldTerms - power, moves.start);
      for (std::size_t s = 0; s < kTileSize; ++s) sums[s] = sums[s] * moves.rise[s] + inner[s];
    }
    for (std::size_t s = 0; s < count; ++s) {
      if (moves.within(bucket.reach, s)) {
        out[s] += sums[s];
        continue;
      }
      for (const std::size_t p : bucket.members)
        out[s] += held_[p].loss_at(moves.start[s] + held_[p].bond.weight * moves.rise[s]);
    }
  }

  std::vector<HeldBond> held_;
  std::map<std::tuple<std::size_t, std::size_t, std::optional<std::size_t>>, Bucket> buckets_;
};

constexpr double kLeastYield = -0.5, kMostYield = 10;

void check_bond(const Bond& bond) {
  const auto field = [](const char* name, double value, bool holds, const char* remedy) {
    require(holds && std::isfinite(value), "a bond has the ", name, " ", value, "; give ", remedy,
            ".");
  };
  field("face", bond.face, true, "a finite number");
  field("coupon", bond.coupon, bond.coupon >= 0, "0 or more, such as 0.04");
  field("frequency", bond.frequency, bond.frequency >= 1, "1 or more");
  field("periods", bond.periods, bond.periods >= 0 && bond.periods <= kMostPeriods, "0 to 12000");
  field("yield", bond.yield, bond.yield >= kLeastYield, "-0.5 or more");
  field("weight", bond.weight, bond.weight >= 0 && bond.weight <= 1, "0 to 1");
}

}  // namespace

BondPrice bond_price(const Bond& bond) {
  check_bond(bond);
  const YieldSeries terms = Payments(bond, 0).series();
  return {terms[0], terms[1], 2 * terms[2]};
}

std::optional<double> bond_yield(Bond bond, double dirty_price) {
  bond.yield = 0;
  check_bond(bond);
  if (bond.periods == 0) return 0.0;  // it is repaid today, at any yield
  const auto excess = [&](double yield) {
    bond.yield = yield;
    return Payments(bond, 0).value(0) - dirty_price;
  };
  if (!(excess(kLeastYield) > 0 && excess(kMostYield) <= 0)) return std::nullopt;
  return numeric::find_root(excess, kLeastYield, kMostYield, 1e-14);
}

std::shared_ptr<Holding> bonds(const std::vector<Bond>& held, double horizon) {
  require(horizon >= 0 && std::isfinite(horizon), "horizon is ", horizon,
          "; give years, 0 or more.");
  std::for_each(held.begin(), held.end(), check_bond);
  return std::make_shared<Bonds>(held, horizon);
}

}  // namespace quantail
