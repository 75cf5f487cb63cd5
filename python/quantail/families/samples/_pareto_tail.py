"""Observed losses with a generalised Pareto tail spliced on (peaks over threshold)."""

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats
from quantail.bounds.internal import LEAST_SHAPE, Excesses
from quantail.engine import Capabilities, Exact, LossDistribution, Model
from quantail.errors import FitWarning, InputError
from quantail.factors.internal import random_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST = 10  # excesses, below which two parameters cannot be told apart
_METHODS = {"auto": Exact(), "exact": Exact()}


class ParetoTail(Model):
    """Observed losses, with a generalised Pareto tail above a threshold.

    `fit_tail` returns it. It is a model of one loss, and a severity for `AggregateLoss`.

    Up to `threshold` it is the observed losses. Above it, where `exceedances` of them lie, the
    excess y has P(Y > y) = (1 + shape y / scale) ** (-1 / shape). `sf`, `isf` and `mean` are as in
    SciPy.

    References
    ----------
    Davison and Smith (1990). Models for exceedances over high thresholds. Journal of the Royal
    Statistical Society B 52.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> tail = qt.fit_tail(stats.pareto(2).rvs(20_000, random_state=1), threshold=3)
    >>> round(float(tail.sf(10)), 2)
    0.01
    """

    losses: Floats  # rising
    threshold: float
    shape: float
    scale: float
    exceedances: int

    def __init__(self, losses: Floats, threshold: float, shape: float, scale: float) -> None:
        count = len(losses) - int(np.searchsorted(losses, threshold, side="right"))
        self._set(
            losses=_checks.read_only(losses),
            threshold=threshold,
            shape=shape,
            scale=scale,
            exceedances=count,
        )

    @property
    def _share(self) -> float:
        return self.exceedances / len(self.losses)

    def sf(self, x: Any) -> Floats:
        """P(L > x)."""
        excess = np.maximum(np.asarray(x) - self.threshold, 0) / self.scale
        with np.errstate(divide="ignore"):
            hazard = np.log1p(np.maximum(self.shape * excess, -1)) / self.shape
        body = 1 - np.searchsorted(self.losses, x, side="right") / len(self.losses)
        return np.asarray(np.where(excess > 0, self._share * np.exp(-hazard), body))

    def isf(self, tail: Any) -> Floats:
        """The least x with P(L > x) <= tail."""
        size = len(self.losses)
        above = np.asarray(tail) * size * (1 + 1e-12)
        with np.errstate(divide="ignore", over="ignore"):
            excess = (
                self.scale
                * np.expm1(self.shape * np.log(self._share / np.asarray(tail)))
                / self.shape
            )
        body = self.losses[np.clip(size - 1 - above.astype(int), 0, size - 1)]
        return np.asarray(np.where(above < self.exceedances, self.threshold + excess, body))

    def mean(self) -> float:
        least = min(float(self.losses[0]), self.threshold)
        return least + self._excess(least)

    def mean_excess(self) -> tuple[Floats, Floats]:
        """Each observed loss but the largest few, and the mean excess of those above it."""
        size = len(self.losses)
        above = size - np.searchsorted(self.losses, self.losses, side="right")
        kept = above >= 3
        tops = np.cumsum(self.losses[::-1])
        return self.losses[kept], tops[above[kept] - 1] / above[kept] - self.losses[kept]

    def plot_mean_excess(self, axes: "Axes") -> None:
        """Above a good threshold, the points follow the fitted line."""
        losses, excesses = self.mean_excess()
        axes.plot(losses, excesses, ".", markersize=3, label="observed")
        axes.axvline(self.threshold, color="black", linestyle=":", label="threshold")
        if self.shape < 1:
            ends = np.array([self.threshold, losses.max()])
            fitted = (self.scale + self.shape * (ends - self.threshold)) / (1 - self.shape)
            axes.plot(ends, fitted, label=f"fitted, shape {self.shape:.3g}")
        axes.set(xlabel="loss", ylabel="mean excess over it")

    def _excess(self, x: float) -> float:
        """E max(L - x, 0)."""
        if self.shape >= 1:
            return math.inf
        start = max(x, self.threshold)
        mean = start - x + (self.scale + self.shape * (start - self.threshold)) / (1 - self.shape)
        body = self.losses[np.searchsorted(self.losses, x) : len(self.losses) - self.exceedances]
        return float(self.sf(start)) * mean + float((body - x).sum()) / len(self.losses)

    def _capabilities(self) -> Capabilities:
        return Capabilities(_METHODS, partial(_Spliced, self), refitted=self._redrawn)

    @cached_property
    def _excesses(self) -> Excesses:
        sizes = self.losses[::-1][: self.exceedances] - self.threshold
        return Excesses(self.threshold, sizes, np.ones(len(sizes)), self._share, capped=False)

    def _redrawn(self, seed: int) -> "ParetoTail":
        """Resamples the losses, and draws the shape and the scale from their likelihood."""
        random, size = random_for(seed, self.losses), len(self.losses)
        losses = np.repeat(
            self.losses, np.bincount(random.integers(size, size=size), minlength=size)
        )
        return ParetoTail(losses, self.threshold, *self._excesses.likely_tail(random))

    def __repr__(self) -> str:
        return (
            f"ParetoTail(threshold={self.threshold:.6g}, shape={self.shape:.4g}, "
            f"scale={self.scale:.4g}, {self.exceedances:,} of {len(self.losses):,} above)"
        )


