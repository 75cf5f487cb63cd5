// A large insurance loss comes about in two ways: one line or claim is large, or many are.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace quantail::rare {

/// The ladder: a rung conditions one line or claim on a hazard -log P(X > x) above the rung's own.
/// The rest then follows its conditional distribution (Arbenz, Cambou and Hofert, 2018).
inline constexpr std::size_t kRungs = 400;
inline constexpr double kRungStep = 0.5;                   // so the density steps by at most 1.6
inline constexpr double kLowestRung = 0.6931471805599453;  // the median

inline double rung_hazard(std::size_t rung) {
  return kLowestRung + kRungStep * static_cast<double>(rung);
}

/// The highest that a hazard above the lowest has passed.
inline std::size_t rung_under(double hazard) {
  return static_cast<std::size_t>(std::fmin((hazard - kLowestRung) / kRungStep, kRungs - 1));
}

/// A very heavy tail is cut off here, so that sums stay finite.
inline constexpr double kLargestLoss = 1e140;

/// Scenarios with the true density times exp(theta . features - log_norm).
struct Tilt {
  std::vector<double> theta;
  double log_norm = 0;

  Tilt() = default;
  Tilt(const Tilt&) = delete;
  Tilt& operator=(const Tilt&) = delete;
  virtual ~Tilt() = default;

  [[nodiscard]] double ratio(const std::vector<double>& features) const;
};

/// What a scenario's likelihood ratio depends on.
struct Trace {
  /// The highest rung that a line or claim has passed. A rung that it has passed gives the
  /// scenario `share` times exp(its hazard) times the true density.
  struct Climb {
    std::size_t place;  ///< row * kRungs + rung
    double share;
  };

  std::vector<Climb> climbs;
  std::vector<double> features;
};

/// How one scenario is to be drawn: plainly, unless it has a tilt or a positive hazard.
struct Order {
  const Tilt* tilt = nullptr;
  std::size_t row = 0;
  double hazard = 0;   ///< of that row, in place of a drawn one
  double uniform = 0;  ///< stratified among the scenarios of one tilt
};

/// A model, as the mixture sees it.
class Scheme {
 public:
  /// Takes the place of the scenario in its block, each row's loss, and the trace.
  using Visit = std::function<void(std::size_t, const std::vector<double>&, const Trace&)>;

  Scheme() = default;
  Scheme(const Scheme&) = delete;
  Scheme& operator=(const Scheme&) = delete;
  virtual ~Scheme() = default;

  [[nodiscard]] virtual std::size_t rows() const = 0;
  /// How many of the rungs it can draw.
  [[nodiscard]] virtual std::size_t rungs() const { return kRungs; }
  [[nodiscard]] virtual double tail_index(std::size_t row) const = 0;
  [[nodiscard]] virtual double cost() const = 0;
  /// What a row loses by itself, at each rung.
  [[nodiscard]] virtual std::vector<double> alone(std::size_t row) const = 0;
  /// The part of that which is in the median of the whole loss.
  [[nodiscard]] virtual double usual(std::size_t /*row*/) const { return 0; }
  /// How many values of one row a scenario draws on average, or 1 if that is less.
  [[nodiscard]] virtual double mean_draws() const { return 1; }

  /// By cross-entropy, from the mean features of large losses, which are worth `support` points.
  [[nodiscard]] virtual std::shared_ptr<const Tilt> fit(const std::vector<double>& features,
                                                        double support) const = 0;
  /// Tilts towards losses that need several large claims or lines at once, about as rare as this
  /// hazard. A pilot cannot climb to those where the loss is flat on the way.
  [[nodiscard]] virtual std::vector<std::shared_ptr<const Tilt>> guesses(double hazard) const = 0;
  virtual void draw(std::uint64_t seed, std::uint64_t first, const std::vector<Order>& orders,
                    const Visit& visit) const = 0;
};

}  // namespace quantail::rare
