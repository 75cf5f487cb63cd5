#include "families/credit/transform/average.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/roots.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "tail/weight_checks.hpp"

namespace quantail::credit::transform {

void add_tile(const Tile& tile, TransformSum& sum) {
  const std::size_t rows = tile.transform.size() / kTile;
  sum.transform.resize(rows);
  kernels::active().power_sums(tile.transform.data(), rows, 1, tile.weights.data(), 1,
                               sum.transform.data());
  kernels::active().power_sums(tile.means.data(), 1, 1, tile.weights.data(), 1, &sum.mean);
  sum.weight += std::reduce(tile.weights.begin(), tile.weights.end());
}

double quantile_of(const Inversion& inversion, const TransformSum& sum, double weight) {
  // Each frequency's term is turned to a loss by a power of one rotation.
  const Reading at_centre = inversion.reading(kTail, inversion.centre);
  std::vector<Complex> terms(inversion.frequencies);
  for (std::size_t k = 0; k < terms.size(); ++k) {
    terms[k] = Complex(at_centre.by_transform[2 * k], -at_centre.by_transform[2 * k + 1]) *
               Complex(sum.transform[2 * k], sum.transform[2 * k + 1]);
  }
  const auto surplus = [&](double share) {
    const double move = (share - 1) * inversion.centre;
    const Complex turn = std::polar(1.0, -inversion.spacing * move);
    Complex series;
    for (auto term = terms.rbegin(); term != terms.rend(); ++term) series = series * turn + *term;
    return at_centre.by_weight * sum.weight + std::exp(inversion.damping * move) * series.real() -
           weight;
  };
  if (!(surplus(Inversion::kLowest) > 0)) return Inversion::kLowest * inversion.centre;
  if (surplus(Inversion::kHighest) > 0) return Inversion::kHighest * inversion.centre;
  return inversion.centre *
         numeric::find_root(surplus, Inversion::kLowest, Inversion::kHighest, 1e-13);
}

Average::Average(std::shared_ptr<const Obligors> all, ConditionalTransform given,
                 ShiftMixture drawn, std::uint64_t run_seed, std::size_t size_of_block)
    : obligors(std::move(all)),
      conditional(std::move(given)),
      mixture(std::move(drawn)),
      seed(run_seed),
      block_size(size_of_block) {}

void Average::visit(std::uint64_t block, Tile& tile, const std::function<void()>& use) const {
  mixture.draw({seed, block, block_size}, tile, [&] {
    conditional.evaluate(tile);
    use();
    parallel::poll();
  });
}

void Average::extend(std::uint64_t block_count, const Execution& execution) {
  const Reading tail = conditional.inversion.reading(kTail, conditional.inversion.centre);
  std::array<tail::Tally, tail::kSections> new_terms{}, new_weights{};
  parallel::parallel_for(tail::kSections, execution, [&](std::size_t section) {
    std::optional<Tile> tile;
    const std::uint64_t first = blocks + (section - blocks) % tail::kSections;
    for (std::uint64_t block = first; block < block_count; block += tail::kSections) {
      const parallel::CountedBlock counted(block_size);
      visit(block, tile ? *tile : tile.emplace(obligors->economy), [&] {
        add_tile(*tile, sections[section]);
        alignas(64) std::array<double, kTile> chances;
        tail.of_tile(tile->means.data(), tile->transform.data(), chances.data());
        for (std::size_t s = 0; s < kTile; ++s) {
          tail::add(new_weights[section], tail::tally_of({0, tile->weights[s], section}, 0));
          // The kernel overshoots a little, and rounding leaves a trace where there is no tail.
          if (chances[s] > 1e-12)
            tail::add(new_terms[section],
                      tail::tally_of({0, tile->weights[s] * chances[s], section}, 1));
        }
      });
      design.sizes[section] += static_cast<double>(block_size);
    }
  });
  blocks = block_count;
  total = {};
  for (std::size_t s = 0; s < tail::kSections; ++s) {
    total.add(sections[s]);
    terms.add(new_terms[s], s);
    tail::add(design.whole, new_weights[s]);
  }
}

tail::Mean Average::mean_of(const Reading& reading) const {
  tail::Sums sums;
  for (std::size_t s = 0; s < tail::kSections; ++s)
    sums.total.y += sums.y[s] = reading(sections[s]);
  return design.mean(sums);
}

double Average::smoothing_error(int power, double x) const {
  constexpr double kNoise = 2.5;  // standard errors of the gap, which sampling alone may give
  const Inversion& inversion = conditional.inversion;
  double largest = 0;
  for (const double offset : {-0.7, 0.0, 0.7}) {
    const double near =
        std::min(x + offset * inversion.width, Inversion::kHighest * inversion.centre);
    Reading gap{0, 0, inversion.reading(power, near).by_transform};
    const Reading wider = inversion.reading(power, near, Inversion::kWider);
    for (std::size_t k = 0; k < gap.by_transform.size(); ++k)
      gap.by_transform[k] -= wider.by_transform[k];
    const tail::Mean mean = mean_of(gap);
    largest = std::max(largest, std::abs(mean.value) - kNoise * mean.standard_error);
  }
  return kErrorsOfGap * largest;
}

std::optional<TransformEstimate> Average::estimate(const Measure& measure) const {
  if (std::holds_alternative<Distortion>(measure)) return std::nullopt;
  const Inversion& inversion = conditional.inversion;
  const auto* event = std::get_if<TailProbability>(&measure);
  const auto* es = std::get_if<ES>(&measure);
  const double tail =
      event != nullptr ? 0 : tail_of(es != nullptr ? es->level : std::get<VaR>(measure).level);
  const double x = event != nullptr ? event->threshold / obligors->unit
                                    : quantile_of(inversion, total, tail * size());
  if (!(x > Inversion::kLowest * inversion.centre && x < Inversion::kHighest * inversion.centre))
    return std::nullopt;
  const double density = inversion.reading(kDensity, x)(total) / size();
  if (!(density > 0)) return std::nullopt;

  const int power = es != nullptr ? kExcess : kTail;
  tail::Mean mean = mean_of(inversion.reading(power, x));
  if (!(mean.value > 0)) return std::nullopt;
  // What a unit of the reading is worth in the measure, and what a unit of loss is.
  const double scale = event != nullptr ? 1 : obligors->unit / (es != nullptr ? tail : density);
  const double by_loss = event != nullptr ? density : obligors->unit;
  const double value =
      event != nullptr ? mean.value : obligors->unit * x + (es != nullptr ? scale * mean.value : 0);
  mean.standard_error *= scale;
  // A lattice moves a shortfall by the square of its step.
  const double lattice = hidden.lattice * (es != nullptr ? hidden.lattice * density / tail : 1);
  const double unseen = by_loss * std::hypot(hidden.interpolation, lattice);
  TransformEstimate result{mean.around(value),
                           std::hypot(scale * smoothing_error(power, x), unseen)};
  Estimate& estimate = result.estimate;
  estimate.n = blocks * block_size + pilot_size;
  estimate.whole = tail::diagnose(design.whole);
  estimate.tail = tail::diagnose(terms.total);
  tail::check_weights(estimate, terms.total, design);
  tail::check_summands(estimate, terms, design);
  return result;
}

double Average::error_ratio(const Measure& measure, const TransformEstimate& result) const {
  double size_of_measure = result.estimate.value;
  if (const auto* event = std::get_if<TailProbability>(&measure)) {
    const double x = event->threshold / obligors->unit;
    size_of_measure = x * conditional.inversion.reading(kDensity, x)(total) / size();
  }
  return result.approximation_error / (allowed_error * size_of_measure);
}

}  // namespace quantail::credit::transform
