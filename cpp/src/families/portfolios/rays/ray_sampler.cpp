#include "families/portfolios/rays/ray_sampler.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "numeric/rows.hpp"
#include "require.hpp"

namespace quantail::rays {
namespace {

using BandsOfTile = std::array<std::size_t, kTile>;

/// A block's rays, by band and aim.
class Allocation {
 public:
  /// A Sobol set is even in powers of two, so the large lots come first, in round numbers.
  Allocation(const std::vector<Band>& bands, std::size_t count)
      : shares_(bands.size(), std::vector<double>(bands.front().shares.size())) {
    std::size_t grain = 1, total = 0;
    while (grain * 64 <= count) grain *= 2;
    for (std::size_t band = 0; band < bands.size(); ++band) {
      for (std::size_t aim = 0; aim < shares_[band].size(); ++aim) {
        if (bands[band].shares[aim] == 0) continue;
        const auto rays =
            static_cast<std::size_t>(bands[band].shares[aim] * static_cast<double>(count));
        entries_.push_back({{aim, std::max<std::size_t>(rays, 1)}, band});
        total += entries_.back().lot.count;
      }
    }
    std::stable_sort(entries_.begin(), entries_.end(),
                     [](const Entry& a, const Entry& b) { return a.lot.count > b.lot.count; });
    for (std::size_t k = 0; total > count; k = (k + 1) % entries_.size()) {
      if (entries_[k].lot.count > 1) --entries_[k].lot.count, --total;
    }
    for (Entry& entry : entries_) {
      const std::size_t odd = entry.lot.count > 2 * grain ? entry.lot.count % grain : 0;
      entry.lot.count -= odd;
      total -= odd;
    }
    entries_.push_back({{0, count - total}, 0});  // the rest favour nothing
    for (const auto& [lot, band] : entries_) {
      shares_[band][lot.aim] += static_cast<double>(lot.count) / static_cast<double>(count);
      bands_.insert(bands_.end(), lot.count, band);
    }
    bands_.resize(count + kTile);
  }

  [[nodiscard]] std::vector<Lot> lots() const {
    std::vector<Lot> found(entries_.size());
    for (std::size_t k = 0; k < found.size(); ++k) found[k] = entries_[k].lot;
    return found;
  }

  [[nodiscard]] BandsOfTile bands_from(std::size_t start) const {
    BandsOfTile found;
    std::copy_n(&bands_[start], kTile, found.begin());
    return found;
  }

  /// Of a ray's direction among its band's rays, times their share, over the uniform density.
  [[nodiscard]] double density(std::size_t band, const std::vector<Row>& each,
                               std::size_t lane) const {
    double sum = 0;
    for (std::size_t aim = 0; aim < each.size(); ++aim) sum += shares_[band][aim] * each[aim][lane];
    return sum;
  }

 private:
  struct Entry {
    Lot lot;
    std::size_t band;
  };
  std::vector<Entry> entries_;
  std::vector<std::vector<double>> shares_;
  std::vector<std::size_t> bands_;  // of each ray
};

/// The ends of each ray's span, as the sampled law's chances of a longer radius.
struct Chances {
  Row near, far;
};

/// Of the bands from `bands[s] + offset` on. There is nothing past the last band.
Chances chances_from(const RaySampler& sampler, const RungRows& rows, const BandsOfTile& bands,
                     std::size_t offset) {
  const auto band_of = [&](std::size_t s) {
    return bands[s] + offset < sampler.bands.size() ? &sampler.bands[bands[s] + offset] : nullptr;
  };
  if (*std::min_element(bands.begin(), bands.end()) + offset == sampler.bands.size()) return {};
  std::array<float, kTile> levels;
  for (std::size_t s = 0; s < kTile; ++s)
    levels[s] = band_of(s) != nullptr ? band_of(s)->level : std::numeric_limits<float>::infinity();
  std::array<Span, kTile> spans = sampler.rungs.spans(rows, levels);
  Chances ends;
  for (std::size_t s = 0; s < kTile; ++s) {
    if (const Band* band = band_of(s); band != nullptr && band->depth)
      spans[s] = {std::min(spans[s].from, *band->depth), sampler.rungs.last_depth()};
    ends.near[s] = std::max(spans[s].from, -100.0);
    ends.far[s] = spans[s].to;
  }
  for (Row* row : {&ends.near, &ends.far}) {
    kernels::active().exp(row->data(), kTile, row->data());
    for (double& x : *row) x = 1 / (1 + x);
  }
  return ends;
}

/// Replaces each uniform draw by a chance within the ray's band, and returns those bands' masses.
/// A band is at most two pieces: on each side of the next band's span.
Row place_in_bands(const RaySampler& sampler, const RungRows& rows, const BandsOfTile& bands,
                   Row& draws) {
  const Chances own = chances_from(sampler, rows, bands, 0),
                next = chances_from(sampler, rows, bands, 1);
  const double beyond = 1 / (1 + std::exp(sampler.rungs.last_depth()));
  Row masses;
  for (std::size_t s = 0; s < kTile; ++s) {
    const bool last = bands[s] + 1 == sampler.bands.size(), holed = next.near[s] > next.far[s];
    const double start = last ? 0 : own.far[s];
    const double outer = last ? beyond : holed ? std::max(next.far[s] - start, 0.0) : 0;
    const double resumed = holed ? next.near[s] : own.far[s];
    masses[s] = outer + std::max(own.near[s] - resumed, 0.0);
    const double place = draws[s] * masses[s];
    draws[s] = place < outer ? start + place : resumed + (place - outer);
  }
  return masses;
}

}  // namespace

void RaySampler::draw(const guided::Model& model, std::uint64_t seed, std::uint64_t first,
                      std::size_t count, const guided::Output& output) const {
  const kernels::Table& table = kernels::active();
  const std::size_t width = model.mean.size();
  const Allocation allocation(bands, count);
  const Aims::Points points(aims, allocation.lots(), seed, first);
  const numeric::Scratch tile(model.guide.size() * kTile), factors(width * kTile);
  std::vector<Row> densities(aims.count());
  for (std::size_t start = 0; start < count; start += kTile) {
    const std::size_t lanes = std::min(kTile, count - start);
    const BandsOfTile own = allocation.bands_from(start);
    Row chances, radii, log_ratios, losses;
    RungRows rows;
    points.draw(start, tile.data(), chances);
    aims.densities(tile.data(), densities.data());
    model.fill_factors(tile.data(), factors.data());
    rungs.climb(factors.data(), rows);
    const Row masses = place_in_bands(*this, rows, own, chances);
    rungs.law.draw(chances, radii, log_ratios);
    table.stretch_tile(model.mean.data(), radii.data(), width, factors.data(), factors.data());
    model.losses_at(factors.data(), lanes, losses);

    Row weights;
    for (std::size_t s = 0; s < kTile; ++s)
      weights[s] = std::max(masses[s] / allocation.density(own[s], densities, s), 1e-300);
    table.log(weights.data(), kTile, weights.data());
    for (std::size_t s = 0; s < lanes; ++s) {
      output.losses[start + s] = losses[s];
      output.log_ratios[start + s] = masses[s] > 0 ? weights[s] + log_ratios[s] : -kInfinity;
    }
    if (output.factors != nullptr)
      tile_to_rows(factors.data(), lanes, width, output.factors + start * width);
  }
}

double RaySampler::cost(const guided::Model& model) const {
  const auto size = static_cast<double>(model.guide.size());
  return 50 + 2 * size + model.factor_cost() +
         static_cast<double>(rungs.count()) * rungs.ladders.cost() + model.revaluation->cost();
}

}  // namespace quantail::rays
