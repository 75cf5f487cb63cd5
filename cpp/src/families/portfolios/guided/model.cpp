#include "families/portfolios/guided/model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/rows.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail::guided {
namespace {

void check(const GuidedModel& model, std::size_t rank) {
  const std::size_t factors = model.mean.size(), size = model.guide.size();
  require(model.root.size() == factors * size, "root has ", model.root.size(), " numbers; give ",
          size, " for each of the ", factors, " factors.");
  require(!model.revaluation || model.revaluation->factor_count() == factors, "mean has ", factors,
          " entries; give one for each factor of the revaluation.");
  require(model.left.size() == rank * factors && model.right.size() == rank * size, "left has ",
          model.left.size(), " numbers and right has ", model.right.size(),
          "; give left as many columns as right has rows.");
  for (const std::vector<double>* numbers : {&model.mean, &model.root, &model.left, &model.right}) {
    require(
        std::all_of(numbers->begin(), numbers->end(), [](double x) { return std::isfinite(x); }),
        "an entry of mean or root is not finite.");
  }
  for (std::size_t i = 0; model.triangular && i < factors; ++i) {
    const double* row = model.root.data() + i * size;
    require(std::all_of(row + std::min(i + 1, size), row + size, [](double x) { return x == 0; }),
            "row ", i, " of root is not zero above the diagonal; unset triangular.");
  }
  samplers::check_df(model.guide.df());
}

/// Nothing if a row's scale is out of range. Entries that cannot matter become zero, since
/// subnormal numbers are slow.
std::vector<float> rounded_root(const GuidedModel& model) {
  constexpr double kNegligible = 1e-12;  // of a row's largest entry
  const std::size_t size = model.guide.size();
  std::vector<float> rounded(model.root.size());
  for (std::size_t start = 0; start < rounded.size(); start += size) {
    const double* row = &model.root[start];
    double largest = 0;
    for (std::size_t j = 0; j < size; ++j) largest = std::max(largest, std::abs(row[j]));
    if (largest > kernels::kLargestSingle || (largest > 0 && largest < 1 / kernels::kLargestSingle))
      return {};
    for (std::size_t j = 0; j < size; ++j)
      rounded[start + j] =
          static_cast<float>(std::abs(row[j]) > kNegligible * largest ? row[j] : 0);
  }
  return rounded;
}

}  // namespace

Model::Model(GuidedModel given)
    : GuidedModel(std::move(given)), rank_(mean.empty() ? 0 : left.size() / mean.size()) {
  check(*this, rank_);
  if (single_precision) round_root();
}

void Model::round_root() {
  if (single_root_.empty()) single_root_ = rounded_root(*this);
}

void Model::fill_factors(const double* tile, double* factors) const {
  const kernels::Table& table = kernels::active();
  const std::size_t rows = mean.size(), size = guide.size();
  if (single_root_.empty() ||
      !table.single_affine_tile(mean.data(), {single_root_.data(), rows, size, triangular}, tile,
                                numeric::ScratchOf<float>((rows + size) * kTile).data(), factors))
    table.affine_tile(mean.data(), {root.data(), rows, size, triangular}, tile, factors);
  if (rank_ == 0) return;
  numeric::Rows inner(rank_ * kTile);
  table.affine_tile(nullptr, {right.data(), rank_, size, false}, tile, inner.data());
  table.affine_tile(nullptr, {left.data(), rows, rank_, false}, inner.data(), factors);
}

void Model::losses_at(const double* factors, std::size_t count, Row& losses) const {
  revaluation->losses(factors, count, losses.data());
  constexpr double kSlow = 1e4;  // nanoseconds a scenario; beside that, a poll costs nothing
  if (revaluation->cost() > kSlow) parallel::poll(static_cast<double>(count));
}

void Model::revalue(const double* tile, std::size_t count, double* factors, bool need_factors,
                    Row& losses) const {
  if (revaluation || need_factors) fill_factors(tile, factors);
  if (revaluation) {
    losses_at(factors, count, losses);
  } else {
    guide_values(tile, losses);
  }
}

void Model::guide_values(const double* tile, Row& out) const {
  kernels::active().quadratic_tile(guide.constant(), guide.linear().data(),
                                   guide.quadratic().data(), guide.size(), tile, out.data());
}

std::vector<double> Model::loadings_of(std::size_t factor) const {
  const std::size_t size = guide.size();
  const double* row = root.data() + factor * size;
  std::vector<double> loadings(row, row + size);
  for (std::size_t k = 0; k < rank_; ++k) {
    const double weight = left[factor * rank_ + k];
    for (std::size_t j = 0; j < size; ++j) loadings[j] += weight * right[k * size + j];
  }
  return loadings;
}

double Model::scale_of(std::size_t factor) const {
  const double* row = root.data() + factor * guide.size();  // a correction only turns it
  return std::sqrt(std::inner_product(row, row + guide.size(), row, 0.0));
}

double Model::factor_cost() const {
  constexpr double kProducts = 12;  // in a nanosecond
  const std::size_t products = root.size() / (triangular ? 2 : 1) / (single_root_.empty() ? 1 : 2);
  return static_cast<double>(products + left.size() + right.size()) / kProducts;
}

}  // namespace quantail::guided
