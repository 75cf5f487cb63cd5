#pragma once

#include <algorithm>
#include <cmath>

namespace quantail::numeric {

/// The point in [low, high] where `f` falls through zero, given f(low) > 0 >= f(high). The result
/// has f <= 0, and is within `tolerance` times the larger of 1 and its own size.
///
/// False position with the Illinois weighting. Every fourth step bisects, which bounds the work,
/// and infinite values of `f` are allowed.
template <class Function>
double find_root(const Function& f, double low, double high, double tolerance) {
  double f_low = f(low);
  double f_high = f(high);
  int moved = 0;
  for (int step = 1;; ++step) {
    const double margin = tolerance * std::max({1.0, std::abs(low), std::abs(high)}) / 2;
    if (high - low <= 2 * margin) return high;
    const double gap = f_low - f_high;
    const double share = step % 4 != 0 && std::isfinite(gap) && gap > 0 ? f_low / gap : 0.5;
    const double x = std::min(std::max(low + share * (high - low), low + margin), high - margin);
    const double value = f(x);
    if (value > 0) {
      if (moved > 0) f_high /= 2;
      low = x;
      f_low = value;
      moved = 1;
    } else {
      if (moved < 0) f_low /= 2;
      high = x;
      f_high = value;
      moved = -1;
    }
  }
}

struct Minimum {
  double place, value;
};

/// The least point of `f` on [low, high], if it has one minimum there. Each step of the golden
/// section shrinks the bracket to 0.618 of its width.
template <class Function>
Minimum find_minimum(const Function& f, double low, double high, int steps) {
  constexpr double kGolden = 0.3819660112501051;  // 2 less the golden ratio
  double left = low + kGolden * (high - low);
  double right = high - kGolden * (high - low);
  double f_left = f(left);
  double f_right = f(right);
  for (int step = 0; step < steps; ++step) {
    if (f_left < f_right) {
      high = right;
      right = left;
      f_right = f_left;
      left = low + kGolden * (high - low);
      f_left = f(left);
    } else {
      low = left;
      left = right;
      f_left = f_right;
      right = high - kGolden * (high - low);
      f_right = f(right);
    }
  }
  return f_left < f_right ? Minimum{left, f_left} : Minimum{right, f_right};
}

}  // namespace quantail::numeric
