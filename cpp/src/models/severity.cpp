#include "quantail/severity.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/kernels.hpp"
#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using kernels::ClaimLaw;
using Family = ClaimLaw::Family;

class Native final : public Severity {
 public:
  explicit Native(const ClaimLaw& law) : law_(law) {
    require(std::isfinite(law.shape) && (law.shape > 0 || law.family == Family::pareto),
            "shape is ", law.shape,
            "; give a finite number, above 0 for a lognormal or Weibull law.");
    require(std::isfinite(law.location), "location is ", law.location, "; give a finite number.");
    require(law.scale > 0 && law.scale < kInfinity, "scale is ", law.scale,
            "; give a positive number.");
  }

  void claims(double* h, std::size_t count) const override {
    std::vector<std::pair<std::size_t, double>> deep;  // beyond the kernel's normal quantile
    for (std::size_t i = 0; law_.family == Family::lognormal && i < count; ++i) {
      if (h[i] > 36) deep.emplace_back(i, std::min(h[i], 700.0));
    }
    kernels::active().claims(law_, count, h);
    for (const auto& [i, hazard] : deep) {
      const double z = numeric::student_quantile(std::exp(-hazard), kInfinity);
      h[i] = law_.location + law_.scale * std::exp(std::min(law_.shape * z, 600.0));
    }
  }

  void survivals(double* x, std::size_t count) const override {
    kernels::active().survivals(law_, count, x);
  }

  void log_densities(double* x, std::size_t count) const override {
    std::transform(x, x + count, x, [&](double claim) {
      const double z = (claim - law_.location) / law_.scale;
      return z > 0 ? log_density(z, law_.shape) - std::log(law_.scale) : -kInfinity;
    });
  }

  [[nodiscard]] double tail_index() const override {
    return law_.family == Family::pareto && law_.shape > 0 ? 1 / law_.shape : kInfinity;
  }

  [[nodiscard]] double depth() const override {
    return law_.family == Family::lognormal
               ? std::min(200.0, 38 + law_.shape * (law_.shape / 2 + 8))
               : 200;
  }

  [[nodiscard]] bool smooth() const override { return true; }

 private:
  [[nodiscard]] double log_density(double z, double shape) const {
    if (law_.family == Family::lognormal) {
      return -std::pow(std::log(z) / shape, 2) / 2 - std::log(z * shape) - 0.9189385332046727;
    }
    if (law_.family == Family::weibull)
      return std::log(shape) + (shape - 1) * std::log(z) - std::pow(z, shape);
    if (shape == 0) return -z;
    return shape * z > -1 ? -(1 / shape + 1) * std::log1p(shape * z) : -kInfinity;
  }

  ClaimLaw law_;
};

}  // namespace

std::shared_ptr<const Severity> generalised_pareto(double shape, double location, double scale) {
  return std::make_shared<Native>(ClaimLaw{Family::pareto, shape, location, scale});
}

std::shared_ptr<const Severity> lognormal(double sigma, double location, double scale) {
  return std::make_shared<Native>(ClaimLaw{Family::lognormal, sigma, location, scale});
}

std::shared_ptr<const Severity> weibull(double shape, double location, double scale) {
  return std::make_shared<Native>(ClaimLaw{Family::weibull, shape, location, scale});
}

}  // namespace quantail
