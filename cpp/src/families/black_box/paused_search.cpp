#include "families/black_box/paused_search.hpp"

#include <utility>

#include "quantail/errors.hpp"

namespace quantail::black_box {

PausedSearch::PausedSearch(Search search) {
  std::unique_lock lock(mutex_);
  thread_ = std::thread([this, work = std::move(search)] {
    try {
      survey_ = work([this](const lines::Vector& points) { return ask(points); });
    } catch (...) {
      failure_ = std::current_exception();
    }
    const std::lock_guard ended(mutex_);
    searching_ = false;
    turn_changed_.notify_one();
  });
  turn_changed_.wait(lock, [&] { return !searching_; });
  lock.unlock();
  if (failure_) thread_.join();  // since no destructor will
  rethrow_failure();
}

PausedSearch::~PausedSearch() {
  abandoned_ = true;
  if (!survey_ && !failure_) hand_over(true);
  thread_.join();
}

void PausedSearch::resume(lines::Vector losses) {
  message_ = std::move(losses);
  hand_over(true);
  rethrow_failure();
}

lines::Vector PausedSearch::ask(const lines::Vector& points) {
  if (points.empty()) return {};
  message_ = points;
  hand_over(false);
  if (abandoned_) throw Cancelled();
  return message_;
}

void PausedSearch::hand_over(bool to_search) {
  std::unique_lock lock(mutex_);
  searching_ = to_search;
  turn_changed_.notify_one();
  turn_changed_.wait(lock, [&] { return searching_ != to_search; });
}

void PausedSearch::rethrow_failure() const {
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace quantail::black_box
