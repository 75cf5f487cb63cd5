#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

namespace quantail {

/// The most scenarios that one call of `Sampler::draw` is asked for.
inline constexpr std::size_t kMaxBlockSize = 1024;

/// Fewer give a standard error that is itself too noisy.
inline constexpr std::uint64_t kLeastSections = 16;

/// Scenarios of a short run's block, which then fills a tile.
inline constexpr std::uint64_t kLeastBlock = 64;

/// Scenarios before `Run::rtol` is first tested.
inline constexpr std::uint64_t kFirstStage = 1 << 14;

/// The independent scenarios of a pilot. The arrays belong to its sampler.
struct PilotScenarios {
  const double* losses = nullptr;
  const double* log_likelihood_ratios = nullptr;
  std::size_t size = 0;
};

/// Turns a model into blocks of (loss, log likelihood ratio).
class Sampler {
 public:
  virtual ~Sampler() = default;

  /// Writes scenarios `first` to `first + count - 1`. It is called from several threads at once,
  /// and more than once for the same block, so it must be a pure function of its arguments.
  virtual void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                    double* log_likelihood_ratios) const = 0;

  /// True if the scenarios of a block depend on each other. Blocks must still be independent.
  [[nodiscard]] virtual bool stratified() const { return false; }

  /// From 2 to 64. A short run is cut into fewer sections than 64, but into no fewer than this.
  [[nodiscard]] virtual std::uint64_t least_sections() const { return kLeastSections; }

  /// From 1 to 1,024. A short run has blocks of about this size, if that gives the least sections.
  /// With 1,024, so has a run of any length.
  [[nodiscard]] virtual std::uint64_t least_block() const { return kLeastBlock; }

  /// 2 or more: the scenarios before `Run::rtol` is first tested.
  [[nodiscard]] virtual std::uint64_t first_stage() const { return kFirstStage; }

  /// Roughly the nanoseconds that a scenario takes, which sets how blocks are shared among threads.
  /// It must not depend on the machine.
  [[nodiscard]] virtual double cost() const { return 1000; }

  /// Loss evaluations that went into setting the sampler up. They count towards `Run::n`.
  [[nodiscard]] virtual std::uint64_t pilot_size() const { return 0; }

  /// Its last pilot, if it has one. The run's estimates are checked against it.
  [[nodiscard]] virtual PilotScenarios pilot() const { return {}; }

  /// True if its search for the ways to a large loss was cut short.
  [[nodiscard]] virtual bool may_miss_losses() const { return false; }

  /// True if the model is known to have a larger loss than this one.
  [[nodiscard]] virtual bool can_exceed(double /*loss*/) const { return false; }

  /// P(L > x) falls as x^-index. Infinite for a tail lighter than every power.
  [[nodiscard]] virtual double tail_index() const {
    return std::numeric_limits<double>::infinity();
  }

  /// For a distortion that behaves as u^exponent near 0 (1 for ES), the order from which the
  /// moments of one scenario's contribution are infinite.
  [[nodiscard]] virtual double moment_limit(double /*exponent*/) const {
    return std::numeric_limits<double>::infinity();
  }

 protected:
  Sampler() = default;
  Sampler(const Sampler&) = default;
  Sampler(Sampler&&) = default;
  Sampler& operator=(const Sampler&) = default;
  Sampler& operator=(Sampler&&) = default;
};

}  // namespace quantail
