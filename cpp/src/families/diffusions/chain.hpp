// The present state of a block of paths, which normal draws move on.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "families/diffusions/noise.hpp"
#include "families/diffusions/price.hpp"

namespace quantail::paths {

struct Walk {
  Lanes lanes;
  bool halved = false;    ///< each step is taken as two, along a Brownian bridge
  bool probing = false;   ///< the paths are no scenarios, so one that fails just has no loss
  bool deferred = false;  ///< Heston's price gets its own noise at the horizon, all at once
};

/// Built-in models walk this many paths at a time, which stay in the L1 cache.
inline constexpr std::size_t kNativeLanes = 256;

std::size_t motions_of(const PathLoss& model);

class Chain {
 public:
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;
  virtual ~Chain() = default;

  /// Takes one step, given a row of standard normal draws for each Brownian motion.
  void advance(const double* draws);

  /// The present losses, or for the worst loss the largest since the last call. NaN for a failed
  /// probe.
  virtual void losses(double* out) = 0;

 protected:
  Chain(const PathLoss& model, const Walk& walk, std::size_t motions);

  virtual void step(const double* draws) = 0;
  /// Names the step last taken, for a message.
  [[nodiscard]] std::string moment() const;

  [[nodiscard]] const Walk& walk() const { return walk_; }
  [[nodiscard]] double length() const { return length_; }
  /// At the start of the step that is being taken.
  [[nodiscard]] double time() const { return length_ * (taken_ - 1); }

 private:
  void count_step();

  Walk walk_;
  std::uint32_t steps_;
  std::uint32_t taken_ = 0;
  double length_;
  std::size_t motions_;
  std::optional<Noise> bridge_;
  numeric::Rows half_;
};

class PriceChain final : public Chain {
 public:
  PriceChain(const PathLoss& model, const Walk& walk);

  void losses(double* out) override;
  [[nodiscard]] const kernels::Prices& prices() const { return prices_; }

 private:
  void step(const double* draws) override;

  Price price_;
  kernels::HestonStep step_;
  numeric::Rows rows_;
  kernels::Prices prices_;
};

std::unique_ptr<Chain> make_chain(const PathLoss& model, const Walk& walk);

}  // namespace quantail::paths
