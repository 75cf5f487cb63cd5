#include "samplers/lines/line.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/student.hpp"

namespace quantail::lines {
namespace {

constexpr double kLogRootTwoPi = 0.9189385332046727;
constexpr double kReach = 9;       // beyond it lies less than a uniform draw can resolve
constexpr double kSpacing = 0.25;  // of the knots, in standard deviations

double normal_density(double t, double mean, double deviation) {
  const double z = (t - mean) / deviation;
  return std::exp(-z * z / 2 - kLogRootTwoPi) / deviation;
}

// Without strata, the best density is the normal one times the root of the chance to pass the edge.
// With fine strata only the undecided scenarios add variance, and those lie on the edge.
double density(const Aim& aim, double t, double strata) {
  const double wide = normal_density(t, aim.centre, 1);
  if (!aim.edge) return wide;
  const double width = std::sqrt(2.0) * aim.edge->blur;
  const double place = aim.edge->place;
  const double beyond = normal_density(t, 0, 1) * numeric::normal_tail((place - t) / width) /
                        numeric::normal_tail(place / std::hypot(1, width));
  const double on = 0.5 * std::min(1.0, strata * aim.share / 200);
  return on * normal_density(t, place, width) + (1 - on) * (0.9 * beyond + 0.1 * wide);
}

std::vector<double> knots_for(const std::vector<Aim>& aims) {
  double top = 0;
  std::vector<double> knots;
  for (const Aim& aim : aims) {
    top = std::max(top, aim.centre);
    if (!aim.edge) continue;
    const Edge edge = *aim.edge;
    for (int k = -7; k <= 7; ++k) knots.push_back(edge.place + k * edge.blur);
  }
  for (int k = 0; k * kSpacing < top + 2 * kReach; ++k) knots.push_back(k * kSpacing - kReach);
  std::sort(knots.begin(), knots.end());
  const auto same = [](double a, double b) { return b - a < 1e-6; };
  knots.erase(std::unique(knots.begin(), knots.end(), same), knots.end());
  return knots;
}

/// The piece in which `x` lies, given the rising values at the knots.
std::size_t piece_of(const std::vector<double>& values, double x) {
  return static_cast<std::size_t>(std::upper_bound(values.begin() + 1, values.end() - 1, x) -
                                  values.begin() - 1);
}

}  // namespace

Line::Line(const std::vector<Aim>& aims, double strata) : knots_(knots_for(aims)), below_{0} {
  for (const double t : knots_) {
    double sum = 1e-290;
    for (const Aim& aim : aims) sum += aim.share * density(aim, t, strata);
    logs_.push_back(std::log(sum));
  }
  for (std::size_t k = 0; k + 1 < knots_.size(); ++k) {
    const double width = knots_[k + 1] - knots_[k];
    const double rise = logs_[k + 1] - logs_[k];
    slopes_.push_back(rise / width);
    below_.push_back(below_.back() +
                     std::exp(logs_[k]) * width * (rise == 0 ? 1 : std::expm1(rise) / rise));
  }
  const double total = below_.back();
  for (double& probability : below_) probability /= total;
  for (double& logarithm : logs_) logarithm -= std::log(total);
  const auto cells = static_cast<std::size_t>((knots_.back() - knots_.front()) / kSpacing) + 1;
  for (std::size_t cell = 0; cell < cells; ++cell)
    first_pieces_.push_back(
        piece_of(knots_, knots_.front() + kSpacing * static_cast<double>(cell)));
}

double Line::quantile(double u) const {
  const std::size_t k = piece_of(below_, u);
  const double flat = (u - below_[k]) * std::exp(-logs_[k]);
  const double growth = std::max(slopes_[k] * flat, 0x1p-53 - 1);
  return std::min(knots_[k] + (growth == 0 ? flat : std::log1p(growth) / slopes_[k]),
                  knots_[k + 1]);
}

double Line::log_ratio(double t) const {
  if (!(t >= knots_.front() && t <= knots_.back())) return -700;
  std::size_t k = first_pieces_[static_cast<std::size_t>((t - knots_.front()) / kSpacing)];
  while (t > knots_[k + 1]) ++k;
  return logs_[k] + slopes_[k] * (t - knots_[k]) + t * t / 2 + kLogRootTwoPi;
}

}  // namespace quantail::lines
