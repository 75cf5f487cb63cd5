"""SciPy's newer objects, by routes that avoid its numerical integration at each point."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

_Function = Callable[[Any], Any]


def functions_of(variable: Any) -> tuple[_Function, _Function, _Function, _Function]:
    """Returns a random variable's ppf, isf, cdf and sf."""
    if type(variable).__name__ == "Mixture":
        ppfs, isfs, cdfs, sfs = zip(*map(functions_of, variable.components), strict=True)
        cdf, sf = (partial(_weighted_sum, functions, variable.weights) for functions in (cdfs, sfs))
        return partial(_inverse, cdf, ppfs), partial(_inverse, sf, isfs), cdf, sf
    if "truncate" in repr(variable):  # only the logarithms have formulas
        return (
            variable.icdf,
            variable.iccdf,
            partial(_exp, variable.logcdf),
            partial(_exp, variable.logccdf),
        )
    return variable.icdf, variable.iccdf, variable.cdf, variable.ccdf


def _exp(logarithm: _Function, x: Any) -> Any:
    with np.errstate(all="ignore"):
        return np.minimum(np.exp(logarithm(x)), 1)


def _weighted_sum(functions: Sequence[_Function], weights: Any, x: Any) -> Any:
    return sum(weight * function(x) for function, weight in zip(functions, weights, strict=True))


def _inverse(function: _Function, inverses: Sequence[_Function], probability: Any) -> Any:
    """A mixture's quantile lies between the least and the greatest of its components'."""
    from scipy.optimize.elementwise import find_root

    def excess(x: Any, *wanted: Any, **_: Any) -> Any:
        return function(x) / wanted[0] - 1

    ends = np.array([inverse(probability) for inverse in inverses])
    low, high = ends.min(axis=0), ends.max(axis=0)
    with np.errstate(all="ignore"):
        root = find_root(excess, (low, high), args=(probability,), tolerances={"fatol": 1e-15})
    # Where rounding leaves no change of sign, the root is at one end.
    nearer = np.where(abs(root.f_bracket[0]) <= abs(root.f_bracket[1]), *root.bracket)
    return np.where(np.isfinite(root.x), root.x, nearer)[()]
