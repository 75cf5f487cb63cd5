#include "families/credit/owners.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "numeric/pages.hpp"
#include "require.hpp"

namespace quantail::credit {
namespace {

constexpr std::uint32_t kNone = UINT32_MAX;

void check(const Loan& loan, std::size_t place, std::size_t sectors) {
  const auto field = [&](const char* name, double value, bool holds, const char* remedy) {
    require(holds, "loans[", place, "] has the ", name, " ", value, "; give ", remedy, ".");
  };
  const auto share = [&](const char* name, double value) {
    field(name, value, value >= 0 && value <= 1, "0 to 1");
  };
  field("exposure", loan.exposure, std::abs(loan.exposure) <= 1e100, "-1e100 to 1e100");
  share("pd", loan.pd);
  share("lgd", loan.lgd);
  share("asset_correlation", loan.asset_correlation);
  field("lgd_sd", loan.lgd_sd,
        loan.lgd_sd == 0 ||
            (loan.lgd_sd > 0 && loan.lgd_sd * loan.lgd_sd < loan.lgd * (1 - loan.lgd)),
        "0, or less than the root of lgd (1 - lgd)");
  field("lgd_correlation", loan.lgd_correlation,
        loan.lgd_correlation >= 0 && loan.lgd_correlation < 1, "0 or more, and less than 1");
  field("count", loan.count, loan.count > 0, "1 or more");
  field("sector", static_cast<double>(loan.sector), loan.sector < sectors,
        "the place of a row of sectors");
}

/// Our own numbers for the caller's. Small ones, as most callers have, need no hashing.
class Numbering {
 public:
  explicit Numbering(std::size_t loans) : most_small_(loans) {}

  std::uint32_t& operator[](std::size_t given) {
    if (given >= most_small_) return large_.try_emplace(given, kNone).first->second;
    if (given >= small_.size()) small_.resize(given + 1, kNone);
    return small_[given];
  }

 private:
  std::size_t most_small_;
  std::vector<std::uint32_t> small_;
  std::unordered_map<std::size_t, std::uint32_t> large_;
};

}  // namespace

Owners::Owners(const CreditPortfolio& portfolio) {
  const std::vector<Loan>& loans = portfolio.loans;
  require(loans.size() < INT32_MAX, "there are ", loans.size(), " loans; give under 2^31.");
  const std::size_t sectors = portfolio.sectors.size() / portfolio.factor_count;
  Numbering numbers(loans.size());
  std::vector<std::uint32_t> owners = numeric::large_vector(loans.size(), kNone);
  for (std::uint32_t k = 0; k < loans.size(); ++k) {
    const Loan& loan = loans[k];
    check(loan, k, sectors);
    if (loan.pd == 0 || loan.exposure * loan.lgd == 0) continue;
    std::uint32_t& owner = loan.obligor ? numbers[*loan.obligor] : owners[k];
    if (owner == kNone) {
      owner = static_cast<std::uint32_t>(count());
      starts_.push_back(0);
    }
    owners[k] = owner;
    ++starts_[owner + 1];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<std::uint32_t> next = starts_;
  order_ = numeric::large_vector<std::uint32_t>(starts_.back());
  for (std::uint32_t k = 0; k < loans.size(); ++k) {
    if (owners[k] != kNone) order_[next[owners[k]]++] = k;
  }
  for (std::size_t o = 0; o < count(); ++o) {
    if (starts_[o + 1] > starts_[o] + 1) sort_and_check(loans, o);
  }
}

void Owners::sort_and_check(const std::vector<Loan>& loans, std::size_t obligor) {
  constexpr double kRounding = 1e-9;  // of a sum of probabilities
  const auto begin = order_.begin() + starts_[obligor], end = order_.begin() + starts_[obligor + 1];
  const auto precedes = [&](std::uint32_t a, std::uint32_t b) {
    return loans[a].upgrade != loans[b].upgrade ? loans[b].upgrade : loans[a].pd > loans[b].pd;
  };
  if (!std::is_sorted(begin, end, precedes)) std::stable_sort(begin, end, precedes);
  const Loan& first = loans[*begin];
  for (const std::uint32_t k : loans_of(obligor)) {
    const Loan& loan = loans[k];
    const bool alike = loan.sector == first.sector && loan.count == first.count &&
                       loan.asset_correlation == first.asset_correlation;
    require(alike, "loans[", *begin, "] and loans[", k,
            "] have one obligor; give them the same asset_correlation, sector and count.");
    require(loan.upgrade == first.upgrade || loan.pd + first.pd <= 1 + kRounding, "loans[", *begin,
            "] and the upgrade loans[", k,
            "] have one obligor; give pds that add up to at most 1.");
  }
}

}  // namespace quantail::credit
