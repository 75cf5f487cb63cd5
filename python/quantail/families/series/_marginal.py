"""The four distributions of one day's loss, as quantile functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import Model
from quantail.factors import fit
from quantail.families.portfolios import LinearPortfolio, location_and_scale
from quantail.families.samples import Empirical, fit_tail

_LOGITS = np.sinh(np.linspace(0, math.asinh(37 / 2), 200)) * 2


@dataclass(frozen=True)
class Marginal:
    model: Model
    isf: Callable[[Floats], Floats]  # the loss at each tail probability


def fit_marginal(losses: Floats, family: str, threshold: float | None = None) -> Marginal:
    if family == "historical":
        falling = np.sort(losses)[::-1]
        return Marginal(
            Empirical(losses),
            lambda tails: falling[
                np.minimum(tails * len(falling), len(falling) - 1).astype(np.intp)
            ],
        )
    if family == "gpd":
        tail = fit_tail(losses, threshold)
        return Marginal(tail, tail.isf)
    model = LinearPortfolio(1, fit(-losses, family))
    mean, scale = location_and_scale(model)
    return Marginal(model, lambda tails: mean + scale * _standard(tails, model.factors.df))


def _standard(tails: Floats, df: float) -> Floats:
    """Many quantiles of a t distribution come from a table, which is good to about 1e-4."""
    from scipy import special

    if math.isinf(df):
        return np.asarray(-special.ndtri(tails))
    if tails.size < 2 * len(_LOGITS):
        return np.asarray(-special.stdtrit(df, tails))
    table = np.arcsinh([min(_core.student_quantile(u, df), 1e150) for u in special.expit(-_LOGITS)])
    logits = special.logit(tails)
    return np.asarray(-np.sign(logits) * np.sinh(np.interp(np.abs(logits), _LOGITS, table)))
