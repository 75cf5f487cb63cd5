#include <algorithm>
#include <cstdio>
#include <quantail/quantail.hpp>

/// Your pricer: a bond and a short put, from the index's return and the rate's change.
static double loss(const std::vector<double>& moves) {
  return 7e6 * moves[1] + 1e6 * std::max(-0.05 - moves[0], 0.0);
}

int main() {
  namespace qt = quantail;
  const qt::Factors factors{{0, 0}, {0.0025, 0.00001, 0.00001, 0.000004}};  // mean, covariance
  const qt::CallBudget budget{2000, 1, 0, 4};  // calls, seed, no tolerance, rounds
  const auto es = qt::estimate(loss, factors, {qt::ES{0.999}}, budget)[0];
  std::printf("ES %.17g %.17g\n", es.value, es.standard_error);
  for (const std::string& warning : es.warnings) std::puts(warning.c_str());
}
