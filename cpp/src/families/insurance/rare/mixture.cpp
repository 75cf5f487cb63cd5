#include "families/insurance/rare/mixture.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "samplers/blend.hpp"

namespace quantail::rare {
namespace {

constexpr double kLeastShare = 1e-13;  // a uniform cannot pick a smaller one faithfully
constexpr double kLargestPower = 600;  // of e; a scenario that likely under a tilt has no weight
constexpr std::uint32_t kOrderStream = 0;

}  // namespace

double Tilt::ratio(const std::vector<double>& features) const {
  // Unlike inner_product, this may keep several sums going at once.
  const double power =
      std::transform_reduce(theta.begin(), theta.end(), features.begin(), -log_norm);
  return std::exp(std::min(power, kLargestPower));
}

LadderMixture::LadderMixture(std::vector<std::shared_ptr<const Tilt>> tilts,
                             const std::vector<double>& tilt_shares,
                             const std::vector<double>& ladder)
    : tilts_(std::move(tilts)), heights_(ladder.size()) {
  shares_.insert(shares_.end(), tilt_shares.begin(), tilt_shares.end());
  for (std::size_t place = 0; place < ladder.size(); ++place) {
    const std::size_t rung = place % kRungs;
    heights_[place] = rung == 0 ? 0 : heights_[place - 1];
    if (!(ladder[place] > kLeastShare)) continue;
    heights_[place] += ladder[place] * std::exp(rung_hazard(rung));
    places_.push_back(place);
    shares_.push_back(ladder[place]);
  }
  shares_[0] = 1 - std::accumulate(shares_.begin() + 1, shares_.end(), 0.0);
}

std::vector<Order> LadderMixture::orders(std::uint64_t seed, std::uint64_t first,
                                         std::size_t count) const {
  std::vector<Order> orders(count);
  std::vector<double> uniforms(count);
  const kernels::Counter counter{seed, first, 0, kOrderStream};
  if (plain()) {
    std::vector<double> unused(count);
    kernels::active().uniform_pairs(counter, count, uniforms.data(), unused.data());
    for (std::size_t s = 0; s < count; ++s) orders[s].uniform = uniforms[s];
    return orders;
  }
  for (const samplers::Span& span : samplers::allot(shares_, counter, count, uniforms.data())) {
    for (std::size_t s = span.start; s < span.start + span.count; ++s) {
      orders[s].uniform = uniforms[s];
      if (span.distribution > tilts_.size()) {
        const std::size_t place = places_[span.distribution - tilts_.size() - 1];
        orders[s].row = place / kRungs;
        orders[s].hazard = rung_hazard(place % kRungs) - std::log(uniforms[s]);
      } else if (span.distribution > 0) {
        orders[s].tilt = tilts_[span.distribution - 1].get();
      }
    }
  }
  return orders;
}

double LadderMixture::ratio(const Trace& trace) const {
  double sum = shares_[0];
  if (plain()) return sum;
  for (std::size_t k = 0; k < tilts_.size(); ++k)
    sum += shares_[k + 1] * tilts_[k]->ratio(trace.features);
  for (const Trace::Climb& climb : trace.climbs) sum += climb.share * heights_[climb.place];
  return sum;
}

}  // namespace quantail::rare
