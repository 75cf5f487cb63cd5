#include "families/portfolios/guided/mixture.hpp"

#include <algorithm>
#include <cmath>

#include "families/portfolios/guided/selection.hpp"
#include "random/philox.hpp"
#include "samplers/blend.hpp"

namespace quantail::guided {
namespace {

/// Writes X = centre + scale W for each choice. A whole row at a time, if they are neighbours in
/// the pool.
void place(const Choice* choices, std::size_t count, double* tile) {
  const Component& first = *choices[0].component;
  const std::size_t size = first.centre.size();
  if (&first == choices[count - 1].component &&
      choices[count - 1].draw == choices[0].draw + (count - 1)) {
    for (std::size_t j = 0; j < size; ++j) {
      const double* row = choices[0].draw + j * kTile;
      std::transform(row, row + count, tile + j * kTile,
                     [centre = first.centre[j], scale = first.scale[j]](double w) {
                       return centre + scale * w;
                     });
    }
    return;
  }
  for (std::size_t s = 0; s < count; ++s) {
    const double* centre = choices[s].component->centre.data();
    const double* scale = choices[s].component->scale.data();
    const double* drawn = choices[s].draw;
    for (std::size_t j = 0; j < size; ++j)
      tile[j * kTile + s] = centre[j] + scale[j] * drawn[j * kTile];
  }
}

void joint_log_ratios(const Model& model, const std::vector<Component>& components,
                      const double* tile, const Choice* choices, std::size_t count, Row* out) {
  Row values;
  model.guide_values(tile, values);
  for (std::size_t s = 0; s < count; ++s) {
    const double precision =
        choices[s].draw[model.guide.size() * kTile] * choices[s].component->precision;
    for (std::size_t c = 0; c < components.size(); ++c) {
      const Component& tilt = components[c];
      out[c][s] = tilt.theta * precision * (values[s] - tilt.aim) - tilt.log_transform;
    }
  }
}

/// Revalues the `count` scenarios of a tile, and writes them from `start` on, but for their ratios.
void write(const Model& model, const double* tile, std::size_t start, std::size_t count,
           double* factors, const Output& output) {
  alignas(64) Row losses;
  model.revalue(tile, count, factors, output.factors != nullptr, losses);
  std::copy_n(losses.begin(), count, output.losses + start);
  const std::size_t size = model.guide.size();
  if (output.variables != nullptr) tile_to_rows(tile, count, size, output.variables + start * size);
  if (output.factors != nullptr)
    tile_to_rows(factors, count, model.mean.size(), output.factors + start * model.mean.size());
}

}  // namespace

double GuideMixture::cost(const Model& model) const {
  const auto size = static_cast<double>(model.guide.size());
  const auto count = static_cast<double>(components.size());
  const double drawing = 20 + 5 * size * candidates + (3 + size / 5) * count;
  return drawing + (model.revaluation ? model.factor_cost() + model.revaluation->cost() : 0);
}

void GuideMixture::draw(const Model& model, std::uint64_t seed, std::uint64_t first,
                        std::size_t count, const Output& output) const {
  const std::size_t size = model.guide.size();
  Pool pool(seed, first, size, sampled_df);
  const numeric::Scratch factors(model.mean.size() * kTile);
  if (weighting == Weighting::none) {  // every draw is used as it is
    for (std::size_t start = 0; start < count; start += kTile, pool.release())
      write(model, pool.next_tile(), start, std::min(kTile, count - start), factors.data(), output);
    std::fill_n(output.log_ratios, count, 0);
    return;
  }
  const std::vector<Choice> choices =
      choose(components, count, random::uniform({seed, first, 0, kShareStream}), candidates, pool);
  const Densities densities(size, model.guide.df(), sampled_df);
  const numeric::Scratch tile(size * kTile);
  if (count < kTile) std::fill_n(tile.data(), size * kTile, 0);
  std::vector<Row> ratios(components.size());
  for (std::size_t start = 0; start < count; start += kTile) {
    const std::size_t lanes = std::min(kTile, count - start);
    const Choice* chosen = &choices[start];
    place(chosen, lanes, tile.data());
    write(model, tile.data(), start, lanes, factors.data(), output);
    if (weighting == Weighting::marginal) {
      densities.log_ratios(components, tile.data(), ratios.data());
    } else {
      joint_log_ratios(model, components, tile.data(), chosen, lanes, ratios.data());
    }
    samplers::mix_rows(
        components.size(), kTile, [&](std::size_t c) { return ratios[c].data(); },
        [&](std::size_t c) { return components[c].share; });
    for (std::size_t s = 0; s < lanes; ++s)
      output.log_ratios[start + s] = chosen[s].log_correction - ratios[0][s];
    if (output.then) output.then(start, lanes, tile.data(), factors.data());
  }
}

std::vector<double> GuideMixture::shares() const {
  std::vector<double> found(components.size());
  for (std::size_t c = 0; c < found.size(); ++c) found[c] = components[c].share;
  return found;
}

}  // namespace quantail::guided
