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

}  // namespace bench
