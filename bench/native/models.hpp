// The models that the benchmarks share with those in Python.
#pragma once

#include <memory>
#include <quantail/quantail.hpp>
#include <vector>

namespace bench {

namespace qt = quantail;

inline std::vector<qt::Measure> var_and_es() { return {qt::VaR{0.99}, qt::ES{0.99}}; }

inline qt::TiltedSampler tilted(const qt::LinearLoss& loss) {
  return {loss, choose_settings(loss, var_and_es())};
}

/// Short ten calls and five puts at the money, on each of ten underlyings.
inline std::shared_ptr<const qt::OptionBook> reference_book(double expiry = 0.5) {
  std::vector<qt::Position> positions;
  for (std::size_t i = 0; i < 10; ++i) {
    positions.push_back({i, qt::Instrument::call, -10, 100, expiry, 0.3});
    positions.push_back({i, qt::Instrument::put, -5, 100, expiry, 0.3});
  }
  return std::make_shared<qt::OptionBook>(positions,
                                          qt::Market{std::vector(10, 100.0), 0.04, 0.05});
}

inline qt::GuidedModel guided_book() {
  const qt::Factors factors{std::vector(10, 0.0), std::vector(10, 0.0036)};
  const auto book = reference_book();
  return guided_model(factors, fit_guide(*book, factors), book);
}

inline qt::PathLoss euler_gbm() { return {qt::GBM{50, 0.05, 0.2, qt::GBM::Scheme::euler}}; }
inline qt::PathLoss heston() { return {qt::Heston{50, 0.05, 0.04, 2, 0.04, 0.3, -0.7}}; }
inline qt::AggregateLoss ten_claims() { return {qt::generalised_pareto(0.5, 0, 0.5), {10}}; }

/// One position on each of 500 underlyings, with a dense root in single precision.
inline qt::GuidedModel large_book() {
  constexpr std::size_t kSize = 500;
  std::vector<qt::Position> positions;
  for (std::size_t i = 0; i < kSize; ++i) positions.push_back({i, qt::Instrument::stock, 1});
  qt::GuidedModel model{
      {0, std::vector(kSize, 1.0), std::vector(kSize, 0.0)},
      std::vector(kSize, 0.0),
      std::vector(kSize * kSize, 0.002),
      std::make_shared<qt::OptionBook>(positions, qt::Market{std::vector(kSize, 100.0), 0.04})};
  model.single_precision = true;
  return model;
}

/// 1,000 loans of seven grades, on one factor.
inline qt::CreditPortfolio loans() {
  qt::CreditPortfolio portfolio;
  for (int k = 0; k < 1000; ++k)
    portfolio.loans.push_back({1.0 + k % 37, 0.0003 * (1 << k % 7), 0.45, 0.2, 0.2});
  return portfolio;
}

/// Ten claims a year, net of a layer with one reinstatement.
inline qt::InsuranceSampler treaty_years() {
  const qt::AggregateLoss claims(qt::generalised_pareto(0.4, 0, 0.4),
                                 {0, qt::Count::Family::poisson, 10});
  return treaty_sampler(claims, {{{2, 10}, 0, std::vector{1.0}, qt::Treaty::Side::net}});
}

inline qt::InsuranceSampler ten_lines() {
  return qt::total_sampler(std::vector(10, qt::generalised_pareto(0.4, 0, 0.4)),
                           {qt::Copula::Family::survival_clayton, 0.4});
}

}  // namespace bench
