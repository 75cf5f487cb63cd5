// A portfolio, checked and laid out for its transform. Losses are in multiples of `unit`.
#pragma once

#include <cstdint>
#include <vector>

#include "families/credit/groups.hpp"
#include "families/credit/transform/classes.hpp"
#include "families/credit/transform/losses.hpp"
#include "families/credit/transform/step_classes.hpp"

namespace quantail::credit::transform {

/// Obligors that enter by their cumulants.
struct SmallObligors {
  std::vector<Series> series;  ///< of each of the `Classes`
  std::vector<double> forms;   ///< of all the `StepClasses`
};

class Obligors {
 public:
  explicit Obligors(CreditPortfolio given);
  Obligors(const Obligors&) = delete;
  Obligors& operator=(const Obligors&) = delete;
  ~Obligors() = default;

  struct Large {
    double size;
    std::uint32_t obligor;
  };

  /// Those that can lose or gain something. A pool is one.
  [[nodiscard]] std::size_t count() const { return owners.count(); }
  [[nodiscard]] LoanRange loans_of(std::size_t obligor) const { return owners.loans_of(obligor); }
  [[nodiscard]] const Loan& first_loan(std::size_t obligor) const {
    return portfolio.loans[*loans_of(obligor).first];
  }
  /// Of its loss if all its loans default.
  [[nodiscard]] Cumulants loss_of(std::size_t obligor) const;
  /// `room` only saves making one anew.
  void add(std::size_t obligor, SmallObligors& small, StepMoments& room) const;

  CreditPortfolio portfolio;
  Groups economy;
  Owners owners;
  /// False if an asset correlation is so high that many obligors default as one, if LGDs are not
  /// independent, or if the classes are too many. The members below then do not hold.
  bool served = true;
  double unit = 0;
  double largest_gain = 0;    ///< if all the short positions default, and all upgrades come
  std::vector<bool> stepped;  ///< for each obligor, whether it has more than one pd, or an upgrade
  Classes classes;
  StepClasses step_classes;
  std::vector<Large> largest;  ///< by falling size; a transform may take these exactly
  double size_of_rest = 0;     ///< the largest among the other obligors
  SmallObligors rest;

 private:
  void survey();
  void rank_by_size();
};

}  // namespace quantail::credit::transform
