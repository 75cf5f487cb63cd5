"""Fitting a law to observed returns."""

from typing import Any, Literal, overload

import numpy as np

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.factors._laws import Normal, StudentT
from quantail.factors._student_fit import fit_student


@overload
def fit(returns: Any, family: Literal["normal"] = ...) -> Normal: ...
@overload
def fit(returns: Any, family: Literal["t"], *, df: float | None = ...) -> StudentT: ...
def fit(returns: Any, family: str = "normal", *, df: float | None = None) -> Normal | StudentT:
    """Fits a law to returns by maximum likelihood.

    Parameters
    ----------
    returns
        Shape (observations,) or (observations, factors). A DataFrame's columns, or a Series'
        name, become the factors' names. NaN is an error.
    family
        "normal", whose covariance divides by the number of observations, or "t".
    df
        For "t", fixes the degrees of freedom. Otherwise they are estimated, from 0.25 to 1,000.
    """
    if family not in ("normal", "t"):
        raise InputError(f"family is {_checks.show(family)}; give 'normal' or 't'.")
    if family == "normal" and df is not None:
        raise InputError(f"df is {_checks.show(df)}, but a normal law has none; fit 't' instead.")
    data, names = _table(returns)
    if family == "normal":
        mean = data.mean(axis=0)
        centred = data - mean
        return Normal(mean=_label(mean, names), cov=centred.T @ centred / len(data))
    df, mean, shape = fit_student(data, None if df is None else _checks.positive("df", df))
    return StudentT(df=df, mean=_label(mean, names), shape=shape)


def _table(returns: Any) -> tuple[Floats, _labels.Names | None]:
    data = _checks.finite_floats("returns", returns)
    if data.ndim not in (1, 2) or len(data) < 2 or data.size == 0:
        raise InputError(f"returns has shape {data.shape}; give two or more observations, as rows.")
    names: _labels.Names | None = None
    if hasattr(returns, "columns"):
        names = _labels.distinct("returns", returns.columns)
    elif isinstance(getattr(returns, "name", None), str) and returns.name:
        names = (returns.name,)
    return np.reshape(data, (len(data), -1)), names


def _label(mean: Floats, names: _labels.Names | None) -> object:
    return mean if names is None else dict(zip(names, mean, strict=True))
