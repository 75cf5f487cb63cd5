// Drawing all of a scenario's claims but the largest, from a mixture of twisted distributions.
//
// Claims are drawn as hazards, which are standard exponential whatever the severity. Of the N - 1
// that are drawn, the largest is exceeded with probability V, and G = -(N - 1) log(1 - V) is
// standard exponential too. Given V, the other N - 2 are exponential, cut off at -log V.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "families/insurance/aggregate_model.hpp"

namespace quantail::claims {

using Lanes = std::array<double, kernels::kBlock>;

struct Twist {
  double share;
  double count_tilt;
  Frequency count;
  double rate = 1;  ///< of the other claims' hazards
  // G is Weibull with this shape and scale. A shape of 0 makes it log-uniform from `scale` to 1.
  double shape = 1;
  double scale = 1;
};

/// What a block of scenarios drew.
struct Draws {
  std::size_t size;
  Lanes counts, gs, log_g, log_cap, hazard_sums;
  Lanes sums;     ///< of the payments
  Lanes caps;     ///< V
  Lanes tops;     ///< the payment on the largest claim drawn
  Lanes weights;  ///< N times the likelihood ratio

  void draw(const Model& model, const std::vector<Twist>& twists, std::uint64_t seed,
            std::uint64_t first);
  /// The twist's density over the true one.
  void density(const Twist& twist, Lanes& out) const;

 private:
  void draw_largest(const Twist& twist, kernels::Counter counter, std::size_t start,
                    std::size_t end);
  void draw_others(const Payment& payment, double rate, kernels::Counter& counter,
                   std::size_t start, std::size_t end);
};

}  // namespace quantail::claims
