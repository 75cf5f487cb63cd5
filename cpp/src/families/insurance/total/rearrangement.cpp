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
constexpr int kStalledSweeps = 2;

/// Orders rows by keys of 0 or more, with a radix sort on their leading 32 bits. The others are
/// mostly rounding, by which rows of equal sums would trade places for ever.
class RowOrder {
 public:
  explicit RowOrder(std::size_t rows) : entries_(rows), spare_(rows) {}

  void sort(const std::vector<double>& keys) {
    std::array<Counts, kDigits> starts{};
    for (std::size_t row = 0; row < keys.size(); ++row) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &keys[row], sizeof bits);
      entries_[row] = (bits >> 31 << 32) | row;
      for (std::size_t k = 0; k < kDigits; ++k) ++starts[k][digit(entries_[row], k)];
    }
    for (std::size_t k = 0; k < kDigits; ++k) {
      std::exclusive_scan(starts[k].begin(), starts[k].end(), starts[k].begin(), std::uint32_t{0});
      for (const std::uint64_t entry : entries_) spare_[starts[k][digit(entry, k)]++] = entry;
      entries_.swap(spare_);
    }
  }

  [[nodiscard]] std::size_t row(std::size_t rank) const { return entries_[rank] & 0xFFFFFFFF; }

 private:
  static constexpr std::size_t kDigits = 3, kDigitBits = 11;  // their counts fit the first cache
  using Counts = std::array<std::uint32_t, 1U << kDigitBits>;

  static std::size_t digit(std::uint64_t entry, std::size_t k) {
    return (entry >> (32 + k * kDigitBits)) & ((1U << kDigitBits) - 1);
  }

  std::vector<std::uint64_t> entries_, spare_;  // the key above the row
};

class Arrangement {
 public:
  /// Each column starts at 0.
  explicit Arrangement(std::vector<std::vector<double>> columns)
      : sorted_(std::move(columns)), order_(rows()), sums_(rows()) {
    placed_.assign(sorted_.size(), sums_);
    std::vector<double> keys(rows());
    for (std::size_t column = 0; column < sorted_.size(); ++column) {
      RandomStream(0).uniform(column * rows(), rows(), keys.data());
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

std::vector<double> rearranged_sums(std::vector<std::vector<double>> columns, double tolerance,
                                    const Execution& execution) {
  require(!columns.empty() && !columns[0].empty() && columns[0].size() < (1U << 31),
          "give at least one column, of 1 to 2^31 values.");
  for (const std::vector<double>& column : columns) {
    require(
        column.size() == columns[0].size() && std::is_sorted(column.begin(), column.end()) &&
            std::all_of(column.begin(), column.end(), [](double x) { return std::isfinite(x); }),
        "the columns must be equally long, and hold finite numbers in rising order.");
  }
  require(tolerance >= 0, "tolerance is ", tolerance, "; give 0 or more.");
  double base = 0;
  for (std::vector<double>& column : columns) {
    const double least = column[0];
    base += least;
    for (double& value : column) value = std::abs(value - least);  // never -0, which sorts last
  }
  std::vector<double> sums;
  parallel::parallel_for(1, execution, [&](std::size_t /*task*/) {
    Arrangement arrangement(std::move(columns));
    double least = -kInfinity, greatest = kInfinity;
    for (int sweep = 0, stalled = 0; sweep < kMostSweeps && stalled < kStalledSweeps; ++sweep) {
      arrangement.sweep();
      const auto [low, high] =
          std::minmax_element(arrangement.sums().begin(), arrangement.sums().end());
      const bool gained = *low - least > tolerance * *low || greatest - *high > tolerance * *high;
      stalled = gained ? 0 : stalled + 1;
      least = std::max(least, *low);
      greatest = std::min(greatest, *high);
    }
    sums = arrangement.sums();
  });
  for (double& sum : sums) sum += base;
  std::sort(sums.begin(), sums.end());
  return sums;
}

}  // namespace quantail
