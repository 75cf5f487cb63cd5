#include "families/credit/transform/conditional.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/student.hpp"

namespace quantail::credit::transform {
namespace {

// A loss times the highest frequency. From 3.4 on, the fourth cumulant would outweigh the second.
constexpr double kSmall = 2.8;
constexpr double kMostNodes = 2000;             // of a beta loss, whose rule costs their square
constexpr std::size_t kMostFrequencies = 1024;  // four times what losses with no gains need

std::vector<double> indices_at(const Obligors& obligors, const std::vector<double>& point) {
  const std::size_t factors = obligors.economy.factor_count;
  std::vector<double> indices(obligors.economy.sector_count);
  for (std::size_t s = 0; s < indices.size(); ++s) {
    const double* row = &obligors.portfolio.sectors[s * factors];
    indices[s] = std::inner_product(row, row + factors, point.begin(), 0.0);
  }
  return indices;
}

}  // namespace

std::optional<ConditionalTransform> ConditionalTransform::of(const Obligors& obligors,
                                                             const Inversion& inversion) {
  const double small = kSmall / inversion.highest_frequency();
  if (obligors.size_of_rest > small || inversion.frequencies > kMostFrequencies)
    return std::nullopt;
  ConditionalTransform result(obligors, inversion);
  StepMoments room;
  for (const auto [size, obligor] : obligors.largest) {
    if (size <= small) {
      obligors.add(obligor, result.small, room);
    } else if (!result.add_large(obligor)) {
      return std::nullopt;
    }
  }
  for (std::size_t k = 0; k < inversion.frequencies; ++k) {
    Complex before = 1;
    for (std::size_t j = 0; j < result.steps.size(); ++j) {
      const Complex after = result.steps[j].transform[k];
      result.rises_.insert(result.rises_.end(), {(after - before).real(), (after - before).imag()});
      before = result.steps[j].ends_side ? 1 : after;
    }
  }
  return result;
}

bool ConditionalTransform::add_large(std::size_t obligor) {
  const std::vector<Loan>& loans = obligors->portfolio.loans;
  const auto is_too_long = [&](std::uint32_t k) {
    return loans[k].lgd_sd > 0 && nodes_needed(loans[k].exposure / obligors->unit,
                                               inversion.highest_frequency()) > kMostNodes;
  };
  const LoanRange all = obligors->loans_of(obligor);
  if (std::any_of(all.first, all.last, is_too_long)) return false;
  for_each_state(loans, all, [&](LoanRange own, LoanRange lost) {
    Step step{own, 0, std::vector<Complex>(inversion.frequencies, 1), true};
    if (own.first != lost.first) {
      step.transform = steps.back().transform;
      steps.back().ends_side = false;
    }
    for (const std::uint32_t k : own) {
      const std::vector<Complex> factors = inversion.of(loans[k], obligors->unit).values;
      for (std::size_t f = 0; f < factors.size(); ++f) step.transform[f] *= factors[f];
      step.mean += loans[k].count * loans[k].exposure / obligors->unit * loans[k].lgd;
    }
    steps.push_back(std::move(step));
    step_risks.push_back(risk_of(loans[*own.first], obligors->portfolio.df));
    counts.push_back(0);
  });
  counts.back() = loans[*all.first].count;
  ++large_count;
  return true;
}

kernels::LargeObligors ConditionalTransform::large() const {
  return {inversion.damping, inversion.spacing, inversion.frequencies,
          steps.size(),      rises_.data(),     counts.data()};
}

void ConditionalTransform::evaluate_economy(Tile& tile) const {
  const kernels::Table& table = kernels::active();
  const Groups& economy = obligors->economy;
  if (!economy.stress.empty()) {
    tile.stressed = tile.points;
    for (std::size_t s = 0; s < kTile; ++s)
      tile.weights[s] *= economy.stress.apply(&tile.stressed[s], kTile);
  }
  std::fill(tile.indices.begin(), tile.indices.end(), 0);
  const std::vector<double>& sectors = obligors->portfolio.sectors;
  if (economy.equicorrelated) {
    const std::vector<double> common(economy.factor_count, sectors[1]);
    std::array<double, kTile> sums{};
    table.affine_tile(nullptr, {common.data(), 1, common.size(), false}, tile.factors(),
                      sums.data());
    for (std::size_t k = 0; k < tile.indices.size(); k += kTile)
      table.combine(sectors[0] - sectors[1], tile.factors() + k, 1, sums.data(), kTile,
                    &tile.indices[k]);
  } else {
    table.affine_tile(nullptr, {sectors.data(), economy.sector_count, economy.factor_count, false},
                      tile.factors(), tile.indices.data());
  }
  const double* last = &tile.points[(economy.dimension() - 1) * kTile];
  for (std::size_t s = 0; s < kTile; ++s) tile.shock[s] = economy.shock(last[s]);
}

void ConditionalTransform::evaluate_cumulants(Tile& tile) const {
  const kernels::Table& table = kernels::active();
  evaluate_economy(tile);
  const std::vector<kernels::DefaultRisk>& risks = obligors->classes.risks();
  tile.class_chances.resize(risks.size() * kTile);
  std::fill(tile.cumulants.begin(), tile.cumulants.end(), 0);
  constexpr std::size_t kAtOnce = 32;  // rows, which stay in the L1 cache
  for (std::size_t c = 0; c < risks.size(); c += kAtOnce) {
    const std::size_t count = std::min(kAtOnce, risks.size() - c);
    double* chances = &tile.class_chances[c * kTile];
    table.chance_tile(&risks[c], count, tile.indices.data(), tile.shock.data(), chances);
    table.cumulant_tile(small.series[c].data(), count, chances, tile.cumulants.data());
  }
  for (const StepClasses::Class& own : obligors->step_classes.classes) {
    obligors->step_classes.evaluate(own, small.forms, tile.indices.data(), tile.shock.data(),
                                    tile.chances_of_steps, tile.moments_of_steps);
    add_cumulants(tile.moments_of_steps, tile.cumulants.data());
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
  for (std::size_t c = 0; c < small.series.size(); ++c)
    use(obligors->classes.risks()[c], small.series[c][0]);
  for (const StepClasses::Class& own : obligors->step_classes.classes) {
    for (std::size_t j = 0; j < own.steps; ++j)
      use(obligors->step_classes.risks[own.first_risk + j], small.forms[own.first_term + j]);
  }
  for (std::size_t j = 0; j < steps.size(); ++j) {
    const double most = obligors->portfolio.loans[*steps[j].loans.first].count * inversion.centre;
    use(step_risks[j], std::clamp(steps[j].mean, -most, most));
  }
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
  groups.stress.pull_back(point.data(), slopes.data());
  if (groups.has_shock)
    slopes.back() =
        by_shock * (groups.shock(point.back() + 0.5) - groups.shock(point.back() - 0.5));
  return slopes;
}

double ConditionalTransform::curvature_across(const std::vector<double>& direction,
                                              const std::vector<double>& point) const {
  const Economy economy(*obligors, point);
  const std::vector<double> cosines = indices_at(*obligors, direction);
  double sum = 0;
  for_each_risk([&](const kernels::DefaultRisk& risk, double loss) {
    const double distance = economy.distance(risk), cosine = cosines[risk.sector];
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

Economy::Economy(const Obligors& obligors, std::vector<double> point)
    : shock(obligors.economy.shock(point.back())) {
  obligors.economy.stress.apply(point.data());
  indices = indices_at(obligors, point);
}

}  // namespace quantail::credit::transform
