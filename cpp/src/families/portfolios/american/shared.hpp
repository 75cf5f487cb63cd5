// Boundaries that puts of any strike, expiry and volatility share.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>

#include "families/portfolios/american/boundary.hpp"

namespace quantail::american {

/// The boundary for one rate and dividend, at even steps of the log volatility. Each is solved when
/// it is first needed, by whichever thread that is.
class SharedBoundary {
 public:
  /// An expiry under this share of the longest would fall before the second node of the time.
  static constexpr double kShortest = 1.0 / 12;

  /// For the longest expiry that it will serve. The terms' volatility is not used.
  explicit SharedBoundary(const Terms& terms);

  [[nodiscard]] double span() const { return terms_.years; }
  /// Nothing at so extreme a volatility that the boundary stops moving within the span.
  [[nodiscard]] std::optional<Depths> depths(double log_volatility) const {
    return blended(log_volatility, false);
  }
  /// For a high volatility of that kind: the depths over the time in which it does move.
  [[nodiscard]] std::optional<Depths> settled_depths(double log_volatility) const {
    return log_volatility > 0 ? blended(log_volatility, true) : std::nullopt;
  }

 private:
  // From 0.7% to past the most that is solved for. A cubic then gives a depth to about 1e-5 of
  // itself.
  static constexpr double kLowest = -5, kStep = 0.125;
  static constexpr std::size_t kNodes = 96;
  enum class State : std::uint8_t { unsolved, storing, solved };

  [[nodiscard]] Terms terms_at(std::size_t node) const;
  [[nodiscard]] std::optional<Depths> blended(double log_volatility, bool settled) const;
  [[nodiscard]] Depths node(std::size_t k) const;

  Terms terms_;
  std::array<bool, kNodes> settled_{};
  mutable std::array<std::atomic<State>, kNodes> states_{};
  mutable std::array<Depths, kNodes> nodes_{};
};

/// The premium of the puts with one expiry, rate and dividend, at any volatility.
class SharedPremium {
 public:
  SharedPremium(const Terms& terms, std::shared_ptr<const SharedBoundary> boundary);

  [[nodiscard]] KimIntegral at(double log_volatility) const;
  /// Its value at one log price, which is 0 where the put is exercised.
  [[nodiscard]] double value(double x, double log_volatility) const;
  /// As `at`, from a boundary of its own, which takes fifty times as long.
  [[nodiscard]] KimIntegral solved_at(double log_volatility) const;

 private:
  [[nodiscard]] Terms terms_at(double log_volatility) const;

  Terms terms_;
  std::shared_ptr<const SharedBoundary> boundary_;
  Expiry expiry_;
};

}  // namespace quantail::american
