#include "parallel/parallel_for.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#if __has_include(<pthread.h>) && !defined(_WIN32)
#include <pthread.h>
#define QUANTAIL_CAN_FORK
#endif
#endif

#include "parallel/quota.hpp"
#include "require.hpp"

namespace quantail {

int default_threads() {
#ifdef _OPENMP
  static const int quota = parallel::cpu_quota("/proc/self/cgroup", "/sys/fs/cgroup");
  return std::max(1, std::min({omp_get_max_threads(), omp_get_num_procs(), quota}));
#else
  return 1;
#endif
}

namespace parallel {
namespace {

/// Runs `work(on_calling_thread)` on each thread of a team. `work` must not throw.
template <class Work>
void run_team([[maybe_unused]] int threads, const Work& work) {
#ifdef _OPENMP
  if (threads > 1) {
#ifdef QUANTAIL_CAN_FORK
    // A forked child inherits libgomp's record of its threads but not the threads, and would wait
    // for them for ever. Ending them before the fork lets both sides start new ones.
    [[maybe_unused]] static const int registered =
        pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#endif
#pragma omp parallel num_threads(threads) default(none) shared(work)
    work(omp_get_thread_num() == 0);
    return;
  }
#endif
  work(true);
}

/// What `poll` needs of the loop that this thread works for.
struct Watch {
  const Execution* execution;  // null but on the calling thread
  std::atomic<bool>* cancelled;
  Progress* progress;
  double counted = 0;  // the scenarios of this thread

  void count_to(double scenarios) {
    if (progress == nullptr || !(scenarios > counted)) return;
    progress->done += static_cast<std::uint64_t>(scenarios) - static_cast<std::uint64_t>(counted);
    counted = scenarios;
  }
};
thread_local Watch* watch = nullptr;

/// Ends a task whose loop another thread has cancelled.
struct Abandoned : std::exception {};

}  // namespace

CountedBlock::CountedBlock(std::size_t scenarios)
    : end_((watch != nullptr ? watch->counted : 0) + static_cast<double>(scenarios)) {}

CountedBlock::~CountedBlock() {
  if (watch != nullptr) watch->count_to(end_);
}

void poll(double scenarios) {
  if (watch == nullptr) return;
  watch->count_to(watch->counted + scenarios);
  if (*watch->cancelled) throw Abandoned();
  if (watch->execution == nullptr || !watch->execution->cancel) return;
  try {
    if (watch->execution->cancel()) throw Cancelled();
  } catch (...) {
    *watch->cancelled = true;
    throw;
  }
}

void parallel_for(std::size_t count, const Execution& execution,
                  const std::function<void(std::size_t)>& task) {
  require(execution.threads >= 0 && execution.threads <= 1024, "threads is ", execution.threads,
          "; give 1 to 1024, or 0 for the default.");
  int threads = 1;
  if (count > 1) threads = execution.threads > 0 ? execution.threads : default_threads();
  threads = static_cast<int>(std::min(static_cast<std::size_t>(threads), count));

  std::atomic<std::size_t> next{0};
  std::atomic<bool> cancelled{false};
  std::mutex guard;
  std::exception_ptr failure;
  std::size_t failed_task = count;
  run_team(threads, [&](bool on_calling_thread) {
    Watch own{on_calling_thread ? &execution : nullptr, &cancelled, execution.progress};
    Watch* outer = std::exchange(watch, &own);
    for (std::size_t i = next++; i < count; i = next++) {
      try {
        poll();
        task(i);
      } catch (const Abandoned&) {
        break;
      } catch (...) {
        next = count;
        const std::scoped_lock lock(guard);
        if (i < failed_task) {
          failed_task = i;
          failure = std::current_exception();
        }
      }
    }
    watch = outer;
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace parallel
}  // namespace quantail
