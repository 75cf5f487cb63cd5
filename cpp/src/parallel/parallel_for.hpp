#pragma once

#include <cstddef>
#include <functional>

#include "quantail/execution.hpp"

namespace quantail::parallel {

/// Runs `task(i)` for each i under `count`, in any order, polling for a cancel between tasks.
/// If tasks throw, the exception of the lowest i is thrown once the threads have stopped.
void parallel_for(std::size_t count, const Execution& execution,
                  const std::function<void(std::size_t)>& task);

/// Lets a long task be cancelled midway: it throws once the loop that runs the task is cancelled.
/// `scenarios` is the work since the last call, which may be a fraction.
void poll(double scenarios = 0);

/// Counts a block of scenarios as done when it ends, less what `poll` has counted meanwhile.
class CountedBlock {
 public:
  explicit CountedBlock(std::size_t scenarios);
  CountedBlock(const CountedBlock&) = delete;
  CountedBlock& operator=(const CountedBlock&) = delete;
  ~CountedBlock();

 private:
  double end_;
};

}  // namespace quantail::parallel
