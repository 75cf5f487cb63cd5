#pragma once

#include <stdexcept>
#include <string>

namespace quantail {

/// An argument is invalid. The message names it, shows its value and gives the remedy.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// No bounds follow from the moments once the one of `order()` is included.
class MomentError : public InputError {
 public:
  MomentError(int order, const std::string& message) : InputError(message), order_(order) {}
  [[nodiscard]] int order() const noexcept { return order_; }

 private:
  int order_;
};

/// `Execution::cancel` returned true.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the run was cancelled") {}
};

}  // namespace quantail
