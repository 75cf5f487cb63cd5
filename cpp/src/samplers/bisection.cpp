#include <cmath>

#include "quantail/simulate.hpp"
#include "require.hpp"

namespace quantail {

double bisect_var(const Sampler& sampler, VaR measure, const Run& run, double start,
                  double tolerance, const Execution& execution) {
  const double tail = tail_of(measure.level);
  require(run.rtol == 0, "rtol is ", run.rtol, "; bisection needs a fixed n, so leave rtol out.");
  require(std::isfinite(start), "start is ", start, "; give a loss near the VaR.");
  require(tolerance > 0 && tolerance < kInfinity, "tolerance is ", tolerance,
          "; give a positive loss.");
  const auto under_var = [&](double x) {
    return simulate(sampler, {TailProbability{x}}, run, execution).front().value > tail;
  };
  require(under_var(-kInfinity), "the weights of ", run.n,
          " scenarios sum to less than 1 - level. Aim the sampler nearer to the VaR.");

  double low = start;
  double high = start;
  double step = 1024 * tolerance;
  for (; !under_var(low); step *= 4) {
    high = low;
    low -= step;
  }
  for (; under_var(high); step *= 4) {
    low = high;
    high += step;
  }
  for (;;) {
    const double middle = low + (high - low) / 2;
    if (high - low <= tolerance || middle <= low || middle >= high) return middle;
    (under_var(middle) ? low : high) = middle;
  }
}

}  // namespace quantail
