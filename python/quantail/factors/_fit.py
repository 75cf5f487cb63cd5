"""Fitting a distribution to observed returns."""

from typing import Any, Literal, overload

import numpy as np

from quantail import _checks, _labels, _warnings
from quantail._checks import Floats
from quantail.errors import FitWarning, InputError
from quantail.factors._access import Factors
from quantail.factors._copula_fit import StudentMarginals, fit_copula
from quantail.factors._elliptical import MOST_FACTORS, Normal, StudentT
from quantail.factors._source import Source, in_order_of_size, random_for, usual_block
from quantail.factors._stale import stale_columns, stale_rows
from quantail.factors._student_fit import LEAST_DF, MOST_DF, Parameters, fit_jointly, fit_marginally

_FEWEST_FOR_OWN_TAILS = 30  # observations; the error of 1 / df then spans its whole range


@overload
def fit(returns: Any, family: Literal["normal"] = ..., *, method: str = ...) -> Normal: ...
@overload
def fit(
    returns: Any, family: Literal["t"], *, df: float | None = ..., method: str = ...
) -> StudentT: ...
@overload
def fit(
    returns: Any, family: Literal["t-copula"], *, df: float | None = ..., method: str = ...
) -> StudentMarginals: ...
@overload
def fit(returns: Any, family: str, *, df: float | None = ..., method: str = ...) -> Any: ...
def fit(
    returns: Any, family: str = "normal", *, df: float | None = None, method: str = "likelihood"
) -> Normal | StudentT | StudentMarginals:
    """Fits a distribution to returns.

    Parameters
    ----------
    returns
        Shape (observations,) or (observations, factors), with any number of factors. A DataFrame's
        columns, or a Series' name, become the factors' names. NaN is an error.
    family
        "normal", "t", or "t-copula", in which each factor has its own t distribution.
    df
        For "t", fixes the degrees of freedom. Otherwise they are estimated, from 0.25 to 1,000.
        For "t-copula", fixes the copula's. Those and the factors' are estimated from 2.2 to 100.
    method
        "likelihood", for the maximum of it. With too few observations for a joint t likelihood,
        the factors' own likelihoods are maximised, with a warning. Or "moments", as in Lin, Wang
        and Fuh (2007): a normal covariance then divides by n - 1, and df follows from the kurtosis.

    Returns
    -------
    Normal, StudentT or Marginals
        The fitted risk factors. The last also has each factor's `dfs`, `locations` and `scales`.

    Notes
    -----
    A t likelihood leaves out rows that repeat as filled holidays do, and warns with their number.

    References
    ----------
    Lin, Wang and Fuh (2007). Risk management for linear and non-linear assets: a bootstrap method
    with importance resampling to evaluate value-at-risk. Asia-Pacific Financial Markets.

    Joe and Xu (1996). The estimation method of inference functions for margins for multivariate
    models. Technical report 166, University of British Columbia.

    Examples
    --------
    >>> import quantail as qt
    >>> returns = qt.read_series("examples/nasdaq.csv").gains
    >>> round(qt.fit(returns, "t").df, 1)
    2.7
    """
    _checks.one_of("family", family, "normal", "t", "t-copula")
    _checks.one_of("method", method, "likelihood", "moments")
    if family == "normal" and df is not None:
        raise InputError(
            f"df is {_checks.show(df)}, but a normal distribution has none; fit 't' instead."
        )
    if family == "t-copula" and method != "likelihood":
        raise InputError("a t copula is fitted by 'likelihood' alone; leave method out.")
    data, names = observations(returns)
    factors = _fit(data, names, family, df, method)
    factors._set(_source=Source(data, family, df, method))
    return factors


