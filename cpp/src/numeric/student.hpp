// Student's t distribution, one value at a time. Infinite degrees of freedom give the normal
// distribution.
#pragma once

namespace quantail::numeric {

/// log Gamma(x) for x > 0. Unlike std::lgamma, it writes to no global variable.
long double log_gamma(long double x);

/// P(X > x).
double student_tail(double x, double df);

/// The same for the normal distribution.
double normal_tail(double x);

/// The x with P(X > x) = tail, for a tail in (0, 1/2]; infinite beyond 1e150.
double student_quantile(double tail, double df);

/// The same for the normal distribution and any tail. It is finite even for 0 and 1.
double normal_above(double tail);

}  // namespace quantail::numeric
