#include <algorithm>
#include <cmath>

#include "quantail/reinsurance.hpp"
#include "require.hpp"

namespace quantail {
namespace {

double cover_of(const Treaty& treaty) {
  if (!treaty.reinstatements) return kInfinity;
  return treaty.layer.limit * static_cast<double>(treaty.reinstatements->size() + 1);
}

double reinstatement_premium(const Treaty& treaty, double recovered) {
  double sum = 0;
  if (!treaty.reinstatements) return sum;
  for (const double price : *treaty.reinstatements) {
    if (!(recovered > 0)) break;
    sum += price * std::min(recovered / treaty.layer.limit, 1.0);
    recovered -= treaty.layer.limit;
  }
  return sum;
}

}  // namespace

TreatyYear::TreatyYear(const std::vector<Treaty>& treaties)
    : treaties_(&treaties), balances_(treaties.size()) {
  const auto is_amount = [](double x) { return x >= 0 && x < kInfinity; };
  for (const Treaty& treaty : treaties) {
    require(is_amount(treaty.layer.deductible), "deductible is ", treaty.layer.deductible,
            "; give 0 or more.");
    require(treaty.layer.limit > 0, "limit is ", treaty.layer.limit, "; give a positive number.");
    require(is_amount(treaty.aggregate_deductible), "aggregate_deductible is ",
            treaty.aggregate_deductible, "; give 0 or more.");
    for (const double price : treaty.reinstatements.value_or(std::vector<double>()))
      require(is_amount(price), "a reinstatement costs ", price, "; give 0 or more.");
  }
  restart();
}

void TreatyYear::restart() {
  for (std::size_t k = 0; k < balances_.size(); ++k)
    balances_[k] = {(*treaties_)[k].aggregate_deductible, cover_of((*treaties_)[k]), 0};
  sum_ = largest_ = 0;
}

void TreatyYear::add(double claim) {
  double subject = claim, held = claim;
  double earlier = 0;  // what other treaties recovered of this subject
  for (std::size_t k = 0; k < balances_.size(); ++k) {
    const Treaty& treaty = (*treaties_)[k];
    Balance& balance = balances_[k];
    if (treaty.inuring) {
      subject = held;
      earlier = 0;
    }
    const double over = std::max(subject - treaty.layer.deductible, 0.0);
    const double paid = std::min(over, treaty.layer.limit);
    const double absorbed = std::min(paid, balance.deductible);
    const double recovery = std::min(paid - absorbed, balance.cover);
    balance = {balance.deductible - absorbed, balance.cover - recovery,
               balance.recovered + recovery};
    if (treaty.side == Treaty::Side::ceded) {
      subject = held = recovery;
      earlier = 0;
    } else {
      // Part by part, since a huge claim less its recovery would lose the deductible's digits.
      held = (std::min(subject, treaty.layer.deductible) - earlier) + (over - paid) +
             (paid - recovery);
      earlier += recovery;
    }
  }
  sum_ += held;
  largest_ = std::max(largest_, held);
}

double TreatyYear::total() const {
  double total = sum_;
  for (std::size_t k = balances_.size(); k-- > 0;) {
    const Treaty& treaty = (*treaties_)[k];
    if (treaty.side == Treaty::Side::ceded) {
      // An exhausted cover is a point mass, which rounding must not split.
      return k + 1 == balances_.size() && balances_[k].cover == 0 ? cover_of(treaty) : total;
    }
    total += reinstatement_premium(treaty, balances_[k].recovered);
  }
  return total;
}

}  // namespace quantail
