"""Losses that the caller already has."""

from functools import partial
from typing import Any

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail.engine import Capabilities, MomentSet
from quantail.errors import InputError
from quantail.factors.internal import random_for
from quantail.families.samples._reading import Sample

_CURVE_POINTS = 80  # more would overlap on a plot


class Empirical(Sample):
    """Observed losses, as in historical simulation.

    Parameters
    ----------
    losses
        Shape (n,). A gain is a negative loss. NaN and infinity are errors.
    weights
        Shape (n,): probabilities, which are rescaled to sum to 1; equal by default. Zero weights
        change nothing. Two pandas Series are matched by their index.

    Notes
    -----
    Contiguous float64 arrays are read in place, so a later change to them changes the results.
    Their first 65,536 entries are checked here, and all of them by each estimate.
    The standard errors are those of n independent observations.

    Examples
    --------
    >>> import quantail as qt
    >>> var, es = qt.estimate(qt.Empirical(range(100, 1001, 100)), [qt.VaR(0.8), qt.ES(0.8)])
    >>> var.value, round(es.value, 9)
    (800.0, 950.0)
    """

    weights: Floats | None

    def __init__(self, losses: Any, weights: Any = None) -> None:
        values = column("losses", losses)
        given = None if weights is None else beside("weights", weights, losses, len(values))
        self._set(losses=values, weights=given, _native=_core.Sample.empirical(values, given))

    def _capabilities(self) -> Capabilities:
        moments = partial(MomentSet.of_points, self.losses, self.weights)
        return super()._capabilities()._replace(moments=moments, refitted=self._resampled)

    def _points(self) -> tuple[Floats, Floats]:
        weights = np.ones(len(self.losses)) if self.weights is None else self.weights
        return self.losses, weights / weights.sum()

    def _picked(self, seed: int, data: Floats) -> Any:
        return random_for(seed, data).integers(len(self.losses), size=len(self.losses))

    def _resampled(self, seed: int) -> "Empirical":
        picked = self._picked(seed, self.losses)
        return Empirical(
            self.losses[picked], None if self.weights is None else self.weights[picked]
        )

    def _curve(self, tails: Floats) -> tuple[Floats, Floats]:
        """Returns some losses, each with the share of the sample that is at least as large."""
        order = np.argsort(self.losses)[::-1]
        weights = np.ones(len(order)) if self.weights is None else self.weights[order]
        shares = np.cumsum(weights) / weights.sum()
        steps = np.searchsorted(shares, np.geomspace(tails[-1], tails[0], _CURVE_POINTS))
        places = np.unique(np.minimum(steps, len(order) - 1))[::-1]
        return self.losses[order[places]], shares[places]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.losses, self.weights)


class WeightedSample(Sample):
    """Independent scenarios from someone else's importance sampler.

    Parameters
    ----------
    losses
        Shape (n,). NaN and infinity are errors.
    log_likelihood_ratios
        Shape (n,): the logarithm of the true density over the sampling density. A scenario weighs
        its ratio over n, which is never rescaled. Minus infinity is a weight of zero.

    Notes
    -----
    Contiguous float64 arrays are read in place, so a later change to them changes the results.
    Their first 65,536 entries are checked here, and all of them by each estimate.

    References
    ----------
    Glynn (1996). Importance sampling for Monte Carlo estimation of quantiles.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> losses = stats.norm(3).rvs(100_000, random_state=1)
    >>> sample = qt.WeightedSample(losses, stats.norm.logpdf(losses) - stats.norm(3).logpdf(losses))
    >>> round(qt.estimate(sample, qt.VaR(0.999)).value, 1)
    3.1
    """

    log_likelihood_ratios: Floats

    def __init__(self, losses: Any, log_likelihood_ratios: Any) -> None:
        values = column("losses", losses)
        ratios = beside("log_likelihood_ratios", log_likelihood_ratios, losses, len(values))
        native = _core.Sample.importance(values, ratios)
        self._set(losses=values, log_likelihood_ratios=ratios, _native=native)

    @property
    def _log_ratios(self) -> Floats:
        return self.log_likelihood_ratios

    def _points(self) -> tuple[Floats, Floats]:
        return self.losses, np.exp(self.log_likelihood_ratios) / len(self.losses)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.losses, self.log_likelihood_ratios)


def column(name: str, values: Any) -> Floats:
    array = _checks.floats(name, values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give a one-dimensional array.")
    return _checks.read_only(array)


def beside(name: str, values: Any, losses: Any, size: int) -> Floats:
    """A column with one entry for each loss."""
    array = column(name, values)
    indexed = all(hasattr(getattr(x, "index", None), "equals") for x in (values, losses))
    if indexed and not values.index.equals(losses.index):
        labels = _labels.distinct(name, values.index)
        wanted = _labels.distinct("losses", losses.index)
        return _checks.read_only(array[_labels.order(name, labels, wanted, "losses")])
    if len(array) != size:
        raise InputError(f"{name} has {len(array)} entries, and losses has {size}; match them.")
    return array


def history_of(losses: Any, weights: Any) -> Empirical:
    """Returns losses that are given oldest first, or an `Empirical` as it is."""
    if not isinstance(losses, Empirical):
        return Empirical(_labels.oldest_first("losses", losses), weights)
    if weights is not None:
        raise InputError(
            "weights are given beside an Empirical, which has its own; leave them out."
        )
    return losses
