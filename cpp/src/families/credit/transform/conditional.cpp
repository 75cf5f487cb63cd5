#include "families/credit/transform/conditional.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "numeric/student.hpp"

namespace quantail::credit::transform {
namespace {

// A loss times the highest frequency. From 3.4 on, the fourth cumulant would outweigh the second.
constexpr double kSmall = 2.8;
constexpr double kMostNodes = 2000;             // of a beta loss, whose rule costs their square
constexpr std::size_t kMostFrequencies = 1024;  // four times what losses with no gains need

}  // namespace

std::optional<ConditionalTransform> ConditionalTransform::of(const Obligors& obligors,
                                                             const Inversion& inversion) {
  const double small = kSmall / inversion.highest_frequency();
  if (obligors.size_of_rest > small || inversion.frequencies > kMostFrequencies)
    return std::nullopt;
  ConditionalTransform result(obligors, inversion);
  for (const auto [size, obligor] : obligors.largest) {
    if (size <= small) {
      obligors.add_series(obligor, result.series);
    } else if (!result.add_large(obligor)) {
      return std::nullopt;
    }
  }
  for (std::size_t k = 0; k < inversion.frequencies; ++k) {
    Complex before = 1;
    for (std::size_t j = 0; j < result.steps.size(); ++j) {
      const Complex after = result.steps[j].transform[k];
      result.rises_.insert(result.rises_.end(), {(after - before).real(), (after - before).imag()});
      before = result.ends_obligor[j] != 0 ? 1 : after;
    }
  }
  return result;
}

bool ConditionalTransform::add_large(std::size_t obligor) {
  const std::vector<Loan>& loans = obligors->portfolio.loans;
  std::vector<Complex> product(inversion.frequencies, 1);
  const auto [first, last] = obligors->loans_of(obligor);
  for (const std::uint32_t* k = first; k != last; ++k) {
    const Loan& loan = loans[*k];
    const double exposure = loan.exposure / obligors->unit;
    if (loan.lgd_sd > 0 && nodes_needed(exposure, inversion.highest_frequency()) > kMostNodes)
      return false;
    if (k == first || loan.pd != loans[k[-1]].pd) {
      steps.push_back({{k, k}, 0, {}});
      step_risks.push_back(risk_of(loan, obligors->portfolio.df));
      ends_obligor.push_back(0);
    }
    const std::vector<Complex> own = inversion.of(loan, obligors->unit).values;
    for (std::size_t f = 0; f < product.size(); ++f) product[f] *= own[f];
    steps.back() = {
        {steps.back().loans.first, k + 1}, steps.back().mean + exposure * loan.lgd, product};
  }
  ends_obligor.back() = 1;
  ++large_count;
  return true;
}

kernels::LargeObligors ConditionalTransform::large() const {
  return {inversion.damping, inversion.spacing, inversion.frequencies,
          steps.size(),      rises_.data(),     ends_obligor.data()};
}

void ConditionalTransform::evaluate_cumulants(Tile& tile) const {
  const kernels::Table& table = kernels::active();
  const Groups& economy = obligors->economy;
  std::fill(tile.indices.begin(), tile.indices.end(), 0);
  const std::vector<double>& sectors = obligors->portfolio.sectors;
  if (economy.equicorrelated) {
    const std::vector<double> common(economy.factor_count, sectors[1]);
    std::array<double, kTile> sums{};
    table.affine_tile(nullptr, {common.data(), 1, common.size(), false}, tile.points.data(),
                      sums.data());
    for (std::size_t k = 0; k < tile.indices.size(); k += kTile)
      table.combine(sectors[0] - sectors[1], &tile.points[k], 1, sums.data(), kTile,
                    &tile.indices[k]);
  } else {
    table.affine_tile(nullptr, {sectors.data(), economy.sector_count, economy.factor_count, false},
                      tile.points.data(), tile.indices.data());
  }
  const double* last = &tile.points[(economy.dimension() - 1) * kTile];
  for (std::size_t s = 0; s < kTile; ++s) tile.shock[s] = economy.shock(last[s]);

  const std::vector<kernels::DefaultRisk>& risks = obligors->classes.risks();
  tile.class_chances.resize(risks.size() * kTile);
  std::fill(tile.cumulants.begin(), tile.cumulants.end(), 0);
  constexpr std::size_t kAtOnce = 32;  // rows, which stay in the L1 cache
  for (std::size_t c = 0; c < risks.size(); c += kAtOnce) {
    const std::size_t count = std::min(kAtOnce, risks.size() - c);
    double* chances = &tile.class_chances[c * kTile];
    table.chance_tile(&risks[c], count, tile.indices.data(), tile.shock.data(), chances);
    table.cumulant_tile(series[c].data(), count, chances, tile.cumulants.data());
  }
  tile.step_chances.resize(steps.size() * kTile);
  table.chance_tile(step_risks.data(), steps.size(), tile.indices.data(), tile.shock.data(),
                    tile.step_chances.data());
  std::copy_n(tile.cumulants.begin(), kTile, tile.means.begin());
  for (std::size_t j = 0; j < steps.size(); ++j) {
    table.combine(1, tile.means.data(), steps[j].mean, &tile.step_chances[j * kTile], kTile,
                  tile.means.data());
  }
}

void ConditionalTransform::evaluate(Tile& tile) const {
  evaluate_cumulants(tile);
  tile.transform.resize(2 * inversion.frequencies * kTile);
  kernels::active().transform_tile(large(), tile.cumulants.data(), tile.step_chances.data(),
                                   tile.transform.data());
}

template <class Use>
void ConditionalTransform::for_each_risk(const Use& use) const {
  for (std::size_t c = 0; c < series.size(); ++c) use(obligors->classes.risks()[c], series[c][0]);
  for (std::size_t j = 0; j < steps.size(); ++j)
    use(step_risks[j], std::min(steps[j].mean, inversion.centre));
}

std::vector<double> ConditionalTransform::gradient(const std::vector<double>& point) const {
  const Groups& groups = obligors->economy;
  const Economy economy(*obligors, point);
  std::vector<double> by_index(groups.sector_count), slopes(groups.dimension());
  double by_shock = 0;
  for_each_risk([&](const kernels::DefaultRisk& risk, double loss) {
    const double distance = economy.distance(risk), density = std::exp(-distance * distance / 2);
    by_index[risk.sector] += loss * density * risk.slope;
    by_shock += loss * density * risk.threshold;
  });
  for (std::size_t j = 0; j < groups.factor_count; ++j) {
    slopes[j] = std::inner_product(by_index.begin(), by_index.end(),
                                   &groups.sectors[j * groups.sector_count], 0.0);
  }
  if (groups.has_shock)
    slopes.back() =
        by_shock * (groups.shock(point.back() + 0.5) - groups.shock(point.back() - 0.5));
  return slopes;
}

double ConditionalTransform::curvature_across(const std::vector<double>& direction,
                                              const std::vector<double>& point) const {
  const Economy economy(*obligors, point), along(*obligors, direction);
  double sum = 0;
  for_each_risk([&](const kernels::DefaultRisk& risk, double loss) {
    const double distance = economy.distance(risk), cosine = along.indices[risk.sector];
    sum -= loss * distance * std::exp(-distance * distance / 2) * risk.slope * risk.slope *
           (1 - cosine * cosine);
  });
  return sum;
}

std::vector<double> ConditionalTransform::stressed_losses(double index) const {
  std::vector<double> losses(obligors->economy.sector_count);
  const double shock = obligors->economy.shock(index / 2);
  for_each_risk([&](const kernels::DefaultRisk& risk, double loss) {
    losses[risk.sector] +=
        loss * numeric::normal_tail(-risk.threshold * shock - risk.slope * index);
  });
  return losses;
}

Economy::Economy(const Obligors& obligors, const std::vector<double>& point)
    : indices(obligors.economy.sector_count), shock(obligors.economy.shock(point.back())) {
  const std::size_t factors = obligors.economy.factor_count;
  for (std::size_t s = 0; s < indices.size(); ++s) {
    const double* row = &obligors.portfolio.sectors[s * factors];
    indices[s] = std::inner_product(row, row + factors, point.begin(), 0.0);
  }
}

}  // namespace quantail::credit::transform
