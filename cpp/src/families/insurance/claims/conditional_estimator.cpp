#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "families/insurance/claims/conditional_sample.hpp"
#include "families/insurance/claims/quantile_search.hpp"
#include "numeric/roots.hpp"
#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail {
namespace {

using claims::Draws;
using claims::Lanes;
using claims::Twist;

constexpr int kMostRounds = 24;       // of cross-entropy; each reaches further out
constexpr double kEnoughPoints = 10;  // effective ones, under which a fit is not trusted
constexpr double kFewPoints = 3;      // show the way to a loss, which the next pilot then fits
constexpr double kFittedShape =
    1.3;  // of G; between the exponential and its size-biased distribution
constexpr double kFittedMean = 0.9236;  // of that Weibull distribution at a scale of 1

// The logarithm of an exponential has this deviation, and minus this mean.
constexpr double kGumbelSpread = 1.2825;
constexpr double kEulerGamma = 0.5772;

/// What a twist is fitted for: the tail above a loss, or above a quantile.
struct Target {
  double tail = 0;  ///< 0 if the loss is given
  double loss = 0;
};

std::vector<Target> targets_of(const std::vector<Measure>& measures) {
  std::vector<Target> targets;
  const auto add = [&](double tail) {
    const auto near = [&](const Target& t) { return t.tail > tail / 8 && t.tail < tail * 8; };
    if (std::none_of(targets.begin(), targets.end(), near))
      targets.push_back({std::min(tail, 0.5)});
  };
  for (const Measure& measure : measures) {
    if (const auto* var = std::get_if<VaR>(&measure)) add(tail_of(var->level));
    if (const auto* es = std::get_if<ES>(&measure)) add(tail_of(es->level));
    if (const auto* event = std::get_if<TailProbability>(&measure))
      targets.push_back({0, event->threshold});
    if (const auto* g = std::get_if<Distortion>(&measure)) {
      for (int rung = 0; rung < 4 && g->reach() * std::pow(1e-3, rung) >= g->depth(); ++rung) {
        add(g->reach() * std::pow(1e-3, rung));
      }
    }
  }
  return targets;
}

/// Tilts the twist's count towards the given mean, by Newton's method inside a bracket.
void tilt_count(const claims::Frequency& distribution, double mean, Twist& twist) {
  double low = 0;
  double high = kInfinity;
  for (int step = 0;
       step < 30 && distribution.greatest() > std::max<std::uint64_t>(distribution.least(), 1);
       ++step) {
    const double deviation = std::sqrt(twist.count.variance()) + 1e-9;
    const double miss = (mean - twist.count.mean()) / deviation;
    if (std::abs(miss) < 0.1 || (miss < 0 && step == 0)) break;
    (miss > 0 ? low : high) = twist.count_tilt;
    // The distribution of a negative binomial count stops converging at a tilt near 1 / deviation
    // or less. Where one count is all but certain, the mean rises far faster than its slope says.
    const double reach = std::min(0.5 * twist.count.mean() / (deviation * deviation), 2.0);
    const double next = twist.count_tilt + std::min(miss / deviation, reach);
    twist.count_tilt = next > low && next < high ? next : (low + high) / 2;
    twist.count = distribution.tilted(twist.count_tilt);
  }
}

/// The cross-entropy fit: the twist under which the count, G and the other hazards have the means
/// that they have when scenarios are weighted by `terms`, which sum to 1.
Twist fit(const claims::Frequency& distribution, const Draws& pilot, const Lanes& terms,
          double ess) {
  const auto mean_of = [&](const auto& value) {
    double sum = 0;
    for (std::size_t i = 0; i < pilot.size; ++i) sum += terms[i] > 1e-7 ? terms[i] * value(i) : 0;
    return sum;
  };
  const double count = mean_of([&](std::size_t i) { return pilot.counts[i]; }) /
                       mean_of([](std::size_t) { return 1; });
  const double g = mean_of([&](std::size_t i) { return std::exp(pilot.log_g[i]); });
  Twist twist{0, 0, distribution.tilted(0), 1, kFittedShape, std::max(g, 1e-200) / kFittedMean};
  // Far out in a light tail G spans many powers of ten, so its logarithm is fitted instead.
  const double log_g = mean_of([&](std::size_t i) { return pilot.log_g[i]; });
  const double spread =
      std::sqrt(mean_of([&](std::size_t i) { return std::pow(pilot.log_g[i] - log_g, 2); }));
  if (log_g < -3 && spread > kGumbelSpread / kFittedShape) {
    twist.shape = kGumbelSpread / (1.2 * spread);  // too wide is cheap, too narrow is not
    twist.scale = std::exp(std::max(log_g + kEulerGamma / twist.shape, -400.0));
  }
  tilt_count(distribution, count, twist);
  const auto surplus = [&](double rate) {
    return mean_of([&](std::size_t i) {
      const double top = std::max(-pilot.log_cap[i], 1e-6);
      return std::max(pilot.counts[i] - 2, 0.0) * (1 / rate - top / std::expm1(rate * top)) -
             pilot.hazard_sums[i];
    });
  };
  // A gap that is small, or within the pilot's noise, is no reason to tilt.
  if (surplus(1) < -std::max(0.3, 1.5 / std::sqrt(ess)) * std::sqrt(count))
    twist.rate =
        surplus(0.05) > 0 ? numeric::find_root(surplus, 0.05, 1, 0.02 / std::sqrt(count)) : 0.05;
  return twist;
}

/// The twists that no pilot fits, which come first in a mixture.
enum Fixed : std::uint8_t {
  kUntilted,
  kRareLargest,  ///< the largest claim drawn is a rare one
  // Where many claims may share the loss, a fit can settle on one way to it and lose another.
  kMany,      ///< more claims than usual
  kAllLarge,  ///< somewhat more, and each of them larger
  kFitted,    ///< from here on, each serves a target
};

/// The count is centred on its quantile at the tail exp(-rarity).
Twist many_claims(const claims::Frequency& distribution, double rarity) {
  Twist twist{0, 0, distribution.tilted(0)};
  double count = -std::expm1(-std::min(rarity, 35.0));
  distribution.invert(&count, 1);
  tilt_count(distribution, count, twist);
  return twist;
}

/// Gives each of the two twists for a loss that many claims share.
void defend_shared_loss(const claims::Frequency& distribution, double tail, double share,
                        std::vector<Twist>& twists) {
  const double rarity = -std::log(tail);
  twists[kMany] = many_claims(distribution, rarity);
  twists[kMany].share = distribution.variance() > 0 ? share : 0;
  // The count and the hazards each go as far out as gives half of the tail's rarity.
  Twist& large = twists[kAllLarge] = many_claims(distribution, rarity / 2);
  const double claims = std::max(large.count.mean(), 2.0);
  large.share = share;
  large.rate = claims / (claims + std::sqrt(claims * rarity) + rarity / 2);
  large.shape = 0.5;  // G then spans several powers of ten
  large.scale = std::exp(-rarity / 4);
}

/// Takes the terms to a power under 1, which makes them more even, and tallies them again.
kernels::Tally flatten(Lanes& terms, std::size_t size) {
  constexpr double kPower = 0.8;  // a small step, so that no more is flattened than is needed
  kernels::Tally tally{};
  for (std::size_t i = 0; i < size; ++i) {
    const double y = terms[i] = std::pow(terms[i], kPower);
    tail::add(tally, {y > 0 ? 1.0 : 0.0, y, y, y * y, 0, y, 0, 0, 0, 0, 0, y});
  }
  return tally;
}

/// Returns the effective sample size, which is then `enough`. `found` tallies the terms.
double flatten_until(double enough, Lanes& terms, std::size_t size, kernels::Tally& found) {
  while (tail::diagnose(found).ess < enough) found = flatten(terms, size);
  return tail::diagnose(found).ess;
}

/// Refits the mixture to one pilot. Returns the least effective sample size.
double refit(const claims::Model& model, const Draws& pilot, const std::vector<Target>& targets,
             std::vector<Twist>& twists) {
  const auto size = static_cast<double>(pilot.size);
  Lanes terms;
  const auto tally = [&](double x) {
    claims::claim_survivals(model.payment, x, pilot.sums.data(), pilot.size, terms.data());
    return kernels::active().conditional_terms(model.payment.layer(), x, pilot.sums.data(),
                                               pilot.weights.data(), pilot.caps.data(), pilot.size,
                                               terms.data());
  };
  std::vector<double> sums(pilot.sums.begin(),
                           pilot.sums.begin() + static_cast<std::ptrdiff_t>(pilot.size));
  std::sort(sums.rbegin(), sums.rend());
  const auto quantile = [&](double tail) {
    const double start = sums[sums.size() / 2];
    claims::QuantileSearch search([&](double x) { return tally(x).y / size; }, start,
                                  sums[0] + std::abs(start) / 100 + 1e-100, model.payment.smooth());
    return std::max(search(tail, 0.05), -1e300);
  };
  twists.erase(twists.begin() + kFitted, twists.end());
  double least_ess = size;
  double least_tail = 1;
  for (const Target& target : targets) {
    const double loss = target.tail > 0 ? quantile(target.tail) : target.loss;
    kernels::Tally found = tally(loss);
    least_tail =
        std::min(least_tail, target.tail > 0 ? target.tail : std::max(found.y / size, 1e-100));
    double ess = tail::diagnose(found).ess;
    least_ess = std::min(least_ess, ess);
    // A lower loss may be reached in another way, across a gap in the claims. So a target that
    // a few points pass is kept, and their uneven terms are flattened.
    double enough = kEnoughPoints;
    if (!model.payment.smooth() && found.count >= kFewPoints) {
      enough = std::min(kEnoughPoints, found.count * 2 / 3);
      ess = flatten_until(enough, terms, pilot.size, found);
    }
    // A target out of this pilot's reach gives way to the largest loss that enough of it passes.
    for (std::size_t k = 3; ess < enough && k < 2 * pilot.size; k += k / 3) {
      const double lower = k < pilot.size ? sums[k] : -1e300;
      if (lower >= loss) continue;
      found = tally(lower);
      ess = tail::diagnose(found).ess;
    }
    for (std::size_t i = 0; i < pilot.size; ++i) terms[i] /= found.y;
    twists.push_back(fit(model.count, pilot, terms, ess));
  }
  twists[kRareLargest].scale = least_tail / 30;
  // Where many claims make the loss, the two untilted distributions add little.
  double tilt = 0;
  for (std::size_t t = kFitted; t < twists.size(); ++t)
    tilt = std::max(tilt, (1 - twists[t].rate) * std::sqrt(twists[t].count.mean()));
  twists[kRareLargest].share = tilt > 1 || least_tail > 0.02 ? 0.1 : 0.3;
  twists[kUntilted].share = 0.15;
  if (twists[kAllLarge].share > 0) {
    defend_shared_loss(model.count, least_tail, 0.1, twists);
    twists[kUntilted].share = 0.08;
    twists[kRareLargest].share /= 2;
  }
  double rest = 1;
  for (std::size_t t = 0; t < kFitted; ++t) rest -= twists[t].share;
  for (std::size_t t = kFitted; t < twists.size(); ++t)
    twists[t].share = rest / static_cast<double>(targets.size());
  return least_ess;
}

/// Whether the severity is smooth and so heavy that, far out, one claim causes a large loss. An
/// exponential claim only doubles where its hazard does.
bool has_one_large_claim(const AggregateLoss& loss) {
  const claims::Payment& payment = loss.model().payment;
  return payment.smooth() && payment.at_hazard(15) > 3 * payment.at_hazard(7.5);
}

bool is_mild(const Twist& twist) {
  return twist.rate == 1 && twist.count_tilt * std::sqrt(twist.count.variance()) < 1;
}

/// Where one claim causes the loss, a term is nearly in proportion to its weight, whose mean is the
/// mean count. Making that so in each section uses both the count and the weights as a control.
/// Under a strong tilt it would only bring in the noise of scenarios outside the tail.
void control_weights(const ConditionalSample::Body& body) {
  tail::BySection sums{};
  tail::BySection sizes{};
  const auto for_each_block = [&](const auto& visit) {
    for (std::uint64_t b = 0; b < body.blocks.count(); ++b) {
      visit(b % tail::kSections, body.column(1) + body.blocks.start_of(b),
            body.column(1) + body.blocks.start_of(b + 1));
    }
  };
  for_each_block([&](std::size_t s, const double* first, const double* last) {
    sums[s] += std::reduce(first, last);
    sizes[s] += static_cast<double>(last - first);
  });
  if (sizes[0] < 30) return;  // the ratio would be biased
  for_each_block([&](std::size_t s, double* first, double* last) {
    const double factor = body.loss.mean_count() * sizes[s] / sums[s];
    std::transform(first, last, first, [=](double weight) { return weight * factor; });
  });
}

}  // namespace

