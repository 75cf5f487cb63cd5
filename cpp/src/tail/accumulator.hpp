#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "quantail/execution.hpp"
#include "quantail/measures.hpp"
#include "tail/mass.hpp"
#include "tail/sampling_design.hpp"
#include "tail/window.hpp"

namespace quantail::tail {

/// What a list of measures needs from a stream of blocks. The list must outlive it.
class Accumulator {
 public:
  Accumulator(const std::vector<Measure>& measures, Scheme scheme);

  /// Takes a block with its `weights`, or with `log_weights` alone.
  void add(Block block);
  struct Grouping {
    std::uint64_t per_task;  ///< blocks
    std::uint64_t tasks;     ///< in a job

    [[nodiscard]] std::uint64_t per_job() const { return per_task * tasks; }
  };
  /// Runs `feed(b, part)` for each b from `first` to `last - 1`, a task to a thread. Tasks merge
  /// into jobs and those into this, in order. So the bits depend on the grouping alone.
  void add_blocks(std::uint64_t first, std::uint64_t last, Grouping grouping,
                  const Execution& execution,
                  const std::function<void(std::uint64_t, Accumulator&)>& feed);
  /// Adds a part that began as an empty copy, and may have forgotten since.
  void merge(const Accumulator& other);
  /// The same windows with nothing in them.
  [[nodiscard]] Accumulator empty_copy() const;

  /// What a worker needs to make an empty copy, and what it then sends back.
  template <class Wire>
  void carry_bounds(Wire& wire) {
    for (Window& window : windows_) window.carry_bounds(wire);
  }
  template <class Wire>
  void carry_content(Wire& wire) {
    wire(sizes_, whole_);
    for (Mass& mass : masses_) wire(mass);
    for (Window& window : windows_) window.carry_content(wire);
  }

  /// Narrows every window to `margin` standard errors.
  void narrow(double margin);
  /// Narrows them only as far as is safe in a run of at most `size` scenarios.
  void forget(double size);

  /// A distortion needs its whole tail sorted. To bound memory, this estimates each from the
  /// points that it holds and lets them go; such batches are averaged. False if a window missed.
  [[nodiscard]] bool close_batch(const Execution& execution);

  /// Nothing if a window missed. See `estimate_distortion` for `two_sided`.
  [[nodiscard]] std::optional<std::vector<Estimate>> estimates(bool two_sided,
                                                               const Execution& execution);

  [[nodiscard]] std::size_t points_kept(bool by_distortions) const;
  [[nodiscard]] double largest_weight() const { return whole_.sums().total.largest; }
  [[nodiscard]] std::size_t window_count() const { return windows_.size(); }

 private:
  explicit Accumulator(const Accumulator* layout);
  void add_tail(const Block& block);
  void take_points(std::optional<Accumulator>* parts, std::size_t count,
                   const Execution& execution);
  [[nodiscard]] SamplingDesign design(bool of_open_batch) const;
  [[nodiscard]] std::optional<Estimate> open_batch(std::size_t measure, bool two_sided,
                                                   const Execution& execution);

  const std::vector<Measure>* measures_;
  Scheme scheme_;
  std::vector<std::size_t> slots_;  // for each measure, its place in windows_ or masses_
  std::vector<Window> windows_;
  std::vector<Mass> masses_;
  Mass whole_{-kInfinity};
  bool sparse_ = true;  // few losses have reached a window or a threshold so far
  BySection sizes_{};
  BySection closed_sizes_{};
  std::vector<std::vector<Estimate>> batches_;  // for each measure
};

}  // namespace quantail::tail
