// How many of a pool's obligors are in a state, in a time that grows only with the root of that.
#pragma once

#include "families/credit/draws.hpp"

namespace quantail::credit {

/// A binomial variable. Each of the `trials` fails with the chance exp(-hazard).
double draw_binomial(double trials, double hazard, Draws& draws);

/// How many of `taken` members, drawn without replacement from `all`, are among the `marked`.
double draw_hypergeometric(double all, double marked, double taken, Draws& draws);

}  // namespace quantail::credit
