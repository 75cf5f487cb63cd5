#pragma once

namespace quantail::numeric {

/// A running sum that carries its own rounding error (Knuth's two-sum).
class Sum {
 public:
  explicit Sum(double start = 0) : sum_(start) {}

  void add(double x) {
    const double next = sum_ + x;
    const double taken = next - sum_;
    error_ += (sum_ - (next - taken)) + (x - taken);
    sum_ = next;
  }

  [[nodiscard]] double value() const { return sum_ + error_; }

 private:
  double sum_;
  double error_ = 0;
};

}  // namespace quantail::numeric
