/* Risk measures of your own pricer, for C and for any language that can call it.
 *
 * Make a run, set its factors, add its measures and start it. Then, while it has a round, ask for
 * the scenarios and tell it their losses. This interface stays the same in every later release, in
 * source and in binary. No exception crosses it, and it calls nothing back. Use a run from one
 * thread at a time.
 */
#ifndef QUANTAIL_QUANTAIL_H
#define QUANTAIL_QUANTAIL_H

/* NOLINTBEGIN */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What a call returns. After bad input nothing has changed. After a failure, free the run. */
enum { QUANTAIL_OK = 0, QUANTAIL_BAD_INPUT = 1, QUANTAIL_FAILED = 2 };

/* The kinds of measure. */
enum { QUANTAIL_VAR = 0, QUANTAIL_ES = 1, QUANTAIL_TAIL_PROBABILITY = 2, QUANTAIL_POWER_TAIL = 3 };

typedef struct quantail_run quantail_run;

/* Returns null if there is no memory. */
quantail_run* quantail_new(void);
void quantail_free(quantail_run* run);
/* Why the run's last call did not return QUANTAIL_OK. The text lasts until its next call. */
const char* quantail_error(const quantail_run* run);

/* Normal factors if `df` is 0, with `shape` as their covariance, in count * count numbers.
 * Otherwise t factors, whose shape is their covariance times (df - 2) / df. */
int quantail_set_factors(quantail_run* run, size_t count, const double* mean, const double* shape,
                         double df);
/* In their place, a Gaussian copula if `df` is 0, and otherwise a t copula. Each scenario then
 * holds probabilities, strictly between 0 and 1, for you to put through your own quantile
 * functions. */
int quantail_set_copula(quantail_run* run, size_t count, const double* correlation, double df);
/* `level` is a confidence level such as 0.999, or for a tail probability its threshold. `gamma` is
 * for QUANTAIL_POWER_TAIL alone. */
int quantail_add_measure(quantail_run* run, int kind, double level, double gamma);
/* Plans `n` valuations, or with a positive `rtol` as many of those as bring each interval's
 * half-width to that share of its value. `rounds` is the most rounds, or 0 for no limit. */
int quantail_start(quantail_run* run, uint64_t n, uint64_t seed, double rtol, unsigned rounds);

/* The scenarios of the round in hand, or 0 once the run has ended. */
size_t quantail_round_size(const quantail_run* run);
/* Writes a row of factors for each of `count` of them, from `first` on. */
int quantail_ask(quantail_run* run, size_t first, size_t count, double* rows);
/* Takes the loss of each of the round's scenarios, in their order. A gain is a negative loss. */
int quantail_tell(quantail_run* run, size_t count, const double* losses);

/* For the measure in this place, from 0, writes five figures: its value, its standard error, the
 * two ends of its 95% confidence interval, and the valuations that were made. */
int quantail_result(quantail_run* run, size_t measure, double* figures);
/* That measure's warnings, a line each, or an empty text. It lasts as long as the run. */
const char* quantail_warnings(const quantail_run* run, size_t measure);

#ifdef __cplusplus
}
#endif
/* NOLINTEND */

#endif
