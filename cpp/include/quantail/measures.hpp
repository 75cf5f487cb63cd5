// Risk measures of a loss L. Losses are positive, and `level` is a confidence level such as 0.99.
#pragma once

#include <cstddef>
#include <functional>
#include <variant>

namespace quantail {

/// The least x with P(L > x) <= 1 - level.
struct VaR {
  double level;
};

/// Expected shortfall: VaR + E max(L - VaR, 0) / (1 - level).
struct ES {
  double level;
};

/// P(L > threshold).
struct TailProbability {
  double threshold;
};

/// The integral of the loss's quantiles against dg(u), where u is the probability of a larger loss.
class Distortion {
 public:
  /// Replaces each of `count` probabilities u by g(u). Runs on the calling thread alone, unless
  /// it is `concurrent`.
  using Function = std::function<void(double* u, std::size_t count)>;

  /// Checks on a grid that g rises from g(0) = 0 to g(1) = 1 and never falls. Jumps are allowed.
  explicit Distortion(Function g, bool concurrent = false);

  /// g(u) = min(1, u / (1 - level))^gamma, the power family of Bettels and Weber (2026).
  static Distortion power_tail(double level, double gamma);

  void apply(double* u, std::size_t count) const { g_(u, count); }

  /// g may be called from several threads at once.
  [[nodiscard]] bool concurrent() const { return concurrent_; }
  /// g is 1 from here on, so only this much of the tail counts.
  [[nodiscard]] double reach() const { return reach_; }
  /// Under this tail probability, g is under 1e-6.
  [[nodiscard]] double depth() const { return depth_; }
  /// g(u) behaves as u^exponent near 0; infinite if it vanishes there.
  [[nodiscard]] double exponent() const { return exponent_; }

 private:
  Function g_;
  bool concurrent_;
  double reach_ = 1;
  double depth_ = 0;
  double exponent_ = 1;
};

using Measure = std::variant<VaR, ES, TailProbability, Distortion>;

}  // namespace quantail
