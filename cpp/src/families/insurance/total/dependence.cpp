#include "families/insurance/total/dependence.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "numeric/student.hpp"
#include "random/philox.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"

namespace quantail::total {
namespace {

using Family = Copula::Family;
using kernels::kTile;

constexpr double kHazardError = 1e-6;  // of a table, which is the relative error of a probability
constexpr double kLeastChance = 1e-300;
constexpr std::uint32_t kShockStream = 2, kRaisedStream = 3, kStableStream = 4;

double log_one_plus_exp(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

/// log(exp(x) - 1).
double log_expm1(double x) { return x + std::log(-std::expm1(-x)); }

/// The hazard of 1 - U, given that of U. It is its own inverse.
double opposite(double hazard) {
  return hazard < 1 ? -std::log(std::max(-std::expm1(-hazard), kLeastChance))
                    : -std::log1p(-std::exp(-hazard));
}

/// The x with -log P(X > x) = hazard, for a t or normal variable.
double quantile_at(double hazard, double df) {
  const double nearer = std::max(std::exp(-std::max(hazard, opposite(hazard))), kLeastChance);
  const double size = std::min(numeric::student_quantile(std::min(nearer, 0.5), df), 1e150);
  return hazard > rare::kLowestRung ? size : -size;
}

double normal_at(double hazard) {
  double z = std::max(std::exp(-std::max(hazard, opposite(hazard))), kLeastChance);
  kernels::active().normal_quantile(&z, 1, &z);
  return hazard > rare::kLowestRung ? -z : z;
}

/// The logarithm of a stable variable with E exp(-s V) = exp(-s^alpha) (Kanter, 1975), given
/// that it passed a test of chance exp(-V exp(log_rate)).
double log_stable(kernels::Counter counter, double alpha, double log_rate) {
  const auto next = [&] {
    ++counter.draw;
    return random::uniform(counter);
  };
  while (true) {
    const double angle = std::acos(-1.0) * next();
    const double found =
        std::log(std::sin(alpha * angle)) - std::log(std::sin(angle)) / alpha +
        (1 / alpha - 1) * std::log(std::sin((1 - alpha) * angle) / -std::log(next()));
    if (std::isinf(log_rate) || -std::log(next()) > std::exp(found + log_rate)) return found;
  }
}

/// A line's hazard as a function of log(E / V).
std::function<double(double)> archimedean_hazard(Family family, double theta) {
  if (family == Family::gumbel) return [=](double x) { return opposite(std::exp(x / theta)); };
  if (family == Family::survival_clayton)
    return [=](double x) { return log_one_plus_exp(x) / theta; };
  return [=](double x) { return opposite(log_one_plus_exp(x) / theta); };
}

}  // namespace

Dependence::Dependence(const Copula& copula, std::size_t lines)
    : family_(copula.family), lines_(lines), normals_(lines), theta_(copula.theta), df_(copula.df) {
  if (elliptical()) {
    take_root(copula);
  } else if (family_ != Family::independent) {
    const double least = family_ == Family::gumbel ? 1 : 1e-6;
    require(theta_ >= least && theta_ <= 1000, "theta is ", theta_, "; give ", least, " to 1000.");
    if (family_ != Family::gumbel) shape_ = 1 / theta_;
    if (family_ == Family::gumbel && theta_ < 1 + 1e-9) family_ = Family::independent;
    hazard_ = {archimedean_hazard(copula.family, theta_), 24, kHazardError};
  }
}

void Dependence::take_root(const Copula& copula) {
  samplers::check_df(df_);
  root_ = copula.root;
  normals_ = root_.size() / lines_;
  require(normals_ > 0 && root_.size() == normals_ * lines_, "the copula's root has ", root_.size(),
          " entries; give a row for each of the ", lines_, " lines.");
  for (std::size_t line = 0; line < lines_; ++line) {
    double* row = &root_[line * normals_];
    const double length = std::sqrt(std::inner_product(row, row + normals_, row, 0.0));
    require(std::abs(length - 1) < 1e-6, "row ", line, " of the copula's root has length ", length,
            "; give 1.");
    std::transform(row, row + normals_, row, [=](double x) { return x / length; });
  }
  if (std::isinf(df_)) return;
  shape_ = df_ / 2;
  const auto hazard = [df = df_](double y) {
    const double tail = std::max(numeric::student_tail(std::abs(std::sinh(y)), df), kLeastChance);
    return y > 0 ? -std::log(tail) : -std::log1p(-tail);
  };
  hazard_ = {hazard, df_ < 20 ? 8.0 : 2.5, kHazardError};
  quantile_ = {[df = df_](double y) { return std::asinh(quantile_at(std::exp(y + 1.5), df)); }, 1.9,
               kHazardError / 10};
}

// A t quantile must stay under 1e150, some way past the last rung.
double Dependence::depth() const { return elliptical() ? 345 * df_ - 40 : kInfinity; }

void Dependence::condition(kernels::Counter counter, const rare::Order* orders, std::size_t count,
                           Latent& latent) const {
  const kernels::Table& table = kernels::active();
  const bool stable = family_ == Family::gumbel;
  std::array<double, kTile> raised{};  // gamma draws of the shape that conditioning gives
  counter.stream = kShockStream;
  if (shape_ > 0) table.log_gammas(counter, shape_, count, latent.log_shocks.data());
  counter.stream = kRaisedStream;
  if (shape_ > 0 || stable) {
    const double shape = stable ? 1 - 1 / theta_ : shape_ + (elliptical() ? 0.5 : 1);
    table.log_gammas(counter, shape, count, raised.data());
  }
  counter.stream = kStableStream;
  for (std::size_t s = 0; s < count; ++s, ++counter.index) {
    if (orders[s].hazard == 0) {
      if (stable) latent.log_shocks[s] = log_stable(counter, 1 / theta_, -kInfinity);
      continue;
    }
    latent.log_shocks[s] = raised[s];
    if (elliptical()) {
      fix_elliptical(orders[s], s, latent);
    } else if (family_ == Family::independent) {
      latent.normals[orders[s].row * kTile + s] = normal_at(orders[s].hazard);
    } else {
      fix_archimedean(counter, orders[s], s, latent);
    }
  }
}

void Dependence::fix_elliptical(const rare::Order& order, std::size_t s, Latent& latent) const {
  double wanted = normal_at(order.hazard);  // the line's own normal variable
  if (shape_ > 0) {
    const double x = std::sinh(quantile_(std::log(order.hazard) - 1.5));
    latent.log_shocks[s] -= std::log1p(x * x / df_);
    wanted = x * std::exp(latent.log_shocks[s] / 2) / std::sqrt(shape_);
  }
  const double* row = &root_[order.row * normals_];
  for (std::size_t j = 0; j < normals_; ++j) wanted -= row[j] * latent.normals[j * kTile + s];
  for (std::size_t j = 0; j < normals_; ++j) latent.normals[j * kTile + s] += wanted * row[j];
}

// Given t = E / V, the frailty's density is multiplied by V exp(-t V).
void Dependence::fix_archimedean(kernels::Counter counter, const rare::Order& order, std::size_t s,
                                 Latent& latent) const {
  const bool survival = family_ == Family::survival_clayton;
  const double own = survival ? order.hazard : opposite(order.hazard);
  double& log_shock = latent.log_shocks[s];
  double log_t = theta_ * std::log(own);
  if (family_ == Family::gumbel) {
    const double stable = log_stable(counter, 1 / theta_, log_t);
    log_shock = stable + log_one_plus_exp(log_shock - log_t - stable);
  } else {
    log_t = log_expm1(theta_ * own);
    log_shock -= log_one_plus_exp(log_t);
  }
  latent.normals[order.row * kTile + s] =
      (survival ? 1 : -1) * normal_at(std::exp(log_t + log_shock));
}

void Dependence::elliptical_hazards(const Latent& latent, double* out) const {
  const std::vector<double> zeros(lines_);
  kernels::active().affine_tile(zeros.data(), {root_.data(), lines_, normals_, false},
                                latent.normals.data(), out);
  for (std::size_t s = 0; s < kTile && shape_ > 0; ++s) {
    const double scale = std::exp(std::min(-latent.log_shocks[s] / 2, 340.0)) * std::sqrt(shape_);
    for (std::size_t line = 0; line < lines_; ++line)
      out[line * kTile + s] = std::max(hazard_(std::asinh(scale * out[line * kTile + s])), 0.0);
  }
}

void Dependence::hazards(const Latent& latent, double* out) const {
  const kernels::Table& table = kernels::active();
  if (elliptical()) {
    elliptical_hazards(latent, out);
    if (shape_ > 0) return;
  } else {
    std::copy(latent.normals.begin(), latent.normals.end(), out);
  }
  // A large normal variable is a large loss, so where a small E is one, E is the opposite hazard.
  const bool small = family_ == Family::clayton || family_ == Family::gumbel;
  std::array<double, kTile> work;
  for (double* row = out; row < out + lines_ * kTile; row += kTile) {
    table.combine(small ? 1 : -1, row, 0, row, kTile, work.data());
    table.default_chances(kTile, work.data(), row);
    if (elliptical() || family_ == Family::independent) continue;
    table.log(row, kTile, row);
    for (std::size_t s = 0; s < kTile; ++s)
      row[s] = std::max(hazard_(row[s] - latent.log_shocks[s]), 0.0);
  }
}

std::vector<double> Dependence::latent_slopes(const std::vector<double>& slopes) const {
  if (!elliptical()) return slopes;
  std::vector<double> found(normals_);
  for (std::size_t line = 0; line < lines_; ++line) {
    for (std::size_t j = 0; j < normals_; ++j)
      found[j] += root_[line * normals_ + j] * slopes[line];
  }
  return found;
}

}  // namespace quantail::total
