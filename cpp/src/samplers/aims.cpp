#include "samplers/aims.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::samplers {
namespace {

constexpr double kLeastTail = 1e-305;  // just above the least normal double

/// A distortion weighs a range of tails, so it gets a ladder of aims, 1.5 normal deviations apart.
void add_ladder(const Distortion& g, double index, std::vector<double>& tails) {
  // Where losses grow as u^(-1 / index), the measure reaches deeper than g alone does.
  const double decay = std::isinf(g.exponent()) ? 1 : 1 - 1 / (g.exponent() * index);
  const double depth =
      decay > 0 ? g.reach() * std::pow(g.depth() / g.reach(), 1 / decay) : g.reach();
  const double top = numeric::student_quantile(std::min(g.reach(), 0.5), kInfinity);
  for (int rung = 0;; ++rung) {
    const double tail = numeric::normal_tail(top + 1.5 * rung);
    if (rung > 0 && tail < std::max(depth, kLeastTail)) return;
    tails.push_back(tail);
  }
}

}  // namespace

std::vector<double> tails_to_aim_at(const std::vector<Measure>& measures, double index,
                                    const std::function<double(double)>& tail_at) {
  require(!measures.empty(), "the list of measures is empty; give at least one.");
  std::vector<double> tails;
  for (const Measure& measure : measures) {
    if (const auto* var = std::get_if<VaR>(&measure)) {
      tails.push_back(tail_of(var->level));
    } else if (const auto* es = std::get_if<ES>(&measure)) {
      tails.push_back(tail_of(es->level));
    } else if (const auto* g = std::get_if<Distortion>(&measure)) {
      add_ladder(*g, index, tails);
    } else {
      const double threshold = std::get<TailProbability>(measure).threshold;
      require(!std::isnan(threshold), "threshold is NaN; give a loss.");
      tails.push_back(tail_at(threshold));
    }
  }
  for (double& tail : tails) tail = std::clamp(tail, kLeastTail, 0.5);
  std::sort(tails.begin(), tails.end(), std::greater<>());
  // One tilt serves tails down to a quarter of its own about as well as a second would.
  std::vector<double> distinct;
  for (const double tail : tails) {
    if (distinct.empty() || tail < distinct.back() / 4) distinct.push_back(tail);
  }
  return distinct;
}

bool weighs_excess(const std::vector<Measure>& measures) {
  return std::any_of(measures.begin(), measures.end(), [](const Measure& m) {
    return std::holds_alternative<ES>(m) || std::holds_alternative<Distortion>(m);
  });
}

// With g(u) ~ u^exponent, a loss x contributes in proportion to x^(1 + index (1 - exponent)), and
// its weight falls as x^(index (sampled / df - 1)). The powers cancel at the value returned.
double df_to_sample(const std::vector<Measure>& measures, double df, double index) {
  double sampled = df;
  for (const Measure& measure : measures) {
    double exponent = std::holds_alternative<ES>(measure) ? 1 : kInfinity;
    if (const auto* g = std::get_if<Distortion>(&measure)) {
      exponent = g->reach() < 1 ? g->exponent() : std::min(g->exponent(), 1.0);
    }
    if (exponent * index > 1 && std::isfinite(exponent + df))
      sampled = std::min(sampled, df * (exponent - 1 / index));
  }
  return std::max(sampled, std::min(kLeastDf, df));
}

double moment_limit(double exponent, double index, double df_ratio, double deepest) {
  if (std::isfinite(index)) {
    const double growth = index * (df_ratio - exponent) + 1;
    return growth > 1e-9 ? index * df_ratio / growth : kInfinity;
  }
  // A normal loss z contributes about exp((1 - exponent) z^2 / 2). Tilts cannot tame that for
  // ever, but they do once the distortion has next to no weight beyond the deepest of them.
  if (exponent >= 1 || exponent * (deepest + 1.5) * (deepest + 1.5) / 2 > 7) return kInfinity;
  return 1 / (1 - exponent);
}

Run planned(Run run) {
  if (run.rtol > 0) run.n = std::min<std::uint64_t>(run.n, 100'000);
  return run;
}

double block_size(const Run& run) {
  const std::uint64_t n = std::clamp<std::uint64_t>(run.n, 1, Blocks::kSections * kMaxBlockSize);
  return static_cast<double>(Blocks(0, n).start_of(1));
}

void check_df(double df) {
  require(df == kInfinity || (df >= kLeastDf && df <= 1e8), "df is ", df,
          "; simulation takes 0.25 to 1e8. Use the closed form, or the normal distribution.");
}

}  // namespace quantail::samplers
