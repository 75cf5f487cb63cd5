#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <map>
#include <utility>

namespace quantail::claims {

/// Inverts a survival function that is dear to evaluate, remembering every value.
class QuantileSearch {
 public:
  /// Starts from two losses, low < high, which need not bracket anything. Unless the function is
  /// known to be `smooth`, it may be a staircase, and nothing is interpolated over a wide fall.
  QuantileSearch(std::function<double(double)> survival, double low, double high, bool smooth)
      : survival_(std::move(survival)), smooth_(smooth) {
    visit(low);
    visit(high);
  }

  /// The least x with a survival of at most `tail`; infinite if there is none. Once a value is
  /// within `tolerance` of it in the logarithm, or the logarithm has proved that straight around
  /// it, the rest is interpolated. A jump is bisected to the end.
  double operator()(double tail, double tolerance) {
    const double target = std::log(tail);
    const auto reached = [&](const auto& point) { return point.second <= target; };
    for (int step = 0;; ++step) {
      const auto above = std::find_if(logs_.begin(), logs_.end(), reached);
      if (above == logs_.begin() || above == logs_.end()) {
        const double sign = above == logs_.begin() ? -1 : 1;
        if (!widen(sign, step)) return sign * HUGE_VAL;
        continue;
      }
      const auto [low, log_low] = *std::prev(above);
      const auto [high, log_high] = *above;
      const double over = log_low - target;
      const double under = target - log_high;
      const double guess = low + (high - low) * over / (over + under);
      if (std::min(over, under) <= tolerance && over + under <= (smooth_ ? 40 : 2) * tolerance)
        return guess;
      if (low >= chord_.low && high <= chord_.high && chord_.miss <= tolerance) return guess;
      const double next = probe(low, high, guess, step);
      if (!(next > low && next < high)) return high;
      visit(next);
      if (smooth_) test_chord(low, next, high);
    }
  }

 private:
  void visit(double x) { logs_[x] = std::log(survival_(x)); }

  /// Visits a loss past one end of all so far, unless the search has gone too far for that.
  bool widen(double sign, int step) {
    const double first = logs_.begin()->first;
    const double last = logs_.rbegin()->first;
    if (step > 60 || last - first > 1e250) return false;
    visit((sign < 0 ? first : last) + sign * (last - first) * (1 + step * step));
    return true;
  }

  static double probe(double low, double high, double guess, int step) {
    // No claims make a jump at zero, which halving would take a thousand steps to reach.
    if (low < 0 && high >= 0) return high > 0 ? 0 : -1e-300;
    return step % 3 != 2 && guess > low && guess < high ? guess : low + (high - low) / 2;
  }

  void test_chord(double low, double inner, double high) {
    const double part = (inner - low) / (high - low);
    const double fall = logs_[low] - logs_[high];
    const double miss = std::abs(logs_[inner] - (logs_[low] - part * fall));
    // A staircase can meet its chord by chance, but hardly ever this closely.
    if (part > 0.1 && part < 0.9 && miss < 1e-3 * fall)
      chord_ = {low, high, miss / (4 * part * (1 - part))};
  }

  std::function<double(double)> survival_;
  bool smooth_;
  std::map<double, double> logs_;
  /// The last stretch that a point inside it showed to be straight, and how far it may bend.
  struct Chord {
    double low = 0, high = 0, miss = HUGE_VAL;
  } chord_;
};

}  // namespace quantail::claims
