#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

#include "parallel/parallel_for.hpp"
#include "quantail/lines.hpp"
#include "quantail/random.hpp"
#include "require.hpp"

namespace quantail {
namespace {

constexpr int kMostSweeps = 200;  // ten or so are usual
// A sweep that narrows the sums by less than this share of their range has stalled.
constexpr double kLeastGain = 0.01;
constexpr int kStalledSweeps = 3;

/// Orders rows by a key, with a radix sort on the bits of the keys.
class RowOrder {
 public:
  explicit RowOrder(std::size_t rows) : entries_(rows), spare_(rows) {}

  void sort(const std::vector<double>& keys) {
    std::uint64_t varying = 0;
    for (std::size_t row = 0; row < keys.size(); ++row) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &keys[row], sizeof bits);
      entries_[row] = {bits ^ (bits >> 63 != 0 ? ~std::uint64_t{0} : std::uint64_t{1} << 63), row};
      varying |= entries_[row].bits ^ entries_[0].bits;
    }
    // The lowest bits are rounding, by which rows of equal sums would trade places for ever.
    for (int shift = 9; shift < 64; shift += kDigitBits) {
      if (digit(varying, shift) != 0) sort_by_digit(shift);
    }
  }

  [[nodiscard]] std::size_t row(std::size_t rank) const { return entries_[rank].row; }

 private:
  static constexpr int kDigitBits = 11;  // its counts stay in the first cache
  struct Entry {
    std::uint64_t bits;
    std::size_t row;
  };

  static std::size_t digit(std::uint64_t bits, int shift) {
    return (bits >> shift) & ((1U << kDigitBits) - 1);
  }

  void sort_by_digit(int shift) {
    std::array<std::uint32_t, 1U << kDigitBits> starts{};
    for (const Entry& entry : entries_) ++starts[digit(entry.bits, shift)];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), std::uint32_t{0});
    for (const Entry& entry : entries_) spare_[starts[digit(entry.bits, shift)]++] = entry;
    entries_.swap(spare_);
  }

  std::vector<Entry> entries_, spare_;
};

class Arrangement {
 public:
  Arrangement(std::vector<std::vector<double>> columns, std::uint64_t seed)
      : sorted_(std::move(columns)), order_(rows()), sums_(rows()) {
    placed_.assign(sorted_.size(), sums_);
    std::vector<double> keys(rows());
    for (std::size_t column = 0; column < sorted_.size(); ++column) {
      RandomStream(seed).uniform(column * rows(), rows(), keys.data());
      oppose(column, keys);
      parallel::poll();
    }
  }

  /// Sums are built anew from the columns before and after, since a difference would lose the
  /// digits of small values beside a heavy tail's largest.
  void sweep() {
    for (std::size_t column = placed_.size() - 1; column-- > 0;) {
      for (std::size_t row = 0; row < rows(); ++row)
        placed_[column][row] += placed_[column + 1][row];
    }
    std::fill(sums_.begin(), sums_.end(), 0);
    std::vector<double> others(rows());
    for (std::size_t column = 0; column < placed_.size(); ++column) {
      others = sums_;
      for (std::size_t row = 0; row < rows() && column + 1 < placed_.size(); ++row)
        others[row] += placed_[column + 1][row];
      oppose(column, others);
      for (std::size_t row = 0; row < rows(); ++row) sums_[row] += placed_[column][row];
      parallel::poll();
    }
  }

  [[nodiscard]] const std::vector<double>& sums() const { return sums_; }

 private:
  [[nodiscard]] std::size_t rows() const { return sorted_[0].size(); }

  void oppose(std::size_t column, const std::vector<double>& keys) {
    order_.sort(keys);
    for (std::size_t rank = 0; rank < rows(); ++rank)
      placed_[column][order_.row(rank)] = sorted_[column][rows() - 1 - rank];
  }

  std::vector<std::vector<double>> sorted_, placed_;
  RowOrder order_;
  std::vector<double> sums_;
};

}  // namespace

std::vector<double> rearranged_sums(std::vector<std::vector<double>> columns, std::uint64_t seed,
                                    const Execution& execution) {
  require(!columns.empty() && !columns[0].empty() && columns[0].size() < (1U << 31),
          "give at least one column, of 1 to 2^31 values.");
  for (const std::vector<double>& column : columns) {
    require(
        column.size() == columns[0].size() && std::is_sorted(column.begin(), column.end()) &&
            std::all_of(column.begin(), column.end(), [](double x) { return std::isfinite(x); }),
        "the columns must be equally long, and hold finite numbers in rising order.");
  }
  std::vector<double> sums;
  parallel::parallel_for(1, execution, [&](std::size_t /*task*/) {
    Arrangement arrangement(std::move(columns), seed);
    double least = -kInfinity, greatest = kInfinity;
    for (int sweep = 0, stalled = 0; sweep < kMostSweeps && stalled < kStalledSweeps; ++sweep) {
      arrangement.sweep();
      sums = arrangement.sums();
      const auto middle = sums.begin() + static_cast<std::ptrdiff_t>(sums.size() / 2);
      std::nth_element(sums.begin(), middle, sums.end());
      const auto [low, high] = std::minmax_element(sums.begin(), sums.end());
      const double rounding = 1e-7 * std::abs(*middle);
      const bool gained = *low - least > kLeastGain * (*middle - *low) + rounding ||
                          greatest - *high > kLeastGain * (*high - *middle) + rounding;
      stalled = gained ? 0 : stalled + 1;
      least = std::max(least, *low);
      greatest = std::min(greatest, *high);
    }
  });
  std::sort(sums.begin(), sums.end());
  return sums;
}

}  // namespace quantail
