#include "families/black_box/regression.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "parallel/parallel_for.hpp"

namespace quantail::black_box {
namespace {

constexpr std::size_t kMostTerms = 300;  // of the second degree, that are chosen one by one

/// The inverse of the Cholesky factor. Products of directions may repeat other terms, so the
/// diagonal is raised a little.
Matrix whitener_of(Matrix gram) {
  for (double ridge = 1e-9;; ridge *= 100) {
    for (std::size_t k = 0; k < gram.rows; ++k) gram[k][k] = gram[k][k] * (1 + ridge) + 1e-200;
    if (const auto root = numeric::cholesky(gram, 0)) return numeric::inverse_of_lower(*root);
  }
}

}  // namespace

Vector Quadratic::at(const Matrix& points) const {
  const Matrix products = points * square;
  Vector values(points.rows, constant);
  for (std::size_t i = 0; i < points.rows; ++i) {
    for (std::size_t j = 0; j < points.columns; ++j)
      values[i] += (products[i][j] + linear[j]) * points[i][j];
  }
  return values;
}

std::vector<std::size_t> rising_order(const Vector& values) {
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](auto a, auto b) { return values[a] < values[b]; });
  return order;
}

Regression::Regression(const Matrix& points, Vector weights, const std::vector<Vector>& directions)
    : weights_(std::move(weights)),
      loadings_(numeric::identity(points.columns)),
      variables_(numeric::transposed(points)) {
  const double total = std::accumulate(weights_.begin(), weights_.end(), 0.0);
  for (double& weight : weights_) weight /= total;
  mean_ = variables_ * weights_;
  for (std::size_t k = 0; k < variables_.entries.size(); ++k)
    variables_.entries[k] -= mean_[k / points.rows];
  Matrix further{0, points.columns};
  for (const Vector& direction : directions) further.append(direction);
  loadings_.append(further.entries);
  variables_.append((further * variables_).entries);
}

std::vector<Regression::Pairs> Regression::starts() const {
  const std::size_t size = mean_.size(), half = weights_.size() / 2;
  const std::size_t room = std::min(half > size ? half - size : 0, 2 * kMostTerms);
  Pairs squares, all;
  for (std::size_t i = 0; i < size; ++i) {
    squares.emplace_back(i, i);
    for (std::size_t j = i; j < size && all.size() <= room; ++j) all.emplace_back(i, j);
  }
  std::vector<Pairs> choices{{}};
  if (size <= room) choices.push_back(squares);
  if (size > 1 && all.size() <= room) choices.push_back(all);
  return choices;
}

std::array<Regression::Fit, 2> Regression::solve(const Pairs& pairs,
                                                 const std::array<Vector, 2>& targets) const {
  const std::size_t size = mean_.size(), count = weights_.size();
  Matrix terms{1 + size + pairs.size(), count};
  std::fill_n(terms[0], count, 1);
  std::copy_n(variables_[0], size * count, terms[1]);
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    const double *a = variables_[pairs[k].first], *b = variables_[pairs[k].second];
    std::transform(a, a + count, b, terms[1 + size + k], std::multiplies());
  }
  Vector roots = weights_;
  for (double& root : roots) root = std::sqrt(root);
  Matrix weighted = terms;
  for (std::size_t k = 0; k < weighted.rows; ++k)
    std::transform(roots.begin(), roots.end(), weighted[k], weighted[k], std::multiplies());
  const Matrix whitener = whitener_of(numeric::gram(weighted));
  const Matrix basis = numeric::product(whitener, weighted, true);
  Vector leverages(count);
  for (std::size_t k = 0; k < basis.rows; ++k) {
    for (std::size_t i = 0; i < count; ++i) leverages[i] += basis[k][i] * basis[k][i];
  }
  std::array<Fit, 2> fits;
  for (std::size_t t = 0; t < fits.size(); ++t) {
    Vector coefficients(terms.rows), residuals = targets[t];
    for (int pass = 0; pass < 2; ++pass) {  // the second takes out what the ridge has left
      for (std::size_t i = 0; i < count; ++i) residuals[i] *= roots[i];
      const Vector step = (basis * residuals) * whitener;
      for (std::size_t k = 0; k < step.size(); ++k) coefficients[k] += step[k];
      const Vector fitted = coefficients * terms;
      for (std::size_t i = 0; i < count; ++i) residuals[i] = targets[t][i] - fitted[i];
    }
    fits[t] = {std::move(coefficients), targets[t]};
    for (std::size_t i = 0; i < count; ++i)
      fits[t].predictions[i] -= residuals[i] / (1 - std::min(leverages[i], 0.999));
  }
  parallel::poll();
  return fits;
}

