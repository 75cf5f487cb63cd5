#include "families/black_box/guide.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "kernels/kernels.hpp"
#include "numeric/student.hpp"

namespace quantail::black_box {
namespace {

constexpr std::size_t kMostPoints = 2500;  // and twice the coordinates; more add little to a fit
constexpr int kMostRefinements = 4;        // each adds up to a term for every 15 points

Vector normal_scores(const Vector& values) {
  const std::vector<std::size_t> order = rising_order(values);
  Vector scores(values.size());
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    while (end < order.size() && values[order[end]] == values[order[first]]) ++end;
    for (std::size_t rank = first; rank < end; ++rank)
      scores[order[rank]] =
          static_cast<double>(first + end) / static_cast<double>(2 * order.size());
  }
  kernels::active().normal_quantile(scores.data(), scores.size(), scores.data());
  return scores;
}

/// Keeps a sample that follows the weights, spread by the golden ratio.
void thin(Matrix& points, Vector& losses, Vector& weights) {
  const std::size_t most = kMostPoints + 2 * points.columns;
  if (points.rows <= most) return;
  const double unit =
      std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(most);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < points.rows; ++i) {
    const double chance = std::min(weights[i] / unit, 1.0);
    if (std::fmod(static_cast<double>(i) * 0.6180339887498949, 1) >= chance) continue;
    std::copy(points[i], points[i] + points.columns, points[kept]);
    losses[kept] = losses[i];
    weights[kept++] = weights[i] / chance;
  }
  points.entries.resize((points.rows = kept) * points.columns);
  losses.resize(kept);
  weights.resize(kept);
}

/// The predictions, handed out again in the order of the losses.
Vector on_own_scale(const Vector& predictions, const Vector& losses) {
  const std::vector<std::size_t> by_prediction = rising_order(predictions);
  std::vector<std::size_t> by_loss = by_prediction;
  std::stable_sort(by_loss.begin(), by_loss.end(),
                   [&](auto a, auto b) { return losses[a] < losses[b]; });
  Vector rescaled(losses.size());
  for (std::size_t rank = 0; rank < losses.size(); ++rank)
    rescaled[by_loss[rank]] = predictions[by_prediction[rank]];
  return rescaled;
}

struct Attempt {
  Regression::Pairs pairs;
  Vector target;
  Regression::Fit fit;
  double agreement = -1;
  bool exact = false;
};

}  // namespace

Guide::Guide(Quadratic fitted, double agreement, bool is_exact)
    : Quadratic(std::move(fitted)), fit(agreement), exact(is_exact) {
  const std::size_t size = linear.size();
  // A trace of the slope's own square makes it one axis, where the curvature leaves a choice.
  double length = 0;
  for (const double slope : linear) length = std::hypot(length, slope);
  Matrix hinted = square;
  for (std::size_t k = 0; k < size * size && length > 0; ++k)
    hinted.entries[k] += 1e-6 * linear[k / size] * (linear[k % size] / length);
  const Matrix vectors = numeric::spectrum(std::move(hinted)).vectors, bent = vectors * square;
  const Vector slopes = vectors * linear;
  Vector bends(size), unimportance(size), sorted_slopes, sorted_bends;
  for (std::size_t k = 0; k < size; ++k) {
    bends[k] = std::inner_product(bent[k], bent[k] + size, vectors[k], 0.0);
    unimportance[k] = -std::abs(slopes[k]) - std::max(3 * bends[k], -bends[k]);
  }
  axes = {size, size};
  for (const std::size_t k : rising_order(unimportance)) {
    for (std::size_t j = 0; j < size; ++j)
      axes[j][sorted_slopes.size()] = slopes[k] < 0 ? -vectors[k][j] : vectors[k][j];
    sorted_slopes.push_back(std::abs(slopes[k]));
    sorted_bends.push_back(bends[k]);
  }
  along_axes = {0, std::move(sorted_slopes), std::move(sorted_bends)};
}

double Guide::value_at_depth(double depth) const {
  return constant + along_axes.upper_quantile(numeric::normal_tail(depth));
}

Guide fit_guide(Matrix points, Vector losses, Vector weights,
                const std::vector<Vector>& directions) {
  thin(points, losses, weights);
  const Regression regression(points, std::move(weights), directions);
  const Vector scores = normal_scores(losses);
  const double centre = quantile_of(losses, 0.5);
  const auto [least, most] = std::minmax_element(losses.begin(), losses.end());
  const double unit = *most > *least ? std::max(*most - centre, centre - *least) : 1;
  Vector scaled = losses;
  for (double& loss : scaled) loss = (loss - centre) / unit;

  Attempt best;
  // Returns true if either target's fit is the best so far.
  const auto attempt = [&](const Regression::Pairs& pairs, const std::array<Vector, 2>& targets) {
    std::array<Regression::Fit, 2> fits = regression.solve(pairs, targets);
    bool improved = false;
    for (std::size_t t = 0; t < fits.size() && !best.exact; ++t) {
      const bool exact = std::equal(scaled.begin(), scaled.end(), fits[t].predictions.begin(),
                                    [](double a, double b) { return std::abs(a - b) < 1e-6; });
      const double agreement = exact ? 1 : regression.agreement(fits[t].predictions, scores);
      if (!exact && agreement <= best.agreement) continue;
      best = {pairs, targets[t], std::move(fits[t]), agreement, exact};
      improved = true;
    }
    return improved;
  };
  for (const Regression::Pairs& pairs : regression.starts()) {
    if (!best.exact) attempt(pairs, {scaled, scores});
  }
  for (int step = 0; step < kMostRefinements && !best.exact; ++step) {
    Vector residuals = best.target;
    for (std::size_t i = 0; i < residuals.size(); ++i) residuals[i] -= best.fit.predictions[i];
    if (!attempt(regression.promising(best.pairs, residuals),
                 {best.target, on_own_scale(best.fit.predictions, losses)}))
      break;
  }
  if (best.exact) {
    for (double& coefficient : best.fit.coefficients) coefficient *= unit;
    best.fit.coefficients[0] += centre;
  }
  return {regression.quadratic(best.pairs, best.fit.coefficients), best.agreement, best.exact};
}

}  // namespace quantail::black_box
