// A put with two exercise boundaries (Battauz, De Donno and Sbuelz, 2015), on a trinomial lattice.
// The lattice carries the premium alone, which is small and has no kink at expiry.
#include <algorithm>
#include <cmath>
#include <vector>

#include "families/portfolios/american/premium.hpp"
#include "kernels/kernels.hpp"

namespace quantail::american {
namespace {

constexpr double kStepsPerPremium = 5e4;  // exercise only at the steps then costs about 1e-5
constexpr double kDeviations = 5;         // beyond the exercise region, where the premium is gone
constexpr double kLowest = -12;           // under it, the price and so the premium are negligible
constexpr double kMostNodes = 4000;       // binds only for volatilities under about 1%

class Lattice final : public Premium {
 public:
  explicit Lattice(const Terms& terms) {
    const auto [years, volatility, rate, dividend] = terms;
    const double deviation = volatility * std::sqrt(years);
    const double drift = (rate - dividend) * years - deviation * deviation / 2;
    const double steps =
        std::ceil(std::clamp(kStepsPerPremium * (rate - dividend) * years, 32.0, 4000.0));
    // The nodes move with the drift, so that the probabilities stay positive at any volatility.
    const double margin = kDeviations * deviation + std::abs(drift) + 1e-3;
    edge_ = std::max(std::log(rate / dividend), kLowest) - margin;
    const double span = margin - edge_;
    gap_ = std::max(deviation * std::sqrt(3 / steps), span / kMostNodes);
    premiums_.resize(static_cast<std::size_t>(span / gap_) + 4);
    const double move = deviation * deviation / steps / (2 * gap_ * gap_);
    const double discount = std::exp(-rate * years / steps);
    for (int step = 1; step <= steps; ++step) {
      double before = 0;
      for (std::size_t k = 0; k + 1 < premiums_.size(); ++k) {
        const double own = premiums_[k];
        premiums_[k] = discount * (own + move * (before + premiums_[k + 1] - 2 * own));
        before = own;
      }
      exercise({years * step / steps, volatility, rate, dividend},
               edge_ + drift * (1 - step / steps));
    }
  }

  [[nodiscard]] double edge() const override { return edge_; }
  [[nodiscard]] double width() const override { return -edge_; }

  /// By the cubic through the four nearest nodes.
  [[nodiscard]] double at(double x) const override {
    const double place = (x - edge_) / gap_;
    if (!(place >= 1 && place < static_cast<double>(premiums_.size() - 2))) return 0;
    const double* y = &premiums_[static_cast<std::size_t>(place) - 1];
    const double t = place - std::floor(place);
    return (t + 1) * (t - 2) * ((t - 1) * y[1] - t * y[2]) / 2 +
           t * (t - 1) * ((t + 1) * y[3] - (t - 2) * y[0]) / 6;
  }

 private:
  /// Raises the premium to the payoff less the European value. `first` is the lowest node's x.
  void exercise(const Terms& left, double first) {
    const auto node_at = [&](double x) {
      return static_cast<std::size_t>(
          std::clamp((x - first) / gap_ + 1, 0.0, static_cast<double>(premiums_.size())));
    };
    const std::size_t start = node_at(std::log(left.rate / left.dividend));
    const std::size_t count = node_at(0) - start;
    const double deviation = left.volatility * std::sqrt(left.years);
    const double carry = (left.rate - left.dividend) * left.years;
    std::vector<double> rows(3 * count);
    for (std::size_t k = 0; k < count; ++k) {
      const double x = rows[k] = first + gap_ * static_cast<double>(start + k);
      rows[count + k] = (x + carry) / deviation - deviation / 2;
      rows[2 * count + k] = rows[count + k] + deviation;
    }
    kernels::active().exp(rows.data(), count, rows.data());
    kernels::active().normal_tail(rows.data() + count, 2 * count, rows.data() + count);
    const double strike = std::exp(-left.rate * left.years);
    const double share = std::exp(-left.dividend * left.years);
    for (std::size_t k = 0; k < count; ++k) {
      const double european = strike * rows[count + k] - share * rows[k] * rows[2 * count + k];
      premiums_[start + k] = std::max(premiums_[start + k], 1 - rows[k] - european);
    }
  }

  double edge_, gap_;
  std::vector<double> premiums_;
};

}  // namespace

std::unique_ptr<Premium> solve_on_lattice(const Terms& terms) {
  return std::make_unique<Lattice>(terms);
}

}  // namespace quantail::american
