#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "families/portfolios/curve.hpp"
#include "kernels/kernels.hpp"
#include "quantail/option_book.hpp"

namespace quantail::models {

/// All that the book holds of one underlying.
class Netted {
 public:
  Netted(double spot, const Market& market) : exact_{spot, 0, 0, market.log_returns, nullptr, 0} {}

  void add(const kernels::Holding& single, double volatility) {
    exact_.shares += single.shares;
    exact_.constant += single.constant;
    gross_ += std::abs(single.shares);
    if (single.put_count == 0) return;
    const kernels::Put& put = *single.puts;
    const auto [entry, fresh] = places_.insert({{put.strike, put.deviation}, puts_.size()});
    if (fresh) {
      puts_.push_back(put);
      volatilities_ += volatility;
    } else {
      puts_[entry->second].quantity += put.quantity;
    }
  }

  /// Moves all that is smooth into a curve, which spans eight times the move that the options'
  /// volatilities imply. After this, the object must stay where it is.
  void settle(double horizon) {
    places_.clear();
    if (std::abs(exact_.shares) < 1e-14 * gross_) exact_.shares = 0;
    short_ = exact_.shares < 0;
    if (puts_.empty()) return;
    const double move = volatilities_ / static_cast<double>(puts_.size()) * std::sqrt(horizon);
    const double reach = std::clamp(8 * move, 0.1, exact_.log_returns ? 2.0 : 0.6);
    const auto rough =
        std::stable_partition(puts_.begin(), puts_.end(), [&](const kernels::Put& put) {
          return is_smooth({exact_.spot, 0, 0, exact_.log_returns, &put, 1}, reach);
        });
    exact_.puts = puts_.data();
    if (const auto smooth = static_cast<std::size_t>(rough - puts_.begin()); smooth > 0) {
      exact_.put_count = smooth;
      curve_ = fit_curve(exact_, reach);
      exact_.shares = exact_.constant = 0;
      exact_.puts += smooth;
    }
    exact_.put_count = static_cast<std::size_t>(puts_.end() - rough);
  }

  void add_losses(const kernels::Table& table, const double* returns, double* losses) const {
    if (curve_) table.curve_tile(*curve_, returns, losses);
    if (!curve_ || exact_.put_count > 0) table.holding_tile(exact_, returns, losses);
  }

  [[nodiscard]] bool is_short() const { return short_; }
  [[nodiscard]] std::size_t put_count() const { return puts_.size(); }

 private:
  kernels::Holding exact_;  // what the curve leaves out
  std::optional<kernels::Curve> curve_;
  std::vector<kernels::Put> puts_;
  std::map<std::pair<double, double>, std::size_t> places_;  // by strike and deviation
  double gross_ = 0;
  double volatilities_ = 0;
  bool short_ = false;
};

}  // namespace quantail::models
