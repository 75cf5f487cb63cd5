#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "families/portfolios/curve.hpp"
#include "families/portfolios/early_exercise.hpp"
#include "families/portfolios/escrowed_option.hpp"
#include "kernels/kernels.hpp"
#include "quantail/option_book.hpp"

namespace quantail::models {

/// One position.
struct Single {
  kernels::Holding holding;  ///< its one put, if it counts one, is `put`
  kernels::Put put;
  double volatility;
  double beta;                                     ///< 0 if the volatility is held still
  const EarlyExercise* early;                      ///< null if that adds nothing
  double value;                                    ///< today
  std::shared_ptr<const EscrowedOption> escrowed;  ///< with cash dividends, in place of the rest

  void add_losses(const kernels::Table& table, const Moves& moves, double* losses) const {
    if (escrowed) {
      escrowed->add_losses(moves, losses);
      return;
    }
    kernels::Holding own = holding;
    own.puts = &put;
    if (early != nullptr && early->patch) {
      own.put_count = 0;
      table.holding_tile(own, moves.returns, losses);
      add_patched_losses(&early->option, 1, moves, losses);
      return;
    }
    if (beta != 0 && put.deviation > 0) {
      table.moving_holding_tile(own, beta, moves.returns, moves.volatility, losses);
    } else {
      table.holding_tile(own, moves.returns, losses);
    }
    if (early != nullptr) early->add_losses(moves, losses);
  }
};

/// All that the book holds of one underlying.
class Netted {
 public:
  Netted(double spot, const Market& market) : exact_{spot, 0, 0, market.log_returns, nullptr, 0} {}

  void add(const Single& single) {
    if (single.escrowed) {
      escrowed_.push_back(single.escrowed.get());
      exercised_shares_ += single.escrowed->shares();
      return;
    }
    exact_.shares += single.holding.shares;
    exact_.constant += single.holding.constant;
    gross_ += std::abs(single.holding.shares);
    if (const EarlyExercise* early = single.early) {
      // At a high price, a call that is exercised holds a whole share.
      const kernels::American& option = early->option;
      if (option.call) exercised_shares_ += option.quantity * std::max(1 - option.share, 0.0);
      if (early->patch) {
        patched_[early->beta].push_back(option);
        return;
      }
      early_.push_back(early);
    }
    if (single.holding.put_count == 0) return;
    const kernels::Put& put = single.put;
    const double beta = put.deviation > 0 ? single.beta : 0;
    std::vector<kernels::Put>& puts = beta == 0 ? puts_ : moving_[beta];
    const auto [entry, fresh] = places_.insert({{put.strike, put.deviation, beta}, puts.size()});
    if (fresh) {
      puts.push_back(put);
      volatilities_ += beta == 0 ? single.volatility : 0;
    } else {
      puts[entry->second].quantity += put.quantity;
    }
  }

  /// Moves all that is smooth into a curve, which spans eight times the move that the options'
  /// volatilities imply; a fine one, whose cells cost no time, spans eleven. After this, the object
  /// must stay where it is.
  void settle(double horizon) {
    places_.clear();
    if (std::abs(exact_.shares) < 1e-14 * gross_) exact_.shares = 0;
    short_ = exact_.shares + exercised_shares_ < -1e-14 * gross_;
    idle_ = gross_ == 0 && exact_.constant == 0 && puts_.empty();
    if (puts_.empty()) return;
    const double move = volatilities_ / static_cast<double>(puts_.size()) * std::sqrt(horizon);
    const double reach = std::clamp(8 * move, 0.1, exact_.log_returns ? 2.0 : 0.6);
    const double wide = std::clamp(11 * move, 0.1, exact_.log_returns ? 2.0 : 0.6);
    const auto cells = [&](const kernels::Put& put) { return fine_cells(put, exact_.spot, wide); };
    const auto fits_finely = [&](const kernels::Put& put) { return cells(put) <= kMostFineCells; };
    const bool fine = std::any_of(puts_.begin(), puts_.end(), [&](const kernels::Put& put) {
      return put.deviation < kRough * reach && fits_finely(put);
    });
    const auto rough =
        std::stable_partition(puts_.begin(), puts_.end(), [&](const kernels::Put& put) {
          return fine ? fits_finely(put)
                      : is_smooth({exact_.spot, 0, 0, exact_.log_returns, &put, 1}, reach);
        });
    exact_.puts = puts_.data();
    exact_.put_count = static_cast<std::size_t>(rough - puts_.begin());
    if (fine) {
      double most = 0;
      std::for_each(puts_.begin(), rough,
                    [&](const auto& put) { most = std::max(most, cells(put)); });
      const auto count = static_cast<std::size_t>(std::ceil(most));
      fine_terms_ = fit_fine_curve(exact_, wide, count);
      fine_ = {fine_terms_.data(), count, wide, exact_};
    } else if (exact_.put_count > 0) {
      curve_ = fit_curve(exact_, reach);
    }
    if (exact_.put_count > 0) exact_.shares = exact_.constant = 0;
    exact_.puts += exact_.put_count;
    exact_.put_count = static_cast<std::size_t>(puts_.end() - rough);
    idle_ = exact_.put_count == 0;
  }

  void add_losses(const kernels::Table& table, const Moves& moves, double* losses) const {
    if (curve_) table.curve_tile(*curve_, moves.returns, losses);
    if (fine_) table.fine_curve_tile(*fine_, moves.returns, losses);
    if (!idle_) table.holding_tile(exact_, moves.returns, losses);
    for (const auto& [beta, puts] : moving_) {
      table.moving_holding_tile({exact_.spot, 0, 0, exact_.log_returns, puts.data(), puts.size()},
                                beta, moves.returns, moves.volatility, losses);
    }
    for (const auto& [beta, held] : patched_)
      add_patched_losses(held.data(), held.size(), moves, losses);
    for (const EarlyExercise* early : early_) early->add_losses(moves, losses);
    for (const EscrowedOption* option : escrowed_) option->add_losses(moves, losses);
  }

  [[nodiscard]] bool is_short() const { return short_; }
  /// Roughly the nanoseconds of a scenario.
  [[nodiscard]] double cost() const {
    std::size_t total = 1 + 2 * puts_.size() + 30 * (early_.size() + escrowed_.size());
    for (const auto& group : moving_) total += 5 + 6 * group.second.size();
    for (const auto& group : patched_) total += 5 + 12 * group.second.size();
    return static_cast<double>(total);
  }

 private:
  static constexpr double kRough = 1.0 / 6;  // of the reach; a plain curve misses such a deviation
  static constexpr double kMostFineCells = 256;  // 16 kB for an underlying

  kernels::Holding exact_;  // what the curve leaves out
  std::optional<kernels::Curve> curve_;
  std::optional<kernels::FineCurve> fine_;  // in its place
  numeric::Rows fine_terms_;
  std::vector<kernels::Put> puts_;
  std::map<double, std::vector<kernels::Put>> moving_;        // by the beta of their volatility
  std::map<double, std::vector<kernels::American>> patched_;  // likewise, with their puts
  std::vector<const EarlyExercise*> early_;                   // those with tables
  std::vector<const EscrowedOption*> escrowed_;
  std::map<std::array<double, 3>, std::size_t> places_;  // by strike, deviation and beta
  double exercised_shares_ = 0;
  double gross_ = 0;
  double volatilities_ = 0;
  bool short_ = false;
  bool idle_ = false;  // `exact_` holds nothing
};

}  // namespace quantail::models