struct ConditionalEstimator::Plan {
  AggregateLoss loss;
  std::vector<Twist> twists;  ///< none if there is never a claim
  double hazard_tilt = 0;     ///< the largest of the fitted twists
  std::uint64_t pilot_size = 0;
  bool settled = true;
};

ConditionalEstimator::ConditionalEstimator(AggregateLoss loss) {
  Plan plan{std::move(loss), {}};
  const claims::Frequency& count = plan.loss.model().count;
  if (count.greatest() > 0) plan.twists.push_back({1, 0, count.tilted(0)});
  plan_ = std::make_shared<const Plan>(std::move(plan));
}

ConditionalEstimator::ConditionalEstimator(AggregateLoss loss, const std::vector<Measure>& measures,
                                           const Run& run, const Execution& execution)
    : ConditionalEstimator(std::move(loss)) {
  const std::vector<Target> targets = targets_of(measures);
  if (plan_->loss.model().count.greatest() < 2 || targets.empty()) return;
  Plan plan = *plan_;
  std::vector<Twist>& twists = plan.twists;
  twists.push_back({0.3, 0, twists[0].count, 1, 0, 1e-7});
  twists.resize(kFitted, {0, 0, twists[kUntilted].count});
  const bool shared = !has_one_large_claim(plan.loss);
  if (shared) {
    const double tail =
        targets[0].tail > 0 ? targets[0].tail : 1e-4;  // a threshold's is not yet known
    defend_shared_loss(plan.loss.model().count, tail, 0.25, twists);
  }
  twists[kUntilted].share = 0.7 - twists[kMany].share - twists[kAllLarge].share;
  const auto pilot = std::make_unique<Draws>();
  pilot->size = std::min<std::uint64_t>(run.n / 30, kMaxBlockSize);
  for (int round = 0;
       round < kMostRounds && pilot->size >= 30 && plan.pilot_size + pilot->size <= run.n / 5;
       ++round) {
    parallel::parallel_for(1, execution, [&](std::size_t) {
      const parallel::CountedBlock counted(pilot->size);
      pilot->draw(plan.loss.model(), twists, ~run.seed, plan.pilot_size);
    });
    plan.pilot_size += pilot->size;
    plan.settled =
        refit(plan.loss.model(), *pilot, targets, twists) > static_cast<double>(pilot->size) / 15;
    if (plan.settled) break;
  }
  for (std::size_t t = kFitted; t < twists.size(); ++t)
    plan.hazard_tilt = std::max(plan.hazard_tilt, 1 - twists[t].rate);
  const auto unused = [](const Twist& twist) { return twist.share == 0; };
  twists.erase(std::remove_if(twists.begin(), twists.end(), unused), twists.end());
  plan_ = std::make_shared<const Plan>(std::move(plan));
}

