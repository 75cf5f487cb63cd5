#include "bounds/moments.hpp"

#include <cmath>
#include <numeric>

namespace quantail::bounds {

Polynomial times(const Polynomial& p, const Polynomial& q) {
  Polynomial product(p.size() + q.size() - 1);
  for (std::size_t i = 0; i < p.size(); ++i) {
    for (std::size_t j = 0; j < q.size(); ++j) product[i + j] += p[i] * q[j];
  }
  return product;
}

Moments::Moments(const std::vector<double>& raw, Real mean, Real unit)
    : t_{-mean / unit, 1 / unit} {
  Polynomial power{1};
  for (const double moment : raw) {
    raw_.push_back(moment);
    power = times(power, t_);
    standard_.push_back(std::inner_product(power.begin(), power.end(), raw_.begin(), Real{0}));
  }
}

Real Moments::expect(const Polynomial& p) const {
  return std::inner_product(p.begin(), p.end(), standard_.begin(), Real{0});
}

Real Moments::noise(const Polynomial& p) const {
  Polynomial in_loss{p.back()};
  for (std::size_t k = p.size() - 1; k-- > 0;) {
    in_loss = times(in_loss, t_);
    in_loss[0] += p[k];
  }
  Real sum = 0;
  for (std::size_t k = 0; k < in_loss.size(); ++k) {
    // An odd moment is a sum of terms of both signs, as large as its even neighbours imply.
    const bool between = k % 2 == 1 && k + 1 < raw_.size();
    const Real size =
        between ? std::sqrt(std::abs(Real{raw_[k - 1]} * raw_[k + 1])) : std::abs(raw_[k]);
    sum += std::abs(in_loss[k]) * size;
  }
  return sum * 0x1p-53L;
}

}  // namespace quantail::bounds
