#include "samplers/aims.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/student.hpp"
#include "require.hpp"

namespace quantail::samplers {
namespace {

constexpr double kLeastTail = 1e-305;

/// A distortion weighs a range of tails, so it gets a ladder of aims, 1.5 normal deviations apart.
void add_ladder(const Distortion& g, double index, std::vector<double>& tails) {
  // Where losses grow as u^(-1 / index), the measure reaches deeper than g alone does.
  const double decay = 1 - 1 / (g.exponent() * index);
  const double depth =
      decay > 0 ? g.reach() * std::pow(g.depth() / g.reach(), 1 / decay) : g.reach();
  const double top = numeric::student_quantile(std::min(g.reach(), 0.5), kInfinity);
  for (int rung = 0;; ++rung) {
    const double tail = numeric::student_tail(top + 1.5 * rung, kInfinity);
    if (rung > 0 && tail < std::max(depth, kLeastTail)) return;
    tails.push_back(tail);
  }
}

}  // namespace

std::vector<double> tails_to_aim_at(const std::vector<Measure>& measures, double index,
                                    const std::function<double(double)>& tail_at) {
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

// With g(u) ~ u^exponent, a loss x contributes in proportion to x^(1 + index (1 - exponent)), and
// its weight falls as x^(index (sampled / df - 1)). The powers cancel at the value returned.
double df_to_sample(const std::vector<Measure>& measures, double df, double index) {
  double sampled = df;
  for (const Measure& measure : measures) {
    double exponent = std::holds_alternative<ES>(measure) ? 1 : kInfinity;
    if (const auto* g = std::get_if<Distortion>(&measure)) {
      exponent = g->reach() < 1 ? g->exponent() : std::min(g->exponent(), 1.0);
    }
    if (exponent * index > 1) sampled = std::min(sampled, df * (exponent - 1 / index));
  }
  return std::max(sampled, std::min(kLeastDf, df));
}

}  // namespace quantail::samplers
