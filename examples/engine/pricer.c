#include <quantail/quantail.h>
#include <stdio.h>
#include <stdlib.h>

/* Your pricer: a bond and a short put, from the index's return and the rate's change. */
static double loss(const double* moves) {
  return 7e6 * moves[1] + (moves[0] < -0.05 ? 1e6 * (-0.05 - moves[0]) : 0);
}

static void check(quantail_run* run, int status) {
  if (status == QUANTAIL_OK) return;
  fprintf(stderr, "%s\n", quantail_error(run));
  exit(1);
}

int main(void) {
  enum { kCalls = 2000 };
  static double rows[kCalls][2], losses[kCalls], figures[5];
  const double mean[] = {0, 0}, covariance[] = {0.0025, 0.00001, 0.00001, 0.000004};
  quantail_run* run = quantail_new();
  check(run, quantail_set_factors(run, 2, mean, covariance, 0));
  check(run, quantail_add_measure(run, QUANTAIL_ES, 0.999, 0));
  check(run, quantail_start(run, kCalls, 1, 0, 4)); /* seed, no tolerance, rounds */
  for (size_t size; (size = quantail_round_size(run)) > 0;) {
    check(run, quantail_ask(run, 0, size, rows[0]));
    for (size_t s = 0; s < size; ++s) losses[s] = loss(rows[s]);
    check(run, quantail_tell(run, size, losses));
  }
  check(run, quantail_result(run, 0, figures));
  printf("ES %.17g %.17g\n%s", figures[0], figures[1], quantail_warnings(run, 0));
  quantail_free(run);
  return 0;
}
