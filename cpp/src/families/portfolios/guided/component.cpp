#include "families/portfolios/guided/component.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/student.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::guided {
namespace {

/// constant + the sum of linear X + quadratic X^2, written in W.
Quadratic in_draws(const Component& distribution, double constant,
                   const std::vector<double>& linear, const std::vector<double>& quadratic) {
  Quadratic result{constant, linear, quadratic};
  for (std::size_t j = 0; j < linear.size(); ++j) {
    result.constant += distribution.centre[j] * (linear[j] + quadratic[j] * distribution.centre[j]);
    result.linear[j] =
        distribution.scale[j] * (linear[j] + 2 * quadratic[j] * distribution.centre[j]);
    result.quadratic[j] *= distribution.scale[j] * distribution.scale[j];
  }
  return result;
}

/// The score is above `edge` where numerator - edge * denominator, a quadratic form, is positive.
double probability_above(const Component& tilt, double edge, double df) {
  Quadratic form = tilt.numerator;
  for (std::size_t j = 0; j < form.linear.size(); ++j) {
    form.linear[j] -= edge * tilt.denominator.linear[j];
    form.quadratic[j] -= edge * tilt.denominator.quadratic[j];
  }
  return QuadraticForm(form.constant - edge * tilt.denominator.constant, std::move(form.linear),
                       std::move(form.quadratic), df)
      .survival(0);
}

}  // namespace

long double log_t_constant(long double df, long double size) {
  return numeric::log_gamma((df + size) / 2) - numeric::log_gamma(df / 2) - size / 2 * std::log(df);
}

void Quadratic::evaluate(const double* tile, Row& out) const {
  kernels::active().quadratic_tile(constant, linear.data(), quadratic.data(), linear.size(), tile,
                                   out.data());
}

void Component::score(const double* tile, Row& out) const {
  Row below;
  numerator.evaluate(tile, out);
  denominator.evaluate(tile, below);
  for (std::size_t s = 0; s < kTile; ++s) out[s] /= below[s];
}

void Component::classify(const double* tile, std::uint8_t* strata) const {
  Row scores;
  score(tile, scores);
  kernels::active().rank_tile(edges.data(), edges.size(), scores.data(), strata);
}

Component component_of(std::vector<double> centre, std::vector<double> scale) {
  Component component;
  component.centre = std::move(centre);
  component.scale = std::move(scale);
  for (const double spread : component.scale) {
    component.inverse_scale.push_back(1 / spread);
    component.log_volume += std::log(spread);
  }
  return component;
}

Component spread_component(std::size_t size, double scale) {
  return component_of(std::vector<double>(size), std::vector<double>(size, scale));
}

Component shifted_component(std::vector<double> centre, double df) {
  double squares = 0;
  for (const double x : centre) squares += x * x;
  std::vector<double> scale(centre.size(), std::sqrt(1 + squares / df));
  return component_of(std::move(centre), std::move(scale));
}

// Given V, the tilt gives Z[j] the variance 1 / (1 - 2 theta lambda[j]) and a mean in proportion
// to sqrt(V). It scales V by 1 / (1 - 2 a / df). So X is again a normal or t variable.
Component tilted_component(const QuadraticForm& guide, double aim, double theta) {
  std::vector<double> centre(guide.size());
  std::vector<double> scale(guide.size());
  double a = -theta * (aim - guide.constant());
  for (std::size_t j = 0; j < guide.size(); ++j) {
    scale[j] = 1 / (1 - 2 * theta * guide.quadratic()[j]);
    centre[j] = theta * guide.linear()[j] * scale[j];
    a += theta * guide.linear()[j] * centre[j] / 2;
  }
  const double precision = 1 / (1 - 2 * a / guide.df());
  for (double& spread : scale) spread = std::sqrt(spread / precision);
  Component tilt = component_of(std::move(centre), std::move(scale));
  tilt.follows_guide = true;
  tilt.theta = theta;
  tilt.aim = aim;
  tilt.log_transform = theta > 0 ? guide.log_transform(aim, theta) : 0;
  tilt.precision = precision;
  return tilt;
}

