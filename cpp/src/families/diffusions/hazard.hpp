#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "quantail/path_sampler.hpp"

namespace quantail::paths {

/// A way to compute the normal hazard h. The lognormal elasticity is -h(d) / s, where s is the
/// deviation of log X until the horizon and the aim lies d such deviations away. So value and time
/// enter through d alone, and one grid serves every step.
class HazardRule {
 public:
  HazardRule() = default;
  explicit HazardRule(const Elasticity& elasticity);

  [[nodiscard]] kernels::Hazard view() const { return {kind_, count_, table_.data()}; }

 private:
  kernels::Hazard::Kind kind_ = kernels::Hazard::Kind::closed_form;
  std::size_t count_ = 0;
  std::vector<double> table_;
};

}  // namespace quantail::paths
