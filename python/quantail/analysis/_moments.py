"""The moments of a model's loss: exact where they can be, and else simulated with their error."""

import math
from dataclasses import dataclass, field

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.analysis import _series
from quantail.models import (
    GBM,
    AggregateLoss,
    DeltaGamma,
    Discrete,
    LinearPortfolio,
    Model,
    OptionBook,
)
from quantail.models._paths import PathModel

_SECTIONS = 16  # independent parts of a simulation, for the jackknife
_PATHS, _SOBOL_POINTS = 1 << 12, 1 << 13  # in each


@dataclass(frozen=True)
class MomentSet:
    """E ((L - loc) / scale)^k for k = 1, 2 and so on, as far as they exist."""

    loc: float
    scale: float
    values: list[float]
    # If they are simulated, the same with each section left out in turn.
    jackknife: list[list[float]] = field(default_factory=list)

    @classmethod
    def of_points(cls, losses: Floats, weights: Floats | None, order: int) -> "MomentSet":
        """Rows of a matrix are independent sections."""
        loc = float(np.average(losses, weights=weights))
        scale = math.sqrt(np.average((losses - loc) ** 2, weights=weights)) or 1.0
        standard = (losses - loc) / scale
        power = np.ones_like(standard) if weights is None else weights.copy()
        rows = [power.sum(axis=-1)]
        rows += [np.multiply(power, standard, out=power).sum(axis=-1) for _ in range(order)]
        sums = np.reshape(rows, (order + 1, -1))
        whole = sums.sum(axis=1)
        others = (whole - sums.T) if losses.ndim == 2 else []
        return cls(
            loc, scale, (whole[1:] / whole[0]).tolist(), [(s[1:] / s[0]).tolist() for s in others]
        )


def moments_of(model: Model, order: int, seed: int, threads: int | None) -> MomentSet | None:
    """Up to `order`, or nothing if the model offers none."""
    if isinstance(model, Discrete):
        return MomentSet.of_points(model.losses, model.probabilities, order)
    if isinstance(model, LinearPortfolio):
        slope = np.array([model._scale])
        return _quadratic(model._location, slope, np.zeros(1), model.factors.df, order)
    if isinstance(model, DeltaGamma):
        form = model._diagonal[0]
        return _quadratic(
            form.constant, np.array(form.linear), np.array(form.quadratic), form.df, order
        )
    if isinstance(model, OptionBook):
        return _book(model, order, seed)
    if isinstance(model, AggregateLoss):
        return _compound(model, order)
    if isinstance(model, GBM) and model._lognormal:
        return _lognormal(model, order)
    if isinstance(model, PathModel):
        plain = _core.PathSampler.plain(model._native())
        return MomentSet.of_points(
            plain.draw(seed, 0, _SECTIONS, _PATHS, threads or 0)[0], None, order
        )
    return None


def _existing(order: int, tail_index: float) -> int:
    return max(math.ceil(min(order + 1, tail_index)) - 1, 0)


def _quadratic(
    constant: float, slopes: Floats, squares: Floats, df: float, order: int
) -> MomentSet | None:
    """The loss is constant + A / sqrt(V) + B / V, with A linear and B quadratic in normal draws."""
    if not (scale := math.hypot(*slopes, *squares)):
        return None
    order = _existing(order, df / 2 if squares.any() else df)
    slopes, squares = slopes / scale, squares / scale
    # The series in s and t of log E exp(s A + t B).
    logs = np.zeros((order + 3, order + 1))
    for j in range(order + 1):
        logs[2, j] = (slopes**2 * (2 * squares) ** j).sum() / 2
        logs[0, j] = ((2 * squares) ** j).sum() / (2 * j) if j else 0
    if math.isinf(df) and order:  # without the mean, the moments keep more digits
        constant, logs[0, 1] = constant + scale * logs[0, 1], 0
    joint = _series.exp_of_two(logs)

    def precision(power: float) -> float:
        """E V^-power."""
        if math.isinf(df) or 2 * power >= df:  # the second has a coefficient of 0
            return 1.0
        return float((df / 2) ** power * math.exp(_core.log_gamma_ratio(df / 2 - power, df / 2)))

    values = [
        math.factorial(k) * sum(joint[i, k - i] * precision(k - i / 2) for i in range(k + 1))
        for k in range(1, order + 1)
    ]
    return MomentSet(constant, scale, list(map(float, values)))