def fitted_again(factors: Factors, seed: int) -> Factors:
    """Returns the fit to resampled blocks of the rows that these factors were fitted to."""
    assert factors._source is not None
    rows, family, df, method = factors._source
    block = 1 if in_order_of_size(rows[:, 0]) else usual_block(len(rows))
    starts = random_for(seed, rows).integers(len(rows), size=-(-len(rows) // block))
    picked = (starts[:, None] + np.arange(block)).ravel()[: len(rows)] % len(rows)
    return _fit(rows[picked], factors.names, family, df, method)


def _fit(
    data: Floats, names: _labels.Names | None, family: str, df: float | None, method: str
) -> Normal | StudentT | StudentMarginals:
    if family == "normal":
        mean = data.mean(axis=0)
        centred = data - mean
        cov = centred.T @ centred / (len(data) - (method == "moments"))
        return Normal(mean=_labels.attach(mean, names), cov=cov)
    df = None if df is None else _checks.positive("df", df)
    if family == "t-copula":
        return _with_own_tails(data, names, df)
    if method == "moments":
        fitted_df, mean, shape = _by_moments(data, df)
    else:
        data, notes = _without_stale_rows(data, names)
        fitted_df, mean, shape = _by_likelihood(data, df)
        for note in notes:
            _warnings.warn(FitWarning(note))
    if df is None and fitted_df in (LEAST_DF, MOST_DF):
        light = "the returns' tails are no heavier than normal ones; consider 'normal'"
        advice = light if fitted_df == MOST_DF else "check the returns for bad values"
        _warnings.warn(FitWarning(f"the fitted df stopped at its limit, {fitted_df:g}: {advice}."))
    return StudentT(df=fitted_df, mean=_labels.attach(mean, names), shape=shape)


def _with_own_tails(
    data: Floats, names: _labels.Names | None, df: float | None
) -> StudentMarginals:
    if df is not None and not LEAST_DF <= df <= MOST_DF:
        raise InputError(f"df is {df:g}; a copula takes {LEAST_DF:g} to {MOST_DF:g}.")
    if len(data) < _FEWEST_FOR_OWN_TAILS:
        raise InputError(
            f"returns has {len(data)} observations, too few to tell each factor's own tail; give "
            f"{_FEWEST_FOR_OWN_TAILS} or more."
        )
    data, notes = _without_stale_rows(data, names)
    for note in notes:
        _warnings.warn(FitWarning(note))
    return fit_copula(data, names, df)


def observations(returns: Any) -> tuple[Floats, _labels.Names | None]:
    """A table with a row for each observation, and the names of its columns."""
    data = _checks.finite_floats("returns", returns)
    if data.ndim not in (1, 2) or len(data) < 2 or data.size == 0:
        raise InputError(f"returns has shape {data.shape}; give two or more observations, as rows.")
    _checks.whole("the number of factors", data.size // len(data), 1, MOST_FACTORS)
    names: _labels.Names | None = None
    if hasattr(returns, "columns"):
        names = _labels.distinct("returns", returns.columns)
    elif isinstance(getattr(returns, "name", None), str) and returns.name:
        names = (returns.name,)
    return np.reshape(data, (len(data), -1)), names


def _without_stale_rows(data: Floats, names: _labels.Names | None) -> tuple[Floats, list[str]]:
    notes = []
    if (stale := stale_rows(data)).any():
        kind = "all zero" if not data[stale].any() else "the same or mostly zero"
        notes.append(
            f"{stale.sum():,} of the {len(data):,} rows of returns are {kind}, as filled holidays "
            "and stale prices leave them. They would make a t fit's tail far too heavy, so it "
            "leaves them out and describes the other days."
        )
        data = data[~stale]
    if counts := stale_columns(data):
        worst = max(counts, key=counts.__getitem__)
        notes.append(
            f"{counts[worst]:,} of the {len(data):,} returns of factor "
            f"{_checks.show(names[worst] if names else worst)} are zero, as stale prices leave "
            "them. The t fit's tail may be too heavy; drop those rows, or fix df."
        )
    return data, notes


def _by_likelihood(data: Floats, df: float | None) -> Parameters:
    if joint_fit := fit_jointly(data, df):
        return joint_fit
    if len(data) < 4:
        raise InputError(
            f"returns has {len(data)} observations, too few for a t distribution; give more."
        )
    _warnings.warn(
        FitWarning(
            f"{len(data)} observations are too few for the joint likelihood of {data.shape[1]} "
            "factors, so each factor's own likelihood was used, with the sample's correlations."
        )
    )
    return fit_marginally(data, df)


def _by_moments(data: Floats, df: float | None) -> Parameters:
    mean = data.mean(axis=0)
    centred = data - mean
    if df is None:
        squares = centred[:, np.ptp(data, axis=0) > 0] ** 2
        excess = ((squares / squares.mean(axis=0)) ** 2).mean() - 3 if squares.size else 0
        df = 4 + 6 / float(excess) if excess > 6 / (MOST_DF - 4) else MOST_DF
    if df <= 2:
        raise InputError(
            f"df is {df:g}, so the distribution has no variance to match; fit by 'likelihood'."
        )
    return df, mean, centred.T @ centred / len(data) * (df - 2) / df
