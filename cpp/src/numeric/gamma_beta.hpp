// The gamma and beta distributions, one value at a time.
#pragma once

namespace quantail::numeric {

/// The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method.
double beta_fraction(double a, double b, double x);

/// The beta quantile at the standard normal probability below z.
double beta_at_normal(double a, double b, double z);

/// The logarithm of the same quantile of the gamma distribution of unit scale.
double log_gamma_at_normal(double shape, double z);

}  // namespace quantail::numeric
