#include "families/credit/transform/hidden_error.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/student.hpp"

namespace quantail::credit::transform {
namespace {

constexpr std::size_t kSampled = 256;  // obligors; both errors come of what is common among them
constexpr double kGoldenRatio = 0.6180339887498949;  // its multiples follow no period of a tape

struct Sampled {
  double defaults;        ///< the variance of their number, among the obligors that it stands for
  double mean, variance;  ///< of the loss at a default
  double decay;           ///< the power of the frequency at which that loss's transform falls
};

/// The size of the loss's characteristic function, or 0 if it is negligible.
double peak_at(const std::vector<Sampled>& sample, double frequency) {
  constexpr double kNegligible = 8;   // the peak is then under 4e-4
  constexpr double kMostOfOne = 1.5;  // so that one odd obligor in the sample cannot hide a peak
  double depth = 0;
  for (const Sampled& one : sample) {
    const double spread = frequency * frequency * one.variance;
    // A wide loss's phase is not that of its mean, so it is taken to be in step.
    const double overlap = (spread > 0 ? std::pow(1 + spread / one.decay, -one.decay / 2) : 1) *
                           (spread < 1 ? std::cos(frequency * one.mean) : 1);
    depth += std::min(one.defaults * (1 - overlap), kMostOfOne);
    if (depth > kNegligible) return 0;
  }
  return std::exp(-depth);
}

/// A lattice's step goes a whole number of times into the common losses, and a quantile may be half
/// a step from its smoothed value.
double lattice_error(std::vector<Sampled>& sample, const Inversion& inversion) {
  constexpr double kNegligible = 1e-5;  // of the quantile
  constexpr int kMostSteps = 300;       // in one loss
  constexpr std::size_t kTried = 3;     // losses, of the likeliest defaults
  std::sort(sample.begin(), sample.end(), [](const Sampled& a, const Sampled& b) {
    return std::pair(a.defaults, a.mean) > std::pair(b.defaults, b.mean);
  });
  double error = kNegligible * inversion.centre;
  std::vector<double> losses;
  losses.reserve(kTried + 1);
  for (std::size_t k = 0; k < std::min(kTried, sample.size()); ++k)
    losses.push_back(std::abs(sample[k * k % sample.size()].mean));
  // And the loss that adds the most variance, whose lattice the small ones barely blur.
  const auto weightiest =
      std::max_element(sample.begin(), sample.end(), [](const Sampled& a, const Sampled& b) {
        return a.defaults * a.mean * a.mean < b.defaults * b.mean * b.mean;
      });
  if (weightiest != sample.end()) losses.push_back(std::abs(weightiest->mean));
  for (const double loss : losses) {
    for (int steps = 1; steps <= kMostSteps && loss / steps / 2 > error; ++steps) {
      const double step = loss / steps;
      if (step > 3 * inversion.width) continue;  // the kernel shows such a lattice
      error = std::max(error, step / 2 * peak_at(sample, 2 * std::acos(-1.0) / step));
    }
  }
  return error / std::sqrt(3.0);  // of a uniform error
}

}  // namespace

HiddenError hidden_error(const ConditionalTransform& conditional,
                         const std::vector<double>& point) {
  const Obligors& obligors = *conditional.obligors;
  const Economy economy(obligors, point);
  const auto chance_of = [&](const kernels::DefaultRisk& risk) {
    return numeric::normal_tail(-economy.distance(risk));
  };
  // The chance that the transform takes for a step, and the number of classes that it is made of.
  const auto interpolated = [&](std::size_t obligor, std::size_t step) {
    const StepClasses& steps = obligors.step_classes;
    std::pair<double, std::size_t> sum{0, 0};
    const auto add = [&](const kernels::DefaultRisk& risk, double weight) {
      sum = {sum.first + weight * chance_of(risk), sum.second + 1};
    };
    if (obligors.stepped[obligor]) {
      steps.visit(obligor, [&](std::size_t own, double weight) {
        add(steps.risks[steps.classes[own].first_risk + step], weight);
      });
    } else {
      obligors.classes.visit(obligor, [&](std::size_t own, double weight) {
        add(obligors.classes.risks()[own], weight);
      });
    }
    return sum;
  };
  const auto all = static_cast<double>(obligors.count());
  const std::size_t count = std::min(kSampled, obligors.count());
  std::vector<Sampled> sample;
  double exact = 0, gap = 0;
  StepMoments own;
  for (std::size_t k = 0; k < count; ++k) {
    const double place = std::fmod(static_cast<double>(k) * kGoldenRatio, 1);
    const std::size_t obligor = count < kSampled ? k : static_cast<std::size_t>(place * all);
    own.set(obligors.portfolio.loans, obligors.loans_of(obligor), obligors.unit);
    double beyond = 0;
    for (std::size_t j = own.steps.size(); j-- > 0;) {
      const Loan& loan = obligors.portfolio.loans[*own.steps[j].loans.first];
      const auto [taken, classes] = interpolated(obligor, j);
      const double chance = classes == 1 ? taken : chance_of(risk_of(loan, obligors.portfolio.df));
      gap += taken - chance;
      exact += chance;
      // A beta density has the powers a - 1 and b - 1 at its ends, and its transform the smaller
      // one.
      const double sum = loan.lgd * (1 - loan.lgd) / (loan.lgd_sd * loan.lgd_sd + 1e-300) - 1;
      sample.push_back(
          {loan.count * (chance - beyond) * (1 - chance) * all / static_cast<double>(count),
           own.steps[j].lost[0], own.steps[j].lost[1],
           loan.lgd_sd > 0 ? std::min(sum * std::min(loan.lgd, 1 - loan.lgd), 10.0) : 1});
      beyond = own.steps[j].starts_side ? 0 : chance;
    }
  }
  const double interpolation = exact > 0 ? gap / exact * conditional.inversion.centre : 0;
  return {interpolation, lattice_error(sample, conditional.inversion)};
}

}  // namespace quantail::credit::transform