class _Spliced(LossDistribution):
    def __init__(self, tail: ParetoTail) -> None:
        self._tail = tail
        self.location, self.scale = tail.threshold, tail.scale
        self.tail_index = 1 / tail.shape if tail.shape > 0 else math.inf

    def survival(self, x: Floats) -> Floats:
        return self._tail.sf(x)

    def quantile(self, level: float) -> float:
        return float(self._tail.isf(1 - level))

    def es(self, level: float, var: float) -> float:
        return var + self._tail._excess(var) / (1 - level)


def fit_tail(losses: Any, threshold: float | None = None) -> ParetoTail:
    r"""Fits a generalised Pareto distribution (GPD) to the peaks over a threshold.

    Parameters
    ----------
    losses
        Shape (n,). NaN is an error.
    threshold
        By default it leaves 5% of the losses above it, or 50 if that is more, but no more than a
        fifth.

    Returns
    -------
    ParetoTail
        A model of one loss, which is also a severity.

    Notes
    -----
    The fit is by maximum likelihood, with the shape above -1/2. For an excess y,

    .. math:: P(Y > y) = (1 + \mathrm{shape} \cdot y / \mathrm{scale})^{-1 / \mathrm{shape}}

    References
    ----------
    Davison and Smith (1990). Models for exceedances over high thresholds. Journal of the Royal
    Statistical Society B 52.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> tail = qt.fit_tail(stats.pareto(2).rvs(20_000, random_state=1), threshold=3)
    >>> round(tail.shape, 1)
    0.5
    """
    data = _checks.finite_floats("losses", losses)
    if data.ndim != 1 or len(data) == 0:
        raise InputError(f"losses has shape {data.shape}; give a one-dimensional array.")
    data = np.sort(data)
    if threshold is None:
        threshold = float(data[-1 - min(max(len(data) // 20, 50), len(data) // 5)])
    threshold = _checks.number("threshold", threshold)
    excesses = data[data > threshold] - threshold
    if len(excesses) < _FEWEST:
        raise InputError(
            f"{len(excesses)} losses lie above the threshold {threshold:g}, and a tail needs "
            f"{_FEWEST}; give a lower threshold, or more losses."
        )
    shape, scale = _most_likely(excesses)
    # Losses that were capped at a limit pile up at their largest value.
    if (capped := int((excesses == excesses[-1]).sum())) >= max(3, 0.02 * len(excesses)):
        _warnings.warn(
            FitWarning(
                f"{capped:,} losses equal the largest, {data[-1]:g}, as under a policy limit. "
                "The fit takes them at face value, so its tail is too light for uncapped losses."
            )
        )
    if shape < LEAST_SHAPE + 0.01:
        _warnings.warn(
            FitWarning("the fitted shape stopped at its limit, -0.5: the losses look bounded.")
        )
    return ParetoTail(data, threshold, shape, scale)


def _most_likely(excesses: Floats) -> tuple[float, float]:
    """Given shape / scale, the best shape is a mean of logarithms. Grids close in on that ratio."""
    unit = float(excesses[-1])
    y = excesses / unit
    low, high = -8.0, 3 - math.log(np.median(y)) * 2  # log(1 + ratio)
    for points in (17, 9, 9, 9, 9):
        places = low + (high - low) / (points - 1) * np.arange(points)
        ratios = np.expm1(places + 1e-9)
        shapes = np.log1p(ratios[:, None] * y).sum(axis=1) / len(y)
        likelihood = np.where(shapes < LEAST_SHAPE, -np.inf, -np.log(shapes / ratios) - shapes)
        best = int(likelihood.argmax())
        low, high = places[max(best - 1, 0)], places[min(best + 1, points - 1)]
    ratio = ratios[best]
    if 0 < best < points - 1 and np.isfinite(likelihood[best - 1]):  # the top of a parabola
        left, middle, right = likelihood[best - 1 : best + 2]
        ratio = math.expm1(
            places[best] + (high - low) / 4 * (left - right) / (left - 2 * middle + right - 1e-300)
        )
    shape = float(np.log1p(ratio * y).mean())
    return shape, shape / float(ratio) * unit
