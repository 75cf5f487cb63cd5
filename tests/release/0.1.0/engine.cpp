#include <algorithm>
#include <cmath>
#include <cstdio>
#include <memory>
#include <quantail/quantail.hpp>
#include <vector>

namespace qt = quantail;

namespace {

/// The engine's own revaluation: a short put, at expiry, on 100 times one plus the factor.
class ShortPut : public qt::Revaluation {
 public:
  [[nodiscard]] std::size_t factor_count() const override { return 1; }
  void losses(const double* factors, std::size_t count, double* losses) const override {
    for (std::size_t s = 0; s < count; ++s) losses[s] = std::max(90 - 100 * (1 + factors[s]), 0.0);
  }
};

/// ES of any revaluation, sampled where a fitted quadratic guide says that the loss is large.
qt::Estimate shortfall(const std::shared_ptr<const qt::Revaluation>& loss,
                       const qt::Factors& factors, const qt::Run& run) {
  const std::vector<qt::Measure> es{qt::ES{0.999}};
  const qt::GuidedModel model = qt::guided_model(factors, qt::fit_guide(*loss, factors), loss);
  return qt::simulate(qt::GuidedSampler::adaptive(model, es, run), es, run)[0];
}

void print(const char* name, const qt::Estimate& estimate) {
  std::printf("%s %.17g %.17g\n", name, estimate.value, estimate.standard_error);
}

}  // namespace

int main() {
  const std::vector<qt::Measure> es{qt::ES{0.999}};
  const qt::Run run{20'000, 1};  // scenarios, seed

  const qt::LinearLoss linear{0, 2, 5};  // twice a t variable with 5 degrees of freedom
  print("linear", qt::simulate(qt::TiltedSampler(linear, choose_settings(linear, es)), es, run)[0]);

  const qt::PathLoss heston{qt::Heston{50, 0.05, 0.04, 2, 0.04, 0.3, -0.7}, 1, 20};
  print("heston", qt::simulate(qt::PathSampler::adaptive(heston, es, run), es, run)[0]);

  // Ten short calls on one stock and five short puts on another, under correlated t returns.
  const qt::Factors returns{{0, 0}, {0.0036, 0.0012, 0.0012, 0.0016}, 5};  // mean, shape, df
  const std::vector<qt::Position> positions{{0, qt::Instrument::call, -10, 100, 0.5, 0.3},
                                            {1, qt::Instrument::put, -5, 45, 1, 0.2}};
  const qt::Market market{{100, 50}, 0.04, 0.05};  // spots, horizon, rate
  print("book", shortfall(std::make_shared<qt::OptionBook>(positions, market), returns, run));
  print("put", shortfall(std::make_shared<ShortPut>(), {{0}, {0.01}}, run));

  // The engine's own scenarios, in parts that might come from several threads.
  qt::Accumulator total(es, 200'000);
  for (int part = 0; part < 2; ++part) {
    std::vector<double> losses(100'000);
    for (int i = 0; i < 100'000; ++i) losses[i] = std::sqrt(2.0 * i + part);
    qt::Accumulator own(es, 200'000);
    own.add(losses.data(), nullptr, losses.size());
    total.merge(own);
  }
  print("own", total.estimates()[0]);

  const qt::Interval bounds = qt::MomentClass({0, 1, 0, 3}).bounds(qt::VaR{0.99});
  std::printf("bounds %.17g %.17g\n", bounds.lower, bounds.upper);
}
