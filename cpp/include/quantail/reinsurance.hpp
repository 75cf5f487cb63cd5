#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "quantail/aggregate_loss.hpp"
#include "quantail/insurance_sampler.hpp"

namespace quantail {

/// An excess-of-loss treaty (Sundt, 1991). Of the year's sum Y of the layer's payments, it recovers
/// min(max(Y - aggregate_deductible, 0), (reinstatements + 1) * limit).
struct Treaty {
  enum class Side : std::uint8_t { ceded, net };

  Layer layer;
  double aggregate_deductible = 0;
  /// What each one costs in full. It is paid pro rata of the amount. None: free and unlimited.
  std::optional<std::vector<double>> reinstatements = std::nullopt;
  /// What is passed on: the recoveries, or the rest of the loss plus the reinstatement premiums.
  Side side = Side::ceded;
  /// True if it covers what earlier net treaties leave of a claim, and not the claim that they saw.
  bool inuring = false;
};

/// One year's claims, taken through a list of treaties in the order in which they occur.
class TreatyYear {
 public:
  /// The treaties must outlive it.
  explicit TreatyYear(const std::vector<Treaty>& treaties);

  void restart();
  void add(double claim);

  [[nodiscard]] double total() const;
  /// Of what one claim leaves, without premiums; 0 if there is none.
  [[nodiscard]] double largest() const { return largest_; }

 private:
  struct Balance {
    double deductible, cover, recovered;  ///< the first two are what is left of them
  };

  const std::vector<Treaty>* treaties_;
  std::vector<Balance> balances_;
  double sum_ = 0, largest_ = 0;
};

/// Years of an aggregate loss's payments under treaties, by plain Monte Carlo.
InsuranceSampler treaty_sampler(AggregateLoss loss, std::vector<Treaty> treaties);

}  // namespace quantail
