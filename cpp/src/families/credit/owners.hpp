// A portfolio's loans, checked and sorted by obligor.
#pragma once

#include <cstdint>
#include <vector>

#include "quantail/credit_portfolio.hpp"

namespace quantail::credit {

/// The places of some loans.
struct LoanRange {
  const std::uint32_t *first, *last;

  [[nodiscard]] const std::uint32_t* begin() const { return first; }
  [[nodiscard]] const std::uint32_t* end() const { return last; }
};

/// True if the two loans of an obligor are lost in the same event.
inline bool share_a_step(const Loan& a, const Loan& b) {
  return a.pd == b.pd && a.upgrade == b.upgrade;
}

/// The obligors that can lose or gain something, in the order of their first loans.
class Owners {
 public:
  explicit Owners(const CreditPortfolio& portfolio);

  [[nodiscard]] std::size_t count() const { return starts_.size() - 1; }
  /// By falling pd, and then its upgrades by falling pd. So what is lost in any state is a run of
  /// them, from the start of one of the two sides.
  [[nodiscard]] LoanRange loans_of(std::size_t obligor) const {
    return {order_.data() + starts_[obligor], order_.data() + starts_[obligor + 1]};
  }

 private:
  void sort_and_check(const std::vector<Loan>& loans, std::size_t obligor);

  std::vector<std::uint32_t> order_, starts_{0};
};

/// Calls `use(step, lost)` for each state of an obligor but the one in which nothing happens.
/// `lost` are all the loans that are lost in it, of which `step` are the last.
template <class Use>
void for_each_state(const std::vector<Loan>& loans, LoanRange all, const Use& use) {
  const std::uint32_t* side = all.first;
  for (const std::uint32_t* first = all.first; first != all.last;) {
    const std::uint32_t* last = first + 1;
    while (last != all.last && share_a_step(loans[*last], loans[*first])) ++last;
    if (loans[*first].upgrade != loans[*side].upgrade) side = first;
    use(LoanRange{first, last}, LoanRange{side, last});
    first = last;
  }
}

}  // namespace quantail::credit
