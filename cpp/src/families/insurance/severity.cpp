#include "quantail/severity.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "families/insurance/native_severity.hpp"
#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using kernels::ClaimDistribution;
using Family = ClaimDistribution::Family;

class Native final : public Severity {
 public:
  explicit Native(const ClaimDistribution& distribution) : distribution_(distribution) {
    require(std::isfinite(distribution.shape) &&
                (distribution.shape > 0 || distribution.family == Family::pareto),
            "shape is ", distribution.shape,
            "; give a finite number, above 0 for a lognormal or Weibull distribution.");
    require(std::isfinite(distribution.location), "location is ", distribution.location,
            "; give a finite number.");
    require(distribution.scale > 0 && distribution.scale < kInfinity, "scale is ",
            distribution.scale, "; give a positive number.");
  }

  void claims(double* h, std::size_t count) const override {
    std::vector<std::pair<std::size_t, double>> deep;  // beyond the kernel's normal quantile
    for (std::size_t i = 0; distribution_.family == Family::lognormal && i < count; ++i) {
      if (h[i] > 36) deep.emplace_back(i, std::min(h[i], 700.0));
    }
    kernels::active().claims(distribution_, count, h);
    for (const auto& [i, hazard] : deep) {
      const double z = numeric::student_quantile(std::exp(-hazard), kInfinity);
      h[i] = distribution_.location +
             distribution_.scale * std::exp(std::min(distribution_.shape * z, 600.0));
    }
  }

  void survivals(double* x, std::size_t count) const override {
    kernels::active().survivals(distribution_, count, x);
  }

  void log_densities(double* x, std::size_t count) const override {
    std::transform(x, x + count, x, [&](double claim) {
      const double z = (claim - distribution_.location) / distribution_.scale;
      return z > 0 ? log_density(z, distribution_.shape) - std::log(distribution_.scale)
                   : -kInfinity;
    });
  }

  [[nodiscard]] double tail_index() const override {
    return distribution_.family == Family::pareto && distribution_.shape > 0
               ? 1 / distribution_.shape
               : kInfinity;
  }

  [[nodiscard]] double depth() const override {
    return distribution_.family == Family::lognormal
               ? std::min(200.0, 38 + distribution_.shape * (distribution_.shape / 2 + 8))
               : 200;
  }

  [[nodiscard]] bool smooth() const override { return true; }
  [[nodiscard]] const ClaimDistribution& distribution() const { return distribution_; }

 private:
  [[nodiscard]] double log_density(double z, double shape) const {
    if (distribution_.family == Family::lognormal) {
      return -std::pow(std::log(z) / shape, 2) / 2 - std::log(z * shape) - 0.9189385332046727;
    }
    if (distribution_.family == Family::weibull)
      return std::log(shape) + (shape - 1) * std::log(z) - std::pow(z, shape);
    if (shape == 0) return -z;
    return shape * z > -1 ? -(1 / shape + 1) * std::log1p(shape * z) : -kInfinity;
  }

  ClaimDistribution distribution_;
};

}  // namespace

const ClaimDistribution* claims::native_distribution(const Severity& severity) {
  const auto* native = dynamic_cast<const Native*>(&severity);
  return native != nullptr ? &native->distribution() : nullptr;
}

std::shared_ptr<const Severity> generalised_pareto(double shape, double location, double scale) {
  return std::make_shared<Native>(ClaimDistribution{Family::pareto, shape, location, scale});
}

std::shared_ptr<const Severity> lognormal(double sigma, double location, double scale) {
  return std::make_shared<Native>(ClaimDistribution{Family::lognormal, sigma, location, scale});
}

std::shared_ptr<const Severity> weibull(double shape, double location, double scale) {
  return std::make_shared<Native>(ClaimDistribution{Family::weibull, shape, location, scale});
}

}  // namespace quantail