ConditionalSample ConditionalEstimator::sample(std::uint64_t seed, std::uint64_t first,
                                               std::size_t count,
                                               const Execution& execution) const {
  require(count >= 2 && count <= 1 << 28, "count is ", count,
          "; a sample holds 2 to 2^28 scenarios.");
  const Plan& plan = *plan_;
  const auto body = std::make_shared<ConditionalSample::Body>(
      ConditionalSample::Body{plan.loss, Blocks(0, count), count, numeric::Scratch(4 * count)});
  if (plan.twists.empty()) std::fill_n(body->column(0), 4 * count, 0);
  const std::uint64_t blocks = plan.twists.empty() ? 0 : body->blocks.count();
  Execution shared = execution;
  if (static_cast<double>(count) * (8 + plan.loss.mean_count()) < 1e5) shared.threads = 1;
  parallel::parallel_for(blocks, shared, [&](std::size_t b) {
    const std::size_t start = body->blocks.start_of(b);
    Draws draws;
    draws.size = body->blocks.start_of(b + 1) - start;
    const parallel::CountedBlock counted(draws.size);
    draws.draw(plan.loss.model(), plan.twists, seed, first + start);
    std::size_t k = 0;
    for (const Lanes* lanes : {&draws.sums, &draws.weights, &draws.caps, &draws.tops}) {
      std::copy_n(lanes->data(), draws.size, body->column(k++) + start);
    }
  });
  if (blocks > 0 && std::all_of(plan.twists.begin(), plan.twists.end(), is_mild))
    control_weights(*body);
  return ConditionalSample(body);
}

std::uint64_t ConditionalEstimator::pilot_size() const { return plan_->pilot_size; }

bool ConditionalEstimator::settled() const { return plan_->settled; }

double ConditionalEstimator::hazard_tilt() const { return plan_->hazard_tilt; }

}  // namespace quantail
