// A portfolio, checked and laid out for its transform. Losses are in multiples of `unit`.
#pragma once

#include <cstdint>
#include <vector>

#include "families/credit/groups.hpp"
#include "families/credit/transform/classes.hpp"
#include "families/credit/transform/losses.hpp"

namespace quantail::credit::transform {

class Obligors {
 public:
  explicit Obligors(CreditPortfolio given);
  Obligors(const Obligors&) = delete;
  Obligors& operator=(const Obligors&) = delete;
  ~Obligors() = default;

  /// The places of some loans.
  struct Range {
    const std::uint32_t *first, *last;

    [[nodiscard]] const std::uint32_t* begin() const { return first; }
    [[nodiscard]] const std::uint32_t* end() const { return last; }
  };

  struct Large {
    double size;  ///< infinite if its loans differ in their pds, since no class can stand for it
    std::uint32_t obligor;
  };

  /// Those that can lose or gain something.
  [[nodiscard]] std::size_t count() const { return starts_.size() - 1; }
  /// By falling pd.
  [[nodiscard]] Range loans_of(std::size_t obligor) const {
    return {order_.data() + starts_[obligor], order_.data() + starts_[obligor + 1]};
  }
  /// Of its loss if all its loans default.
  [[nodiscard]] Cumulants loss_of(std::size_t obligor) const;
  [[nodiscard]] bool has_one_pd(std::size_t obligor) const;
  /// Adds the obligor to the series of its classes.
  void add_series(std::size_t obligor, std::vector<Series>& series) const;

  CreditPortfolio portfolio;
  Groups economy;
  /// False if an asset correlation is so high that many obligors default as one. The members below
  /// are then empty.
  bool smooth = true;
  double unit = 0;
  double largest_gain = 0;  ///< if all the short positions default
  Classes classes;
  std::vector<Large> largest;          ///< by falling size; a transform may take these exactly
  double size_of_rest = 0;             ///< the largest among the other obligors
  std::vector<Series> series_of_rest;  ///< for each class

 private:
  void group_loans();

  std::vector<std::uint32_t> order_, starts_;
};

}  // namespace quantail::credit::transform
