#include "families/credit/mixture.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "families/credit/counts.hpp"
#include "families/credit/states.hpp"
#include "parallel/parallel_for.hpp"
#include "samplers/blend.hpp"

namespace quantail::credit {
namespace {

double to_12_digits(double loss) {
  if (std::abs(loss) < 1e-200) return loss;  // its scale would overflow
  const double places = 11 - std::floor(std::log10(std::abs(loss)));
  const double scale = std::pow(10.0, std::abs(places));
  return places >= 0 ? std::round(loss * scale) / scale : std::round(loss / scale) * scale;
}

void draw_factors(const Component& component, double along, Draws& draws, std::vector<double>& z) {
  if (component.scatter > 0) {
    const double rarely = -std::log(component.scatter);
    for (std::size_t j = 0; j < z.size(); ++j) {
      z[j] = draws.normal();
      if (draws.exponential() > rarely) z[j] += component.mean * component.direction[j];
    }
    return;
  }
  for (double& x : z) x = component.across * draws.normal();
  const double move = component.mean + component.along * along -
                      std::inner_product(z.begin(), z.end(), component.direction.begin(), 0.0);
  for (std::size_t j = 0; j < z.size(); ++j) z[j] += move * component.direction[j];
}

/// Skips from default to default. An exponential clock runs down by each survivor's hazard, so a
/// group costs one step, and one more for each default. Counts the defaults of each band.
void draw_defaults(const Book& book, const Tilt* tilt, Draws& draws, Scenario& scenario,
                   std::vector<Outcome>& outcomes) {
  std::uint32_t* const begin = scenario.defaults.data();
  std::uint32_t* end = begin;
  scenario.members.clear();
  double clock = draws.exponential();
  for (std::size_t b = 0; b < outcomes.size(); ++b) {
    const Band& band = book.groups.bands[b];
    const std::uint32_t* const before = end;
    double unlisted = 0;
    for (std::size_t g = band.first; g < band.end; ++g) {
      const double hazard = scenario.given.hazard(g) + (tilt != nullptr ? tilt->log_norms[g] : 0);
      if (book.is_pool(g)) {
        const double members =
            draw_binomial(book.groups.counts[g], std::max(hazard, 1e-300), draws);
        if (members == 0) continue;
        scenario.members.resize(static_cast<std::size_t>(end - begin), 1);
        scenario.members.push_back(static_cast<std::uint32_t>(members));
        *end++ = book.first_obligor[g];
        unlisted += members - 1;
        continue;
      }
      const double whole = hazard * book.groups.counts[g];
      if (clock >= whole) {
        clock -= whole;
        continue;
      }
      constexpr double kAll = 0x1p32;  // more than any group holds
      const double inverse = 1 / hazard;
      const std::int64_t last = book.first_obligor[g + 1];
      std::int64_t place = book.first_obligor[g] + static_cast<std::int64_t>(clock * inverse);
      for (; place < last;
           place += 1 + static_cast<std::int64_t>(std::min(draws.exponential() * inverse, kAll)))
        *end++ = static_cast<std::uint32_t>(place);
      clock = draws.exponential();
    }
    const auto listed = static_cast<std::size_t>(end - before);
    outcomes[b] = {static_cast<double>(listed) + unlisted, listed, 0, 0};
  }
  scenario.default_count = static_cast<std::size_t>(end - begin);
  if (!book.plain) scenario.members.resize(scenario.default_count, 1);
}

/// Of the facilities that are listed, into `out`.
void draw_losses(const Book& book, const std::uint32_t* facilities, std::size_t count, double shift,
                 Draws& draws, double* out, Outcome& outcome) {
  const Facility* const all = book.facilities.data();
  const BetaLgd* const lgds = book.lgds.data();
  double cz = 0, cc = 0;
  const auto shifted = [&](Facility own, double normal) {
    const double part = own.part, z = normal + shift * part;
    cz += part * z;
    cc += part * part;
    return own.lgd < 0 ? own.largest : own.largest * lgds[own.lgd].quantiles()(z);
  };
  const auto listed = [&](std::size_t k) {
    __builtin_prefetch(all + facilities[k + kAhead]);
    return all[facilities[k]];
  };
  if (book.lgds.empty()) {
    for (std::size_t k = 0; k < count; ++k) out[k] = listed(k).largest;
  } else if (book.tabulated) {
    draws.normals(count,
                  [&](std::size_t k, double normal) { out[k] = shifted(listed(k), normal); });
  } else {
    for (std::size_t k = 0; k < count; ++k) {
      const Facility own = listed(k);
      const bool tabled = own.lgd >= 0 && lgds[own.lgd].quantiles().tabulated();
      out[k] = tabled ? shifted(own, draws.normal()) : book.loss(facilities[k], draws);
    }
  }
  outcome.cz = cz;
  outcome.cc = cc;
}

/// Pairwise, which keeps 12 digits of a million equal terms.
double sum_of(const double* values, std::size_t count) {
  constexpr std::size_t kRun = 16;
  std::array<double, 64> partial{};  // sums of 2^k runs, as in a binary counter
  std::size_t depth = 0;
  for (std::size_t start = 0, runs = 1; start < count; start += kRun, ++runs) {
    double sum = std::accumulate(values + start, values + std::min(start + kRun, count), 0.0);
    for (std::size_t carry = runs; carry % 2 == 0; carry /= 2) sum += partial[--depth];
    partial[depth++] = sum;
  }
  return std::accumulate(partial.begin(), partial.begin() + depth, 0.0);
}

void draw_losses(const Book& book, const Tilt* tilt, Draws& draws, Scenario& scenario,
                 std::vector<Outcome>& outcomes) {
  const std::uint32_t* obligors = scenario.defaults.data();
  std::vector<std::uint32_t> listed;
  std::size_t done = 0;
  for (std::size_t b = 0; b < outcomes.size(); ++b) {
    const std::uint32_t* facilities = obligors;  // if each obligor has one
    std::size_t count = outcomes[b].listed;
    if (!book.one_facility_each()) {
      listed.clear();
      for (std::size_t k = 0; k < count; ++k) {
        for (auto [f, after] = book.facilities_of(obligors[k]); f < after; ++f) listed.push_back(f);
      }
      count = listed.size();
      listed.resize(count + kAhead);
      facilities = listed.data();
    }
    draw_losses(book, facilities, count, tilt != nullptr ? tilt->shifts[b] : 0, draws,
                scenario.losses.data() + done, outcomes[b]);
    obligors += outcomes[b].listed;
    done += count;
  }
  scenario.loss_count = done;
  scenario.loss = to_12_digits(sum_of(scenario.losses.data(), done));
}

/// The same for a book that is not plain.
void draw_states(const Book& book, const Tilt* tilt, Draws& draws, Scenario& scenario,
                 std::vector<Outcome>& outcomes) {
  if (book.groups.stepped) settle_priorities(book, draws, scenario);
  scenario.losses.clear();
  for (std::size_t b = 0, k = 0; b < outcomes.size(); ++b) {
    for (const std::size_t end = k + outcomes[b].listed; k < end; ++k) {
      if (scenario.members[k] == 0) continue;
      draw_state(book, scenario.given, scenario.defaults[k], scenario.members[k],
                 tilt != nullptr ? tilt->shifts[b] : 0, draws, scenario.losses, outcomes[b]);
    }
  }
  scenario.loss_count = scenario.losses.size();
  const double sum = sum_of(scenario.losses.data(), scenario.loss_count);
  scenario.loss =
      to_12_digits(book.rounding > 0 ? std::round(sum / book.rounding) * book.rounding + 0.0 : sum);
}

double log_sum(double a, double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

/// Every component could have drawn the scenario, so it is weighed against them all.
class Weigher {
 public:
  explicit Weigher(const FactorMixture& mixture)
      : mixture_(&mixture), tilts_(mixture.aims.size()), terms_(mixture.components.size()) {}

  double log_ratio(const Scenario& scenario, const std::vector<Outcome>& outcomes) {
    const double untilted = mixture_->untilted;
    for (std::size_t a = 0; a < tilts_.size(); ++a) {
      const Tilt& tilt = scenario.tilts[a];
      tilts_[a] = -tilt.log_transform;
      for (std::size_t b = 0; b < outcomes.size(); ++b) {
        const Outcome& own = outcomes[b];
        tilts_[a] += own.defaults * tilt.exponents[b] +
                     tilt.shifts[b] * (own.cz - tilt.shifts[b] * own.cc / 2);
      }
      if (untilted > 0 && tilt.active)
        tilts_[a] = log_sum(std::log(untilted), std::log1p(-untilted) + tilts_[a]);
    }
    const std::vector<double>& z = scenario.z;
    const double square_length = std::inner_product(z.begin(), z.end(), z.begin(), 0.0);
    for (std::size_t c = 0; c < terms_.size(); ++c) {
      const Component& component = mixture_->components[c];
      terms_[c] = component.log_ratio(z.data(), square_length) +
                  (component.aim ? tilts_[*component.aim] : 0);
    }
    const double largest = *std::max_element(terms_.begin(), terms_.end());
    double sum = 0;
    for (std::size_t c = 0; c < terms_.size(); ++c)
      sum += mixture_->components[c].share * std::exp(terms_[c] - largest);
    return -largest - std::log(sum / scenario.given.weight());
  }

 private:
  const FactorMixture* mixture_;
  std::vector<double> tilts_, terms_;  // log ratios of each aim's defaults, and of each component
};

}  // namespace

double Component::log_ratio(const double* z, double square_length) const {
  if (scatter > 0) {
    double sum = 0;
    for (std::size_t j = 0; j < direction.size(); ++j) {
      const double shift = mean * direction[j];
      sum += log_sum(std::log1p(-scatter), std::log(scatter) + shift * (z[j] - shift / 2));
    }
    return sum;
  }
  const double t = std::inner_product(direction.begin(), direction.end(), z, 0.0),
               u = (t - mean) / along;
  double found = (t * t - u * u) / 2 - (along == 1 ? 0 : std::log(along));
  if (across != 1)
    found += (square_length - t * t) * (1 - 1 / (across * across)) / 2 -
             static_cast<double>(direction.size() - 1) * std::log(across);
  return found;
}

Drawn Drawn::without_spare_entries(bool with_losses) const {
  return {z,
          {defaults.data(), defaults.data() + default_count},
          {losses.data(), losses.data() + (with_losses ? loss_count : 0)},
          default_count,
          loss_count,
          loss,
          log_ratio,
          members};
}

Scenario::Scenario(const Book& book, std::size_t aims) : given(book.groups), tilts(aims) {
  z.resize(book.groups.dimension());
  defaults.resize(book.largest.size() + kAhead);
  losses.resize(book.facilities.size());
}

void FactorMixture::replay(const Book& book, const std::vector<Drawn>& block,
                           const TakeScenario& take) const {
  Scenario scenario(book, std::min<std::size_t>(aims.size(), 1));
  for (std::size_t s = 0; s < block.size(); ++s) {
    static_cast<Drawn&>(scenario) = block[s];
    scenario.defaults.resize(scenario.default_count + kAhead);
    for (std::size_t k = 0; book.has_fixed_losses() && k < scenario.default_count; ++k) {
      for (auto [f, after] = book.facilities_of(scenario.defaults[k]); f < after; ++f)
        scenario.losses.push_back(book.facilities[f].largest);
    }
    scenario.given.set(scenario.z.data());
    if (!aims.empty()) scenario.given.prepare(aims[0], scenario.tilts[0]);
    take(s, scenario);
  }
}

void FactorMixture::draw(const Book& book, std::uint64_t seed, std::uint64_t first,
                         std::size_t count, const TakeScenario& take) const {
  std::vector<double> shares;
  shares.reserve(components.size());
  for (const Component& component : components) shares.push_back(component.share);
  std::array<double, kernels::kBlock> along;
  const std::vector<samplers::Span> spans = samplers::allot(
      shares, {seed, first, 0, counter_of(0, 0, Stream::strata).stream}, count, along.data());
  kernels::active().normal_quantile(along.data(), count, along.data());

  Draws draws(counter_of(seed, first, Stream::scenarios));
  Scenario scenario(book, aims.size());
  std::vector<Outcome> outcomes(book.groups.bands.size());
  Weigher weigher(*this);
  const double rarely = -std::log(untilted);  // an exponential draw passes it with that chance
  for (const samplers::Span& span : spans) {
    const Component& component = components[span.distribution];
    for (std::size_t s = span.start; s < span.start + span.count; ++s) {
      draw_factors(component, stratified ? along[s] : draws.normal(), draws, scenario.z);
      scenario.given.set(scenario.z.data());
      for (std::size_t a = 0; a < aims.size(); ++a) {
        scenario.given.prepare(aims[a], scenario.tilts[a]);
      }
      const bool tilted = component.aim && draws.exponential() < rarely;
      const Tilt* tilt = tilted ? &scenario.tilts[*component.aim] : nullptr;
      draw_defaults(book, tilt, draws, scenario, outcomes);
      if (book.plain) {
        draw_losses(book, tilt, draws, scenario, outcomes);
      } else {
        draw_states(book, tilt, draws, scenario, outcomes);
      }
      scenario.log_ratio = weigher.log_ratio(scenario, outcomes);
      take(s, scenario);
      constexpr std::size_t kLarge = 10'000;  // loans, whose block takes long enough to notice
      if (book.loan_count > kLarge) parallel::poll(1);
    }
  }
}

}  // namespace quantail::credit
