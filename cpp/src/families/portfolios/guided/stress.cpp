#include "families/portfolios/guided/stress.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "numeric/student.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::guided {
namespace {

constexpr std::size_t kMostShifts = 24;  // each adds a term to every likelihood ratio

struct Stress {
  std::size_t factor;
  double depth;  ///< signed, in standard units
  double tail;
  const std::vector<double>* start =
      nullptr;  ///< the point that it moves from; null for the origin
  double loss = 0;
  double score = 0;
};

/// Alike factors then tie, and keep their order on every instruction set.
double without_last_digits(double score) { return static_cast<float>(score); }

std::vector<double> point_of(const Model& model, const Stress& stress) {
  std::vector<double> point = model.loadings_of(stress.factor);
  const double length =
      std::sqrt(std::inner_product(point.begin(), point.end(), point.begin(), 0.0));
  for (double& x : point) x *= length > 0 ? stress.depth / length : 0;
  if (stress.start == nullptr) return point;
  // The start's own move of this factor is replaced.
  const double own = std::inner_product(point.begin(), point.end(), stress.start->begin(), 0.0) /
                     (stress.depth * stress.depth);
  for (std::size_t j = 0; j < point.size(); ++j) point[j] += (*stress.start)[j] - own * point[j];
  return point;
}

/// The `count` factors that lose most when they alone move, at any of the depths. That takes only
/// partial revaluations.
std::vector<std::size_t> riskiest_factors(const Model& model, const std::vector<double>& depths,
                                          std::size_t count) {
  const std::size_t factors = model.mean.size();
  std::vector<std::size_t> order(factors);
  std::iota(order.begin(), order.end(), 0);
  if (count >= factors) return order;
  std::vector<double> tile(factors * kTile), worst(depths.size());
  for (std::size_t k = 0; k < tile.size(); ++k) tile[k] = model.mean[k / kTile];
  std::vector<Row> losses(factors);
  for (std::size_t i = 0; i < factors; ++i) {
    const double deviation = model.scale_of(i);
    const std::size_t moves = 2 * depths.size();
    for (std::size_t k = 0; k < moves; ++k)
      tile[i * kTile + k] += (k % 2 == 0 ? -deviation : deviation) * depths[k / 2];
    Row found;
    model.revaluation->partial_losses(i, tile.data(), moves + 1, found.data());
    std::fill_n(&tile[i * kTile], moves, model.mean[i]);
    for (std::size_t k = 0; k < depths.size(); ++k) {
      losses[i][k] = std::max(found[2 * k], found[2 * k + 1]) - found[moves];
      worst[k] = std::fmax(worst[k], losses[i][k]);
    }
    parallel::poll();
  }
  std::vector<double> scores(factors);
  for (std::size_t i = 0; i < factors; ++i) {
    for (std::size_t k = 0; k < depths.size(); ++k)
      scores[i] = std::fmax(scores[i], without_last_digits(std::fmax(losses[i][k], 0) / worst[k]));
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](auto a, auto b) { return scores[a] > scores[b]; });
  order.resize(count);
  return order;
}

std::vector<Stress> list_stresses(const Model& model, const std::vector<double>& tails,
                                  const std::vector<double>& start, std::size_t budget) {
  std::vector<double> chances{tails.front() / 20, tails.back() / 1e3, tails.front() / 2,
                              tails.back() / 1e5};
  if (tails.size() > 1) chances.push_back(tails.back() / 20);
  chances.push_back(std::min(40 * tails.front(), 0.2));  // a long option's loss may peak on the way
  std::vector<double> depths = chances;
  for (double& x : depths) x = std::min(numeric::student_quantile(x, model.guide.df()), 1e50);
  // Each factor gets at least the first two depths, both ways.
  const std::vector<std::size_t> factors = riskiest_factors(model, depths, budget / 4);
  std::vector<Stress> stresses;
  for (std::size_t d = 0; d < depths.size(); ++d) {
    for (std::size_t k = 0; k < 2 * factors.size() && stresses.size() < budget; ++k)
      stresses.push_back({factors[k / 2], k % 2 == 0 ? -depths[d] : depths[d], chances[d]});
  }
  constexpr double kStartChance = 0.1;  // about that of going halfway to a tail
  for (std::size_t k = 0; !start.empty() && k < 4 * factors.size() && stresses.size() < budget;
       ++k) {
    stresses.push_back(stresses[k]);
    stresses.back().tail *= kStartChance;
    stresses.back().start = &start;
  }
  return stresses;
}

