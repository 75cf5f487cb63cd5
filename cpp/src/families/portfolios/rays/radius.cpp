#include "families/portfolios/rays/radius.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "numeric/student.hpp"

namespace quantail::rays {
namespace {

// The log radius is nearly linear in the depth beyond these, and is continued so.
constexpr double kShallowest = -10, kDeepestNode = 30;
constexpr double kDepthStep = 0.125;  // the likelihood ratio then ripples by about 1%
constexpr std::size_t kDepthNodes =
    1 + static_cast<std::size_t>((kDeepestNode - kShallowest) / kDepthStep);

double log_constant_of(double size, double df) {
  const long double spread =
      std::isinf(df) ? -size / 2 * std::log(2.0L) : guided::log_t_constant(df, size);
  return static_cast<double>(spread + std::log(2.0L) - numeric::log_gamma(size / 2.0L));
}

/// The distribution of the log radius, by quadrature on a grid that is finest at its mode.
class LogRadius {
 public:
  LogRadius(double size, double df) : nodes_(kNodes), odds_(kNodes) {
    const double width = std::sqrt((1 / size + 1 / df) / 2);
    const auto log_density = [&](double x) {
      const double square = std::exp(2 * x);
      return size * x - (std::isinf(df) ? square : (size + df) * std::log1p(square / df)) / 2;
    };
    std::vector<double> cells(kNodes);
    const double mode = std::log(size) / 2, top = log_density(mode);
    double last = 0;
    for (std::size_t k = 0; k < kNodes; ++k) {
      nodes_[k] =
          mode + kFine * width * std::sinh(kSpan * (2 * static_cast<double>(k) / (kNodes - 1) - 1));
      const double height = std::max(log_density(nodes_[k]) - top, -600.0), rise = height - last;
      if (k > 0) {  // exact where the density is exponential
        cells[k] = (nodes_[k] - nodes_[k - 1]) * std::exp(std::max(height, last)) *
                   (rise == 0 ? 1 : -std::expm1(-std::abs(rise)) / std::abs(rise));
      }
      last = height;
    }
    double below = 1e-300, above = 1e-300;
    for (std::size_t k = 0; k < kNodes; ++k) odds_[k] = std::log(below += cells[k]);
    for (std::size_t k = kNodes; k-- > 0; above += cells[k]) odds_[k] -= std::log(above);
  }

  [[nodiscard]] double at_odds(double odds) const { return read(odds_, nodes_, odds); }
  [[nodiscard]] double odds_at(double log_radius) const { return read(nodes_, odds_, log_radius); }

 private:
  static constexpr std::size_t kNodes = 384;
  // The grid is even within so many widths of the mode, and ends at 100 widths.
  static constexpr double kFine = 2, kSpan = 4.6;

  static double read(const std::vector<double>& from, const std::vector<double>& to, double x) {
    const auto k = static_cast<std::size_t>(std::upper_bound(from.begin() + 1, from.end() - 1, x) -
                                            from.begin());
    return to[k - 1] + (x - from[k - 1]) / (from[k] - from[k - 1]) * (to[k] - to[k - 1]);
  }

  std::vector<double> nodes_, odds_;
};

struct DepthCell {
  explicit DepthCell(double depth) {
    const double place = (depth - kShallowest) / kDepthStep;
    first = static_cast<std::size_t>(std::min(place > 0 ? place : 0.0, kDepthNodes - 2.0));
    within = place - static_cast<double>(first);
  }
  [[nodiscard]] double read(const std::vector<double>& table) const {
    return table[first] + within * (table[first + 1] - table[first]);
  }

  std::size_t first;
  double within;
};

}  // namespace

RadiusLaw::RadiusLaw(std::size_t size, double df, double sampled_df)
    : size_(static_cast<double>(size)), df_(df), log_constant_(log_constant_of(size_, df)) {
  const LogRadius truth(size_, df),
      sampled = sampled_df == df ? truth : LogRadius(size_, sampled_df);
  for (std::size_t k = 0; k < kDepthNodes; ++k) {
    log_radii_.push_back(sampled.at_odds(kShallowest + kDepthStep * static_cast<double>(k)));
    tails_.push_back(1 / (1 + std::exp(truth.odds_at(log_radii_[k]))));
    if (k > 0) log_slopes_.push_back(std::log((log_radii_[k] - log_radii_[k - 1]) / kDepthStep));
  }
}

double RadiusLaw::radius_at(double depth) const {
  return std::exp(DepthCell(depth).read(log_radii_));
}

double RadiusLaw::tail_at(double depth) const {
  return DepthCell(std::clamp(depth, kShallowest, kDeepestNode)).read(tails_);
}

double RadiusLaw::depth_of(double tail) const {
  const auto node = std::lower_bound(tails_.begin(), tails_.end() - 1, tail, std::greater<>());
  return kShallowest + kDepthStep * static_cast<double>(node - tails_.begin());
}

void RadiusLaw::draw(const Row& chances, Row& radii, Row& log_ratios) const {
  const kernels::Table& table = kernels::active();
  Row longer, shorter, squares;
  for (std::size_t s = 0; s < kTile; ++s) {
    longer[s] = std::min(std::max(chances[s], 1e-25), 1 - 0x1p-53);
    shorter[s] = 1 - longer[s];
  }
  table.log(longer.data(), kTile, longer.data());
  table.log(shorter.data(), kTile, shorter.data());
  for (std::size_t s = 0; s < kTile; ++s) {
    const DepthCell cell(shorter[s] - longer[s]);
    radii[s] = cell.read(log_radii_);
    log_ratios[s] =
        log_constant_ + size_ * radii[s] + log_slopes_[cell.first] - shorter[s] - longer[s];
  }
  table.exp(radii.data(), kTile, radii.data());
  for (std::size_t s = 0; s < kTile; ++s) squares[s] = radii[s] * radii[s];
  guided::to_log_densities(df_, static_cast<std::size_t>(size_), squares);
  for (std::size_t s = 0; s < kTile; ++s) log_ratios[s] += squares[s];
}

}  // namespace quantail::rays
