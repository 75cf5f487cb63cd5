#include "families/diffusions/price.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "require.hpp"

namespace quantail::paths {
namespace {

/// (1 - exp(-rate time)) / rate.
double decayed(double rate, double time) {
  return rate * time < 1e-12 ? time : -std::expm1(-rate * time) / rate;
}

void check(const Diffusion& process) {
  const auto fits = [](std::size_t size) { return size >= 1 && size <= kMaxPathVariables; };
  require(fits(process.x0.size()), "x0 has ", process.x0.size(), " entries; give 1 to ",
          kMaxPathVariables, ".");
  require(fits(process.motions), "there are ", process.motions, " Brownian motions; give 1 to ",
          kMaxPathVariables, ".");
  for (const double x : process.x0) require(std::isfinite(x), "an entry of x0 is ", x, ".");
  require(process.drift && process.diffusion && process.loss,
          "one of drift, diffusion and loss is empty; give all three functions.");
}

void check(const Price& price) {
  require(price.x0 > 0 && price.x0 < kInfinity, "x0 is ", price.x0, "; give a positive value.");
  require(std::isfinite(price.drift), "drift is ", price.drift, "; give a finite number.");
  for (const auto& [name, value] : {std::pair{"v0", price.v0},
                                    {"kappa", price.kappa},
                                    {"theta", price.theta},
                                    {"xi", price.xi}}) {
    require(value >= 0 && value < kInfinity, name, " is ", value, "; give 0 or more.");
  }
  require(std::abs(price.rho) <= 1, "rho is ", price.rho, "; give a correlation from -1 to 1.");
}

}  // namespace

Price::Price(const PathLoss& model) {
  require(!std::holds_alternative<Diffusion>(model.process),
          "an elasticity needs a GBM or a Heston model; use the adaptive sampler.");
  if (const auto* gbm = std::get_if<GBM>(&model.process)) {
    require(gbm->volatility >= 0 && gbm->volatility < 1e150, "volatility is ", gbm->volatility,
            "; give a finite number that is 0 or more.");
    x0 = gbm->x0;
    drift = gbm->drift;
    v0 = gbm->volatility * gbm->volatility;
    logs = gbm->scheme == GBM::Scheme::exact;
  } else {
    static_cast<Heston&>(*this) = std::get<Heston>(model.process);
    stochastic = true;
  }
}

void Price::losses_of(const double* states, std::size_t count, double* out) const {
  if (logs) kernels::active().expm1(states, count, out);
  for (std::size_t i = 0; i < count; ++i) out[i] = x0 * (logs ? 0 - out[i] : 1 - states[i]);
}

double Price::state_of(double loss) const { return logs ? log_of(loss) : 1 - loss / x0; }

double Price::log_of(double loss) const { return loss < x0 ? std::log1p(-loss / x0) : -kInfinity; }

kernels::Affine Price::integral(double time) const {
  if (!stochastic) return {v0 * time, 0};
  const double slope = decayed(kappa, time);
  return {theta * std::max(time - slope, 0.0), slope};
}

// Given both ends of a step, the variance's integral is taken as that of a Gaussian process with
// the same mean reversion. Unlike the trapezium rule, that stays right as xi tends to 0. The part
// of B's increment that the ends do not reveal joins the price's own noise.
kernels::HestonStep Price::step(double time) const {
  const double span = decayed(kappa, time);
  const double memory = std::exp(-kappa * time);
  const double weight = span / (1 + memory);
  return {{theta * kappa * span, memory},
          {theta * kappa * span * span / 2, memory * span},
          integral(time),
          xi,
          weight,
          drift * time,
          rho * (1 + kappa * weight),
          std::max(1 - rho * rho * 2 * weight / time, 0.0)};
}

void check(const PathLoss& model) {
  require(model.horizon > 0 && model.horizon < kInfinity, "horizon is ", model.horizon,
          "; give a positive time.");
  require(model.steps >= 1 && model.steps <= kMaxSteps, "steps is ", model.steps, "; give 1 to ",
          kMaxSteps, ".");
  if (const auto* process = std::get_if<Diffusion>(&model.process)) {
    check(*process);
  } else {
    check(Price(model));
  }
}

}  // namespace quantail::paths