def _lognormal(model: GBM, order: int) -> MomentSet:
    """By the trapezoidal rule, which for a normal weight converges faster than any power."""
    deviation = model.volatility * math.sqrt(model.horizon)
    # Higher ones lie beyond the normal density's range in doubles.
    order = min(order, int(25 / deviation)) if deviation else order
    draws = np.arange(-12, 12 + order * deviation, 0.05)
    logs = model.drift * model.horizon + deviation * (draws - deviation / 2)
    return MomentSet.of_points(-model.x0 * np.expm1(logs), np.exp(-draws * draws / 2), order)


def _compound(model: AggregateLoss, order: int) -> MomentSet | None:
    """The total's cumulant generating function is the count's, of the payment's."""
    count, loss = model._count, model._native
    # A count's power tail is cut off, which its last finite moment would show.
    order = _existing(order, min(loss.tail_index, count.tail_index - 1))
    if order < 2 or loss.mean_count == 0:
        return None
    least = min(loss.payment_quantile(1), 0)
    mean = least + loss.payment_excess(least)
    if not (unit := loss.payment_excess(mean) or abs(mean)):
        return None
    cumulants = _series.log(_payment_series(loss, mean, unit, order))
    cumulants[1] += mean / unit
    growth = _series.exp(cumulants)
    growth[0] = 0  # E exp(t payment) - 1
    total, p = count.fixed * cumulants, count.probability
    if count.table is not None:
        counts = MomentSet.of_points(np.arange(len(count.table), dtype=float), count.table, order)
        own = _series.log(np.append(1, counts.values) / _series.factorials(order))
        total += counts.loc * cumulants + _series.compose(own, counts.scale * cumulants)
    elif count.family == "poisson":
        total += count.size * growth
    elif count.family != "none":
        sign, weight = (1, p) if count.family == "binom" else (-1, (p - 1) / p)
        total += sign * count.size * _series.log(np.append(1, weight * growth[1:]))
    if not (deviation := math.sqrt(max(2 * total[2], 0))):
        return None
    loc, total[1] = unit * total[1], 0
    standard = _series.exp(total / deviation ** np.arange(order + 1)) * _series.factorials(order)
    return MomentSet(float(loc), unit * deviation, standard[1:].tolist())


def _payment_series(loss: _core.AggregateLoss, mean: float, unit: float, order: int) -> Floats:
    """That of E exp(t (payment - mean) / unit), from the stop-loss transform on each side."""
    step, series = 0.005, np.zeros(order + 1)
    series[0] = 1
    least = loss.payment_quantile(1)
    for side, furthest in (1, math.exp(30)), (-1, (mean - least) / unit):
        distances = np.exp(np.arange(-20, math.log(max(furthest, 1e-8)), step))
        excesses = np.array([loss.payment_excess(mean + side * unit * x) for x in distances]) / unit
        heights = excesses if side > 0 else np.maximum(excesses - distances, 0)
        for k in range(2, order + 1):
            terms = (side * distances) ** (k - 2) * distances * heights
            rest = terms[-1] / (loss.tail_index - k) if side > 0 else 0  # of a power tail
            series[k] += (step * terms.sum() + rest) / math.factorial(k - 2)
    return series


def _book(book: OptionBook, order: int, seed: int) -> MomentSet | None:
    """By scrambled Sobol points. Under t factors, half of them draw the chi-square variable with
    so few degrees of freedom that the highest power's terms are bounded."""
    from scipy import special
    from scipy.stats import qmc

    law, df = book.factors, book.factors.df
    if math.isfinite(df) and book._unbounded:
        order = _existing(order, df if book.returns == "simple" else 0)
    rank = law._root.shape[1]
    if order < 2 or rank == 0:
        return None
    size = _SOBOL_POINTS if rank <= 100 else _SOBOL_POINTS // 4
    losses, weights = np.empty((_SECTIONS, size)), np.ones((_SECTIONS, size))
    for k in range(_SECTIONS):
        points = qmc.Sobol(rank + 1, seed=np.random.default_rng([seed, k])).random(size) + 2**-32
        moves = np.einsum("nk,dk->nd", special.ndtri(points[:, 1:]), law._root)
        if math.isfinite(df):
            shapes = df / 2, max(df - order, min(df, 0.1)) / 2
            tails = np.abs(2 * points[:, 0] - 1)
            gammas = special.gammaincinv(np.where(points[:, 0] < 0.5, *shapes), tails) + 1e-25
            logs = (shapes[1] - shapes[0]) * np.log(gammas) + _core.log_gamma_ratio(*shapes)
            weights[k] = special.expit(-logs)
            moves *= np.sqrt(df / 2 / gammas)[:, None]
        losses[k] = book._loss(np.ascontiguousarray(moves + law.mean))
    return MomentSet.of_points(losses, weights, order)