/// Scores the moves, and sorts them from the best down.
void rank(std::vector<Stress>& stresses, std::size_t factors, const std::vector<double>& tails,
          const std::vector<double>& losses) {
  // A move scores its share of the variance of a mean excess: its probability times the square.
  for (std::size_t t = 0; t < tails.size(); ++t) {
    const auto worth = [&](const Stress& stress) {
      return std::sqrt(stress.tail) * std::max(stress.loss - losses[t], 0.0);
    };
    double best = 0;
    for (const Stress& stress : stresses) best = std::max(best, worth(stress));
    for (Stress& stress : stresses) {
      if (best > 0)
        stress.score = std::max(stress.score, without_last_digits(worth(stress) / best));
    }
  }
  // The shallowest move that reaches the tail in each direction matters most to its probability.
  std::stable_sort(stresses.begin(), stresses.end(),
                   [](const Stress& a, const Stress& b) { return a.tail > b.tail; });
  std::vector<bool> reached(2 * factors);
  for (Stress& stress : stresses) {
    const std::size_t direction = 2 * stress.factor + static_cast<std::size_t>(stress.depth > 0);
    if (stress.score == 0 || reached[direction]) continue;
    reached[direction] = true;
    stress.score += std::min(1.0, 100 * stress.tail / tails.back());
  }
  std::stable_sort(stresses.begin(), stresses.end(),
                   [](const Stress& a, const Stress& b) { return a.score > b.score; });
}

double depth_at(double low, double high, std::size_t lane) {
  return low + (high - low) * static_cast<double>(lane) / (kTile - 1);
}

/// At even depths of one factor's move, from `low` to `high`.
Row losses_along(const Model& model, std::size_t factor, double low, double high) {
  const std::vector<double> unit = point_of(model, {factor, 1, 0});
  std::vector<double> tile(unit.size() * kTile), factors(model.mean.size() * kTile);
  for (std::size_t k = 0; k < tile.size(); ++k)
    tile[k] = unit[k / kTile] * depth_at(low, high, k % kTile);
  Row found;
  model.revalue(tile.data(), kTile, factors.data(), false, found);
  return found;
}

/// Closes in on a peak between two depths, until some of the points lie above the loss.
std::optional<Component> zoom(const Model& model, std::size_t factor, double low, double high,
                              double loss) {
  constexpr double kNarrow = 0.01;  // standard units; a pilot meets a wider range by itself
  for (int round = 0; round < 6; ++round) {  // each is 30 times closer
    const Row found = losses_along(model, factor, low, high);
    const auto top = static_cast<std::size_t>(std::max_element(found.begin() + 1, found.end() - 1) -
                                              found.begin());
    const auto above =
        std::count_if(found.begin(), found.end(), [&](double x) { return x > loss; });
    const double step = depth_at(0, high - low, 1), centre = depth_at(low, high, top);
    const double width = step * static_cast<double>(above + 1);
    if (above > 0 && width > 2 * kNarrow) return std::nullopt;
    if (above > 0)
      return component_of(point_of(model, {factor, centre, 0}),
                          std::vector(model.guide.size(), width));
    low = centre - step;
    high = centre + step;
  }
  return std::nullopt;
}

}  // namespace

std::vector<Component> narrow_peaks(const Model& model, double loss) {
  constexpr std::size_t kMostFactors = 4;
  constexpr double kReach = 6;  // standard units
  std::vector<Component> peaks;
  if (model.mean.size() > kMostFactors) return peaks;
  for (std::size_t factor = 0; factor < model.mean.size(); ++factor) {
    const Row found = losses_along(model, factor, -kReach, kReach);
    for (std::size_t k = 1; k + 1 < kTile; ++k) {
      if (found[k] <= found[k - 1] || found[k] < found[k + 1]) continue;
      if (auto peak = zoom(model, factor, depth_at(-kReach, kReach, k - 1),
                           depth_at(-kReach, kReach, k + 1), loss))
        peaks.push_back(std::move(*peak));
    }
  }
  return peaks;
}

StressScan scan_stresses(const Model& model, const std::vector<double>& tails,
                         const std::vector<double>& losses, const std::vector<double>& start,
                         std::size_t budget, const Execution& execution) {
  const std::size_t size = model.guide.size();
  std::vector<Stress> stresses = list_stresses(model, tails, start, budget);
  parallel::parallel_for((stresses.size() + kTile - 1) / kTile, execution, [&](std::size_t part) {
    const std::size_t lanes = std::min(kTile, stresses.size() - part * kTile);
    std::vector<double> tile(size * kTile);
    std::vector<double> factors(model.mean.size() * kTile);
    for (std::size_t s = 0; s < lanes; ++s) {
      const std::vector<double> point = point_of(model, stresses[part * kTile + s]);
      for (std::size_t j = 0; j < size; ++j) tile[j * kTile + s] = point[j];
    }
    Row found;
    model.revalue(tile.data(), lanes, factors.data(), false, found);
    for (std::size_t s = 0; s < lanes; ++s) stresses[part * kTile + s].loss = found[s];
  });

  rank(stresses, model.mean.size(), tails, losses);

  StressScan scan{{}, stresses.size()};
  for (const Stress& stress : stresses) {
    if (stress.score < 0.02 || scan.components.size() == kMostShifts) break;
    std::vector<double> point = point_of(model, stress);
    const auto near = [&](const Component& other) {
      double squares = 0;
      for (std::size_t j = 0; j < size; ++j)
        squares += std::pow((point[j] - other.centre[j]) / other.scale[j], 2);
      return squares < 1;
    };
    if (std::none_of(scan.components.begin(), scan.components.end(), near)) {
      scan.components.push_back(shifted_component(std::move(point), model.guide.df()));
    }
  }
  return scan;
}

}  // namespace quantail::guided