// The edges are quantiles of a trial sample of the guide, so a threshold's place in its stratum is
// random. On an edge, it would show no error at all.
void stratify(Component& tilt, const QuadraticForm& guide, double sampled_df, std::size_t count,
              kernels::Counter counter, const Execution& execution) {
  const std::size_t size = guide.size();
  tilt.numerator = in_draws(tilt, guide.constant() - tilt.aim, guide.linear(), guide.quadratic());
  tilt.denominator =
      in_draws(tilt, 1, std::vector<double>(size), std::vector(size, 1 / guide.df()));
  constexpr std::size_t kEach = 32;  // candidates for each stratum, to place its edges
  std::vector<double> scores;
  std::vector<double> tile(size * kTile);
  for (Row row; scores.size() < count * kEach; counter.index += kernels::kQuadsPerDraw) {
    kernels::active().standard_tile(counter, sampled_df, size, tile.data(), row.data());
    tilt.score(tile.data(), row);
    scores.insert(scores.end(), row.begin(), row.end());
  }
  std::sort(scores.begin(), scores.end());
  for (std::size_t k = 1; k < count; ++k) tilt.edges.push_back(scores[k * kEach]);
  std::vector<double> above(count + 1);
  above[0] = 1;
  constexpr std::size_t kInTask = 8;  // edges in one thread's task
  parallel::parallel_for((count - 1) / kInTask + 1, execution, [&](std::size_t task) {
    for (std::size_t k = task * kInTask; k < std::min(count - 1, (task + 1) * kInTask); ++k)
      above[k + 1] = probability_above(tilt, tilt.edges[k], sampled_df);
  });
  for (std::size_t k = 0; k < count; ++k) tilt.probabilities.push_back(above[k] - above[k + 1]);
  tilt.effort = tilt.probabilities;
  // Scores that rounding has made equal leave a stratum that no draw could fill.
  const auto fits = [&](double p) { return p * static_cast<double>(count) > 0.1; };
  if (!std::all_of(tilt.probabilities.begin(), tilt.probabilities.end(), fits)) {
    tilt.probabilities.clear();
  }
}

void to_log_densities(double df, std::size_t size, Row& squares) {
  double power = -0.5;
  if (std::isfinite(df)) {
    const double inverse = 1 / df;
    for (double& x : squares) x = 1 + x * inverse;
    kernels::active().log(squares.data(), kTile, squares.data());
    power = -(df + static_cast<double>(size)) / 2;
  }
  for (double& x : squares) x *= power;
}

Densities::Densities(std::size_t size, double df, double sampled_df)
    : truth_(spread_component(size, 1)), df_(df), sampled_df_(sampled_df) {
  if (sampled_df == df) return;
  const auto rank = static_cast<long double>(size);
  log_constant_ = static_cast<double>(log_t_constant(sampled_df, rank) - log_t_constant(df, rank));
}

void Densities::log_density(const Component& component, double df, const double* tile,
                            Row& out) const {
  const std::size_t size = component.centre.size();
  kernels::active().distance_tile(component.centre.data(), component.inverse_scale.data(), size,
                                  tile, out.data());
  to_log_densities(df, size, out);
  const double log_volume = component.log_volume;
  for (double& x : out) x -= log_volume;
}

void Densities::log_ratios(const std::vector<Component>& components, const double* tile,
                           Row* out) const {
  Row truth;
  log_density(truth_, df_, tile, truth);
  for (double& x : truth) x -= log_constant_;
  for (std::size_t c = 0; c < components.size(); ++c) {
    log_density(components[c], sampled_df_, tile, out[c]);
    for (std::size_t s = 0; s < kTile; ++s) out[c][s] -= truth[s];
  }
}

}  // namespace quantail::guided
