#include "families/portfolios/guided/line_sampler.hpp"

#include <algorithm>
#include <cmath>

#include "random/sobol.hpp"
#include "require.hpp"

namespace quantail::guided {

// A tile takes as long when it is nearly empty, so the last is dropped unless it is half full.
LineSampler::Layout LineSampler::layout(std::size_t count) const {
  static_assert((kMaxBlockSize / kLineEvaluations + kTile / 2) / kTile - 1 <=
                random::kSobolPoints / kTile);
  const std::size_t scenarios = count / kLineEvaluations;
  const std::size_t tiles = (scenarios + kTile / 2) / kTile;
  if (tiles < 2) return {0, count};
  const auto wanted =
      static_cast<std::size_t>(std::lround(rest_share * static_cast<double>(tiles)));
  const std::size_t own = (tiles - std::clamp<std::size_t>(wanted, 1, tiles - 1)) * kTile;
  return {own, std::min(scenarios, tiles * kTile) - own};
}

void LineSampler::draw(const Model& model, std::uint64_t seed, std::uint64_t first,
                       std::size_t count, const Output& output) const {
  const auto [own, others] = layout(count);
  const std::size_t width = model.mean.size();
  const auto log_gain = [&](std::size_t scenarios) {
    return std::log(static_cast<double>(count) / static_cast<double>(scenarios));
  };
  lines.draw(model, seed, first, own, output);
  std::for_each(output.log_ratios, output.log_ratios + own,
                [gain = log_gain(own)](double& x) { x += gain; });

  Output later{output.losses + own, output.log_ratios + own};
  if (output.factors != nullptr) later.factors = output.factors + own * width;
  later.then = [&, gain = log_gain(others)](std::size_t start, std::size_t lanes,
                                            const double* tile, double* factors) {
    const auto covers = lines.cover(model, tile, factors, later.losses + start, lanes);
    for (std::size_t s = 0; s < lanes; ++s)
      later.log_ratios[start + s] +=
          covers[s].rest > 0 ? gain + std::log(covers[s].rest) : -kInfinity;
  };
  rest.draw(model, seed, first, others, later);

  std::fill(output.losses + own + others, output.losses + count, output.losses[0]);
  std::fill(output.log_ratios + own + others, output.log_ratios + count, -kInfinity);
  for (std::size_t k = own + others; k < count && output.factors != nullptr; ++k)
    std::copy_n(output.factors, width, output.factors + k * width);
}

double LineSampler::cost(const Model& model) {
  const double line = 80 + 10 * static_cast<double>(model.guide.size()) + model.factor_cost();
  return line / kLineEvaluations + model.revaluation->cost();
}

}  // namespace quantail::guided
