// The design-point search, turned inside out: it waits for its losses instead of calling for them.
#pragma once

#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>
#include <thread>

#include "samplers/lines/design_points.hpp"

namespace quantail::black_box {

/// The search is a deep recursion, and C++17 has no coroutines. So it has a thread to keep its
/// place, which runs only while its owner waits, and calls none of the user's code.
class PausedSearch {
 public:
  /// Calls its argument for the losses at rows of coordinates.
  using Search = std::function<lines::Survey(const decltype(lines::Landscape::losses)&)>;

  /// Runs it as far as its first question.
  explicit PausedSearch(Search search);
  PausedSearch(const PausedSearch&) = delete;
  PausedSearch& operator=(const PausedSearch&) = delete;
  ~PausedSearch();

  /// Nothing until it has ended.
  [[nodiscard]] const std::optional<lines::Survey>& survey() const { return survey_; }
  /// The rows that it waits for.
  [[nodiscard]] const lines::Vector& points() const { return message_; }
  /// Runs it as far as its next question, or to its end.
  void resume(lines::Vector losses);

 private:
  lines::Vector ask(const lines::Vector& points);
  /// Gives the turn to the search or to its owner, and waits to get it back.
  void hand_over(bool to_search);
  void rethrow_failure() const;

  std::mutex mutex_;
  std::condition_variable turn_changed_;
  bool searching_ = true, abandoned_ = false;
  lines::Vector message_;  // the points, and in turn their losses
  std::optional<lines::Survey> survey_;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace quantail::black_box
