"""The script: what a good quant writes in NumPy in an afternoon. And plain Monte Carlo, beside it.

For a book it is a ladder of each underlying's P&L, Sobol points and the delta-gamma tilt of
Glasserman, Heidelberger and Shahabuddin (2002). For a tape it is Sobol points with a mean shift.
Neither gives an error bar.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import gammaincinv, ndtr, ndtri, stdtrit
from scipy.stats import qmc

from untuned import HORIZON, RATE, SPOT, Desk

_IN_CACHE = 30_000  # numbers in one chunk
_LADDER_RUNGS, _LADDER_REACH = 400, 4.5  # even in asinh(deviations)


def weighted_var(losses: Any, weights: Any, tail: float) -> float:
    order = np.argsort(-losses)
    return float(losses[order][np.searchsorted(np.cumsum(weights[order]), tail * len(losses))])


def sobol_normals(rng: np.random.Generator, n: int, size: int, axis: Any) -> Any:
    """The first coordinate, which is the most even, is reflected onto `axis`."""
    points = ndtri(qmc.Sobol(size, seed=rng).random(n).clip(1e-12, 1 - 1e-12))
    mirror = axis / np.linalg.norm(axis) - np.eye(size)[0]
    return points - np.outer(points @ mirror, 2 * mirror / (mirror @ mirror + 1e-300))


def precisions(normals: Any, df: float) -> Any:
    """Chi-square variables over their degrees of freedom, from a table."""
    if math.isinf(df):
        return np.ones(len(normals))
    nodes = np.linspace(-7, 7, 600)
    return np.exp(np.interp(normals, nodes, np.log(gammaincinv(df / 2, ndtr(nodes)) * 2 / df)))


class Pricer:
    """With `ladders`, it reads each underlying's P&L from a table where that is quicker."""

    def __init__(self, desk: Desk, *, ladders: bool) -> None:
        self.desk, self.size = desk, len(desk.shares)
        self.deviations = np.sqrt(desk.cov.diagonal())
        # A put is a call by parity, so options on the same terms are priced once.
        terms = np.column_stack([desk.underlyings, desk.strikes, desk.expiries, desk.volatilities])
        terms, places = np.unique(terms, axis=0, return_inverse=True)
        self.terms, self.quantities = terms.T, np.bincount(places.ravel(), desk.quantities)
        self.underlyings, puts = terms[:, 0].astype(int), desk.quantities * ~desk.calls
        self.shares = desk.shares - np.bincount(desk.underlyings, puts)
        owed = puts @ (desk.strikes * np.exp(-RATE * desk.expiries))
        today = self._values(np.zeros((1, len(desk.cov))), 0).sum()
        self.today, self.table = today - owed * math.expm1(RATE * HORIZON), None
        if ladders and not desk.moving and len(terms) > 2 * self.size:
            rungs = np.sinh(np.linspace(-_LADDER_REACH, _LADDER_REACH, _LADDER_RUNGS))
            values = self._values(np.outer(rungs, self.deviations), HORIZON).T.ravel()
            self.table = values, np.diff(values, append=0)

    def _values(self, moves: Any, elapsed: float) -> Any:
        _, strikes, expiries, volatilities = self.terms
        spots, left = np.maximum(SPOT * (1 + moves[:, : self.size]), 1e-300), expiries - elapsed
        deviations, owed = volatilities * np.sqrt(left), strikes * np.exp(-RATE * left)
        if self.desk.moving:
            deviations = deviations * np.exp(moves[:, self.size :])[:, self.underlyings]
        prices = spots[:, self.underlyings]
        d1 = np.log(prices / owed) / deviations + deviations / 2
        calls = (prices * ndtr(d1) - owed * ndtr(d1 - deviations)) * self.quantities
        starts = np.searchsorted(self.underlyings, np.arange(self.size))
        return np.add.reduceat(calls, starts, axis=1) + spots * self.shares

    def _chunk(self, moves: Any) -> Any:
        if self.table is None:
            return self.today - self._values(moves, HORIZON).sum(axis=1)
        places = (np.arcsinh(moves / self.deviations) / _LADDER_REACH + 1) * (_LADDER_RUNGS - 1) / 2
        places = places.clip(0, _LADDER_RUNGS - 1.001) + _LADDER_RUNGS * np.arange(self.size)
        cells, (values, rises) = places.astype(np.intp), self.table
        return self.today - (values.take(cells) + (places - cells) * rises.take(cells)).sum(axis=1)

    def __call__(self, moves: Any) -> Any:
        rows = max(_IN_CACHE // (self.size if self.table else len(self.quantities)), 1)
        return np.concatenate(
            [self._chunk(moves[k : k + rows]) for k in range(0, len(moves), rows)]
        )


def _root_of(desk: Desk) -> Any:
    return np.linalg.cholesky(desk.cov * (1 - 2 / desk.df))


def plain_book_losses(desk: Desk, price: Pricer, n: int, rng: np.random.Generator) -> Any:
    moves = rng.standard_normal((n, len(desk.cov))) @ _root_of(desk).T
    if math.isfinite(desk.df):
        moves /= np.sqrt(rng.chisquare(desk.df, (n, 1)) / desk.df)
    return price(moves)


def book_var(desk: Desk, tail: float, n: int, seed: int) -> float:
    rng, price, df = np.random.default_rng(seed), Pricer(desk, ladders=True), desk.df
    aim = np.quantile(plain_book_losses(desk, price, 2048, rng), 1 - tail)
    bumps, root = 2 * price.deviations, _root_of(desk)
    flat, up, down = price(0 * bumps[None]), price(np.diag(bumps)), price(-np.diag(bumps))
    squares, turn = np.linalg.eigh(root.T * ((up + down - 2 * flat) / (2 * bumps**2)) @ root)
    root = root @ turn
    slopes = ((up - down) / (2 * bumps)) @ root

    def tilt(theta: float) -> tuple[Any, float]:
        variances = 1 / (1 - 2 * theta * squares)
        return variances, theta * (theta * slopes**2 @ variances / 2 - (aim - flat[0]))

    def log_transform(theta: float) -> float:
        variances, drift = tilt(theta)
        mixed = drift if math.isinf(df) else -df / 2 * math.log(max(1 - 2 * drift / df, 1e-300))
        return float(mixed + np.log(variances).sum() / 2)

    most = min(0.499 / max(squares.max(), 1e-300), 8 / math.hypot(*slopes, *squares, *squares))
    best = optimize.minimize_scalar(log_transform, bounds=(0, most), options={"xatol": most / 400})
    theta = 0.85 * best.x  # a little short, since the guide is not the loss
    variances, drift = tilt(theta)
    order = np.argsort(-(2 * squares**2 + slopes**2 * variances) * variances**2)
    root, slopes, variances = root[:, order], slopes[order], variances[order]
    # Under t factors, the chi-square variable takes the second coordinate.
    axis = np.insert(slopes * variances**1.5, 1, 0)
    points = sobol_normals(rng, n, len(axis), axis)
    shrinking, normals = 1 / (1 - 2 * drift / df), np.delete(points, 1, axis=1)
    own = shrinking * precisions(points[:, 1], df)
    tilted = normals * np.sqrt(variances) + np.outer(np.sqrt(own), theta * slopes * variances)
    logs = ((normals**2 - tilted**2).sum(axis=1) + np.log(variances).sum()) / 2
    if math.isfinite(df):
        logs += df / 2 * (math.log(shrinking) + own * (1 / shrinking - 1))
    return weighted_var(price(tilted @ root.T / np.sqrt(own)[:, None]), np.exp(logs), tail)


class Defaults:
    """A tape's losses given its factors, with a chance of default for each distinct risk."""

    def __init__(self, tape: dict[str, Any]) -> None:
        self.tape, self.df = tape, tape.get("df", math.inf)
        terms = np.column_stack([tape["pd"], tape["asset_correlation"], tape["sector"]])
        risks, places = np.unique(terms, axis=0, return_inverse=True)
        (pds, correlations, sectors), self.places = risks.T, places.ravel()
        self.sectors, own = sectors.astype(int), np.sqrt(1 - correlations)
        self.thresholds = (ndtri(pds) if math.isinf(self.df) else stdtrit(self.df, pds)) / own
        self.slopes, count = np.sqrt(correlations) / own, self.sectors.max() + 1
        self.root = np.linalg.cholesky(np.where(np.eye(count), 1, tape["sector_correlation"]))
        self.dimension = count + math.isfinite(self.df)

    def _distances(self, points: Any) -> Any:
        indices = points[:, : len(self.root)] @ self.root.T
        shocks = np.sqrt(precisions(-points[:, -1], self.df))[:, None]
        return self.thresholds * shocks + self.slopes * indices[:, self.sectors]

    def _chunk(self, distances: Any, rng: np.random.Generator) -> Any:
        shape, tape = (len(distances), len(self.places)), self.tape
        if 3 * len(self.slopes) < len(self.places):
            defaulted = rng.random(shape) < ndtr(distances).take(self.places, axis=1)
        else:
            defaulted = rng.standard_normal(shape) < distances.take(self.places, axis=1)
        scenarios, loans = np.divmod(np.flatnonzero(defaulted), shape[1])
        lgd = tape["lgd"][loans]
        if tape["lgd_sd"].any():
            sizes = lgd * (1 - lgd) / tape["lgd_sd"][loans] ** 2 - 1
            lgd = rng.beta(lgd * sizes, (1 - lgd) * sizes)
        return np.bincount(scenarios, tape["exposure"][loans] * lgd, shape[0])

    def losses(self, points: Any, rng: np.random.Generator) -> Any:
        rows = max(3 * _IN_CACHE // len(self.places), 1)
        blocks = np.split(points, range(256, len(points), 256))
        return np.concatenate(
            [
                self._chunk(chunk, rng)
                for distances in map(self._distances, blocks)
                for chunk in np.split(distances, range(rows, len(distances), rows))
            ]
        )

    def shift(self, tail: float) -> Any:
        """The point at that tail's distance with the largest mean loss, by fixed-point steps."""
        sizes = np.bincount(self.places, self.tape["exposure"] * self.tape["lgd"])
        point, bumps = np.zeros(self.dimension), 0.01 * np.eye(self.dimension + 1, self.dimension)
        for _ in range(3):
            *bumped, flat = ndtr(self._distances(point + bumps)) @ sizes
            slopes = np.subtract(bumped, flat)
            point = -ndtri(tail) * slopes / np.linalg.norm(slopes)
        return point


def tape_var(tape: dict[str, Any], tail: float, n: int, seed: int) -> float:
    rng, defaults = np.random.default_rng(seed), Defaults(tape)
    shift = defaults.shift(tail)
    points = sobol_normals(rng, n, len(shift), shift)
    weights = np.exp(-points @ shift - shift @ shift / 2)
    return weighted_var(defaults.losses(points + shift, rng), weights, tail)