Regression::Pairs Regression::promising(Pairs pairs, const Vector& residuals) const {
  const std::size_t size = variables_.rows, count = weights_.size();
  const double mean = std::inner_product(weights_.begin(), weights_.end(), residuals.begin(), 0.0);
  Matrix pulled = variables_, squares = variables_;
  for (std::size_t j = 0; j < size; ++j) {
    for (std::size_t i = 0; i < count; ++i)
      squares[j][i] *= pulled[j][i] *= weights_[i] * (residuals[i] - mean);
  }
  Matrix evidence = pulled * numeric::transposed(variables_);
  const Matrix variances = numeric::gram(squares);
  for (const auto& [i, j] : pairs) evidence[i][j] = 0;
  // Among so many pairs, chance alone gives some about this many standard errors.
  const double least = std::max(2.0, std::sqrt(2 * std::log(size)));
  Pairs found;
  Vector weaknesses;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = i; j < size; ++j) {
      const double errors = std::abs(evidence[i][j]) / (std::sqrt(variances[i][j]) + 1e-300);
      if (!(errors > least)) continue;
      found.emplace_back(i, j);
      weaknesses.push_back(-errors);
    }
  }
  const std::size_t most = std::min({kMostTerms, count / 4, pairs.size() + count / 15});
  for (const std::size_t k : rising_order(weaknesses)) {
    if (pairs.size() < most) pairs.push_back(found[k]);
  }
  return pairs;
}

Quadratic Regression::quadratic(const Pairs& pairs, const Vector& coefficients) const {
  const std::size_t size = mean_.size();
  Matrix products{loadings_.rows, loadings_.rows};
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    products[pairs[k].first][pairs[k].second] += coefficients[1 + size + k] / 2;
    products[pairs[k].second][pairs[k].first] += coefficients[1 + size + k] / 2;
  }
  Quadratic form{coefficients[0], Vector(size),
                 numeric::transposed(loadings_) * (products * loadings_)};
  const Vector bends = form.square * mean_;
  for (std::size_t j = 0; j < size; ++j) {
    form.constant += mean_[j] * (bends[j] - coefficients[1 + j]);
    form.linear[j] = coefficients[1 + j] - 2 * bends[j];
  }
  return form;
}

double Regression::agreement(const Vector& predictions, const Vector& scores) const {
  Vector sorted = scores, matched(scores.size());
  std::sort(sorted.begin(), sorted.end());
  const std::vector<std::size_t> order = rising_order(predictions);
  for (std::size_t rank = 0; rank < order.size(); ++rank) matched[order[rank]] = sorted[rank];
  const auto mean_of = [&](const Vector& values) {
    return std::inner_product(weights_.begin(), weights_.end(), values.begin(), 0.0);
  };
  const double mean_matched = mean_of(matched), mean_score = mean_of(scores);
  double cross = 0, own = 0, other = 0;
  for (std::size_t i = 0; i < scores.size(); ++i) {
    const double a = matched[i] - mean_matched, b = scores[i] - mean_score;
    cross += weights_[i] * a * b;
    own += weights_[i] * a * a;
    other += weights_[i] * b * b;
  }
  return std::pow(std::max(cross, 0.0), 2) / (own * other + 1e-300);
}

}  // namespace quantail::black_box
