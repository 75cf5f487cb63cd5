#include "families/portfolios/rays/survey.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail::rays {
namespace {

using Vector = std::vector<double>;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Least squares on the regressors, plus the part of each residual that stands out of the noise, as
/// in Breiman's (1995) garrote.
Vector shrunk(const Vector& values, std::vector<Vector> regressors, double variance) {
  constexpr double kLeastSquare = 2;  // variances
  Vector residuals = values;
  for (auto own = regressors.begin(); own != regressors.end(); ++own) {
    const double square = dot(*own, *own);
    if (!(square > 1e-12)) continue;
    const auto project_out = [&](Vector& other) {
      const double slope = dot(*own, other) / square;
      for (std::size_t j = 0; j < other.size(); ++j) other[j] -= slope * (*own)[j];
    };
    project_out(residuals);
    std::for_each(own + 1, regressors.end(), project_out);
  }
  Vector found = values;
  for (std::size_t j = 0; j < found.size(); ++j)
    found[j] -=
        residuals[j] * std::fmin(kLeastSquare * variance / (residuals[j] * residuals[j]), 1);
  return found;
}

Vector scaled_to_one(Vector terms) {
  double largest = 1e-300;
  for (const double x : terms) largest = std::max(largest, std::abs(x));
  for (double& x : terms) x /= largest;
  return terms;
}

double median_of(Vector values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>((values.size() - 1) / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

std::array<float, kTile> all_at(double level) {
  std::array<float, kTile> levels;
  levels.fill(static_cast<float>(level));
  return levels;
}

/// Each aim has one ray at least, and the first has what is left over.
std::vector<Lot> lots_of(const Vector& shares, std::size_t size) {
  std::vector<Lot> lots;
  std::size_t left = size;
  for (std::size_t aim = 1; aim < shares.size(); ++aim) {
    lots.push_back(
        {aim, std::max<std::size_t>(
                  static_cast<std::size_t>(shares[aim] * static_cast<double>(size)), 1)});
    left -= lots.back().count;
  }
  lots.push_back({0, left});
  return lots;
}

}  // namespace

Survey::Survey(const guided::Model& model, const Rungs& rungs, const Aims& aims,
               const Vector& shares, std::size_t size, std::uint64_t seed,
               const Execution& execution)
    : model_(&model),
      rungs_(&rungs),
      directions_(size * model.guide.size()),
      rows_(size / kTile),
      weights_(size) {
  const std::size_t each = std::min(size, kMaxBlockSize), blocks = size / each;
  const std::vector<Lot> lots = lots_of(shares, each);
  parallel::parallel_for(blocks, execution, [&](std::size_t block) {
    const Aims::Points points(aims, lots, seed, block);
    const numeric::Scratch factors(model.mean.size() * kTile);
    std::vector<Row> densities(aims.count());
    for (std::size_t start = 0; start < each; start += kTile) {
      const std::size_t first = block * each + start;
      double* own = &directions_[first * model.guide.size()];
      Row unused;
      points.draw(start, own, unused);
      aims.densities(own, densities.data());
      model.fill_factors(own, factors.data());
      rungs.climb(factors.data(), rows_[first / kTile]);
      for (std::size_t s = 0; s < kTile; ++s) {
        double density = 0;
        for (const Lot& lot : lots)
          density += static_cast<double>(blocks * lot.count) * densities[lot.aim][s];
        weights_[first + s] = 1 / density;
      }
      parallel::poll();
    }
  });
}

Vector Survey::terms(double level) const {
  const std::array<float, kTile> levels = all_at(level);
  Vector found = weights_;
  for (std::size_t t = 0; t < rows_.size(); ++t) {
    const std::array<Span, kTile> spans = rungs_->spans(rows_[t], levels);
    for (std::size_t s = 0; s < kTile; ++s) {
      const double rest = spans[s].to < rungs_->last_depth() ? rungs_->law.tail_at(spans[s].to) : 0;
      found[t * kTile + s] *= spans[s].empty() ? 0 : rungs_->law.tail_at(spans[s].from) - rest;
    }
  }
  return found;
}

double Survey::tail_at(double level) const {
  const Vector each = terms(level);
  return std::accumulate(each.begin(), each.end(), 0.0);
}

std::vector<float> Survey::rung_masses() const {
  std::vector<float> masses(rungs_->count());
  for (std::size_t k = 0; k < rungs_->count(); ++k) {
    const auto tail_from = [&](double offset) {
      return rungs_->law.tail_at(rungs_->depth_of(static_cast<double>(k) + offset));
    };
    masses[k] = static_cast<float>((k == 0 ? 1 : tail_from(-0.5)) - tail_from(0.5));
  }
  return masses;
}

std::vector<std::array<double, 3>> Survey::excess_moments(double level) const {
  const std::vector<float> masses = rung_masses();
  Vector drawn(masses.size());  // the sampled law's masses
  for (std::size_t k = 0; k < drawn.size(); ++k) {
    const auto chance = [&](double offset) {
      return 1 / (1 + std::exp(rungs_->depth_of(static_cast<double>(k) + offset)));
    };
    drawn[k] = (k == 0 ? 1 : chance(-0.5)) - chance(0.5);
  }
  std::vector<std::array<double, 3>> moments(weights_.size());
  for (std::size_t i = 0; i < moments.size(); ++i) {
    double band = 0, first = 0, second = 0, third = 0;
    for (std::size_t k = 0; k < drawn.size(); ++k) {
      const double excess = rows_[i / kTile].losses[k * kTile + i % kTile] - level;
      if (!(excess > 0)) continue;
      const double term = excess * masses[k] / drawn[k];
      band += drawn[k];
      first += drawn[k] * term;
      second += drawn[k] * term * term;
      third += drawn[k] * term * term * term;
    }
    moments[i] = {weights_[i] * first, weights_[i] * band * second,
                  weights_[i] * band * band * third};
  }
  return moments;
}

double Survey::coarse_level(double tail) const {
  const std::vector<float> masses = rung_masses();
  // By bisection in a variable that is linear in a small level, and the logarithm of a large one.
  constexpr double kSmall = 1e-3;
  double low = -25, high = 25;
  for (int step = 0; step < 15; ++step) {
    const double middle = (low + high) / 2;
    const auto level = static_cast<float>(kSmall * std::sinh(middle));
    double above = 0;
    for (std::size_t t = 0; t < rows_.size(); ++t) {
      std::array<float, kTile> sums{};
      for (std::size_t k = 0; k < rungs_->count(); ++k) {
        const float mass = masses[k];
        for (std::size_t s = 0; s < kTile; ++s)
          sums[s] += rows_[t].losses[k * kTile + s] > level ? mass : 0;
      }
      for (std::size_t s = 0; s < kTile; ++s) above += weights_[t * kTile + s] * sums[s];
    }
    (above > tail ? low : high) = middle;
  }
  return kSmall * std::sinh(low);
}

// By the secant method on the logarithm of the tail, within a bracket.
std::optional<Survey::Level> Survey::level_of(double tail) const {
  constexpr double kTolerance = 1e-3, kNear = 0.05;
  double low = coarse_level(3 * tail), high = coarse_level(tail / 3);
  const auto gap_at = [&](double level) { return std::log(std::max(tail_at(level) / tail, 1e-3)); };
  double over = gap_at(low), under = gap_at(high);
  for (int step = 0; step < 12 && over > 0 && under < 0; ++step) {
    const double scale = (high - low) / (over - under), level = low + over * scale,
                 gap = gap_at(level);
    if (std::abs(gap) < kNear) {
      const double own = -kNear * scale / (gap_at(level + kNear * scale) - gap);
      const double found = level + gap * own;
      if (own > 0 && own < kInfinity && std::abs(gap_at(found)) < 10 * kTolerance)
        return Level{found, own};
    }
    (gap > 0 ? low : high) = level;
    (gap > 0 ? over : under) = gap;
  }
  return std::nullopt;
}

// The guide's terms say which variables are alike, so few rays fit many of them.
Aim Survey::fit(const Vector& weights) const {
  // A narrower or further aim would leave heavy weights in the directions that it avoids.
  constexpr double kLeastScale = 0.87, kShiftKept = 0.95, kScalePower = 1.1;
  const kernels::Table& table = kernels::active();
  const std::size_t size = model_->guide.size();
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  const double noise = dot(weights, weights) / (total * total),
               length = std::sqrt(static_cast<double>(size));
  Vector sums(2 * size), centre(size), logs(size);
  for (std::size_t t = 0; t < rows_.size(); ++t)
    table.power_sums(tile(t), size, 2, &weights[t * kTile], 2, sums.data());
  for (std::size_t j = 0; j < size; ++j) {
    const double mean = sums[2 * j] / total;
    centre[j] = length * mean;
    logs[j] = std::log(std::max(sums[2 * j + 1] / total - mean * mean, 1e-6 / length / length));
  }
  const Vector linear = scaled_to_one(model_->guide.linear()),
               bends = scaled_to_one(model_->guide.quadratic());
  Vector products(size), squares(size);
  for (std::size_t j = 0; j < size; ++j)
    products[j] = linear[j] * bends[j], squares[j] = bends[j] * bends[j];
  Aim aim{shrunk(centre, {linear, products}, noise),
          shrunk(logs, {Vector(size, 1), bends, squares}, 2 * noise)};
  const double usual = median_of(aim.scale);
  for (double& x : aim.centre) x *= kShiftKept;
  for (double& x : aim.scale)
    x = std::pow(std::max(std::exp((x - usual) / 2), kLeastScale), kScalePower);
  return aim;
}

Vector Survey::densities(const Aims& aims) const {
  const std::size_t count = aims.count();
  Vector found(weights_.size() * count);
  std::vector<Row> rows(count);
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    if (i % kTile == 0) aims.densities(tile(i / kTile), rows.data());
    for (std::size_t c = 0; c < count; ++c)
      found[i * count + c] =
          rows[c][i % kTile] * weights_[i] * static_cast<double>(weights_.size());
  }
  return found;
}

Vector Survey::missed_at(const Vector& levels) const {
  // Halfway between the rungs, and at these tails of the radius before the first.
  constexpr std::array kInner{0.999, 0.99, 0.96, 0.91};
  constexpr std::size_t kMostTiles = 16;
  const std::size_t count = kInner.size() + rungs_->count() - 1;
  const RadiusLaw& law = rungs_->law;
  Vector depths(count), masses(count);
  std::vector<float> radii(count), losses(count * kTile);
  for (std::size_t k = 0; k < count; ++k) {
    depths[k] = k < kInner.size() ? law.depth_of(kInner[k])
                                  : rungs_->depth_of(static_cast<double>(k - kInner.size()) + 0.5);
    radii[k] = static_cast<float>(law.radius_at(depths[k]));
  }
  for (std::size_t k = 0; k < count; ++k)
    masses[k] = ((k > 0 ? law.tail_at(depths[k - 1]) : 1) -
                 law.tail_at(depths[std::min(k + 1, count - 1)])) /
                2;
  const std::size_t tiles = std::min(rows_.size(), kMostTiles);  // those of a whole block
  const numeric::Scratch factors(model_->mean.size() * kTile);
  Vector missed(levels.size());
  for (std::size_t t = 0; t < tiles; ++t) {
    model_->fill_factors(tile(t), factors.data());
    rungs_->ladders.along_rays(factors.data(), radii.data(), count, losses.data());
    for (std::size_t g = 0; g < levels.size(); ++g) {
      const std::array<Span, kTile> spans = rungs_->spans(rows_[t], all_at(levels[g]));
      const double blur = rungs_->depth_of(0.1) - rungs_->depth_of(0);  // of a span's ends
      for (std::size_t i = 0; i < losses.size(); ++i) {
        const Span& span = spans[i % kTile];
        const double depth = depths[i / kTile];
        if (losses[i] > levels[g] && (depth < span.from - blur || depth > span.to + blur))
          missed[g] += weights_[t * kTile + i % kTile] * masses[i / kTile];
      }
    }
  }
  for (double& x : missed) x *= static_cast<double>(rows_.size()) / static_cast<double>(tiles);
  return missed;
}

double Survey::error_at(double level) const {
  const std::size_t size = model_->guide.size();
  Vector sums = terms(level), points(size * kTile), factors(model_->mean.size() * kTile);
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  const std::array<float, kTile> levels = all_at(level);
  RungRows chosen;
  for (std::size_t s = 0; s < kTile; ++s) {
    const double wanted = (static_cast<double>(s) + 0.5) / kTile * sums.back();
    const auto ray =
        static_cast<std::size_t>(std::lower_bound(sums.begin(), sums.end(), wanted) - sums.begin());
    for (std::size_t j = 0; j < size; ++j)
      points[j * kTile + s] = tile(ray / kTile)[j * kTile + ray % kTile];
    for (std::size_t k = 0; k < rungs_->count(); ++k)
      chosen.losses[k * kTile + s] = rows_[ray / kTile].losses[k * kTile + ray % kTile];
  }
  const std::array<Span, kTile> spans = rungs_->spans(chosen, levels);
  Row radii, losses;
  for (std::size_t s = 0; s < kTile; ++s)
    radii[s] = rungs_->law.radius_at(std::max(spans[s].from, rungs_->depth_of(0)));
  kernels::active().stretch_tile(nullptr, radii.data(), size, points.data(), points.data());
  model_->revalue(points.data(), kTile, factors.data(), false, losses);
  for (std::size_t s = 0; s < kTile; ++s) {
    const double gap = rungs_->ladders.rough(losses[s]) - level;
    const bool starts_above = std::isinf(spans[s].from) && gap > 0;
    losses[s] = starts_above ? 0 : std::fmin(std::abs(gap), kInfinity);
  }
  std::sort(losses.begin(), losses.end());
  return losses[kTile - 2];
}

}  // namespace quantail::rays
