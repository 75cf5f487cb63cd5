"""Books with several states, pools, shorts and stresses, by routes that share no code with ours."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import fft, special, stats

import quantail as qt

# Standard & Poor's one-year transitions in percent, as Gupton, Finger and Bhatia (1997) print them.
STATES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"]
PRINTED = [
    [90.81, 8.33, 0.68, 0.06, 0.12, 0, 0, 0],
    [0.70, 90.65, 7.79, 0.64, 0.06, 0.14, 0.02, 0],
    [0.09, 2.27, 91.05, 5.52, 0.74, 0.26, 0.01, 0.06],
    [0.02, 0.33, 5.95, 86.93, 5.30, 1.17, 0.12, 0.18],
    [0.03, 0.14, 0.67, 7.73, 80.53, 8.84, 1.00, 1.06],
    [0, 0.11, 0.24, 0.43, 6.48, 83.46, 4.07, 5.20],
    [0.22, 0, 0.22, 1.30, 2.38, 11.24, 64.86, 19.79],
]
TRANSITIONS = {
    rating: dict(zip(STATES, row, strict=True))
    for rating, row in zip(STATES, PRINTED, strict=False)
}
MATRIX = np.array(PRINTED) / 100
MATRIX[range(7), range(7)] += 1 - MATRIX.sum(axis=1)


@dataclass
class Lattice:
    """Rows of obligors in two sectors, whose losses in each state are whole numbers.

    `chances` and `losses` have a column for each state, from the best to the worst.
    """

    chances: np.ndarray
    losses: np.ndarray
    count: np.ndarray
    correlation: np.ndarray
    sector: np.ndarray
    between: float = 1.0
    df: float = math.inf
    stress: dict = field(default_factory=dict)

    def _axis(self, upper, size):
        """Nodes of a standard normal variable under `upper`, with their probabilities."""
        top = np.minimum(upper, 7.5)[..., None]
        bottom = np.minimum(top - 2.5, -7.5)
        places, weights = np.polynomial.legendre.leggauss(size)
        nodes = bottom + (top - bottom) * (places + 1) / 2
        return nodes, weights * (top - bottom) / 2 * stats.norm.pdf(nodes)

    def nodes(self):
        """Each sector's factor, the shock and the weight."""
        ends = [special.ndtri(self.stress.get(k, 1)) for k in (0, 1)]
        shared = self.between == 1
        alone = shared and math.isinf(self.df)
        first, weights = self._axis(
            np.array(min(ends) if shared else ends[0]), 600 if alone else 110
        )
        second = first
        if not shared:
            noise = math.sqrt(1 - self.between**2)
            own, masses = self._axis((ends[1] - self.between * first) / noise, 70)
            second = (self.between * first[:, None] + noise * own).ravel()
            first, weights = np.repeat(first, 70), (weights[:, None] * masses).ravel()
        factors, shock = np.column_stack([first, second]), np.ones(len(first))
        if math.isfinite(self.df):
            normals, masses = self._axis(np.array(np.inf), 90)
            shocks = np.sqrt(stats.chi2.isf(special.ndtr(-normals), self.df) / self.df)
            factors, shock = np.repeat(factors, 90, axis=0), np.tile(shocks, len(first))
            weights = np.outer(weights, masses).ravel()
        kept = weights > 1e-12 * weights.sum()
        return factors[kept], shock[kept], weights[kept] / weights[kept].sum()

    def solve(self):
        """Returns the losses, their probabilities, and each row's mean loss on each of them."""
        least, most = (int(self.count @ end(self.losses, axis=1)) for end in (np.min, np.max))
        size = fft.next_fast_len(most - least + 1)
        turns = np.exp(-2j * np.pi / size * self.losses[..., None] * np.arange(size // 2 + 1))
        worse = np.minimum(np.cumsum(self.chances[:, ::-1], axis=1)[:, -2::-1], 1)
        bounds = (stats.norm if math.isinf(self.df) else stats.t(self.df)).ppf(worse)
        bounds[worse == 0] = -np.inf
        loading, noise = np.sqrt(self.correlation)[:, None], np.sqrt(1 - self.correlation)[:, None]
        whole, parts = np.zeros(turns.shape[2], complex), np.zeros(turns[:, 0].shape, complex)
        falls = (1 - turns.real).reshape(-1, len(whole))
        for factors, shock, weight in zip(*self.nodes(), strict=True):
            under = special.ndtr((bounds * shock - loading * factors[self.sector, None]) / noise)
            states = -np.diff(np.pad(under, [(0, 0), (1, 1)], constant_values=(1, 0)))
            # Where many obligors move, the transform is negligible at most frequencies.
            stays = self.count * (states * (self.losses == 0)).sum(axis=1)
            live = np.flatnonzero((stays[:, None] * states).ravel() @ falls < 40 + np.log(weight))
            each, slopes = (
                np.stack([states, states * self.losses], 1) @ turns[..., live]
            ).swapaxes(0, 1)
            product = weight * np.prod(each ** self.count[:, None], axis=0)
            whole[live] += product
            parts[:, live] += slopes * product / (each + 1e-300)
        values = np.arange(least, most + 1)
        masses, means = (fft.irfft(x, size)[..., values % size] for x in (whole, parts))
        return Solved(values, masses, means * self.count[:, None])

    def model(self):
        arguments = {
            "asset_correlation": self.correlation,
            "sector": self.sector,
            "df": self.df,
            "count": self.count,
            "sector_correlation": self.between if self.between < 1 else None,
        }
        if self.losses.shape[1] == 2:
            book = qt.CreditPortfolio(
                self.losses[:, 1] * self.count, self.chances[:, 1], **arguments
            )
        else:
            ratings = [STATES[np.abs(MATRIX - row).sum(axis=1).argmin()] for row in self.chances]
            values = (1000 - self.losses) * self.count[:, None]
            book = qt.MigrationPortfolio(ratings, values, TRANSITIONS, **arguments)
        return book.given(self.stress) if self.stress else book


@dataclass
class Solved:
    values: np.ndarray
    masses: np.ndarray
    means: np.ndarray

    @property
    def expected_loss(self):
        return self.values @ self.masses

    def above(self, loss):
        return self.masses[self.values > loss].sum()

    def var(self, level):
        return self.values[np.argmax(1 - np.cumsum(self.masses) <= 1 - level + 1e-13)]

    def es_parts(self, level):
        var = self.var(level)
        at, lacking = self.values == var, 1 - level - self.above(var)
        beyond = self.means[:, self.values > var].sum(axis=1)
        return (beyond + lacking * self.means[:, at][:, 0] / self.masses[at][0]) / (1 - level)

    def of(self, measure):
        if isinstance(measure, qt.TailProbability):
            return self.above(measure.threshold)
        return (
            self.var(measure.level)
            if isinstance(measure, qt.VaR)
            else self.es_parts(measure.level).sum()
        )


def random_lattice(rng, *, large):
    """A `large` book has many small obligors, and so a smooth tail."""
    rows = int(rng.integers(2, 7))
    count = rng.integers(60, 160, rows) if large else rng.choice([1, 1, 2, 5, 40], rows)
    sizes = rng.integers(1, 4, rows) * np.where(rng.random(rows) < 0.2, -1, 1)
    sizes[0] = abs(sizes[0])
    if rng.random() < 0.6:
        rating = rng.integers(1, 7, rows)
        prices = -np.cumsum(rng.integers(0, [1, 2, 2, 2, 2, 3, 3, 2], (rows, 8)), axis=1)
        prices[:, -1] -= rng.integers(2, 8, rows)
        chances, losses = MATRIX[rating], prices[range(rows), rating][:, None] - prices
        sizes = np.sign(sizes) if large else sizes
    else:
        pd = np.exp(rng.uniform(math.log(1e-3), math.log(0.15), rows))
        chances, losses = np.column_stack([1 - pd, pd]), np.outer(rng.integers(1, 6, rows), [0, 1])
    book = Lattice(
        chances, losses * sizes[:, None], count, rng.uniform(0.05, 0.45, rows), np.arange(rows) % 2
    )
    if (kind := rng.integers(3)) == 1:
        book.between = rng.uniform(-0.3, 0.8)
    elif kind == 2:
        book.df = rng.uniform(3, 15)
    if rng.random() < 0.4:
        book.stress = {k: 10 ** rng.uniform(-2.5, -0.5) for k in range(rng.integers(1, 3))}
    return book


def plain_losses(rng, size, terms, obligor, *, together, df=math.inf):
    """Draws each loan's loss under one factor, with beta LGDs that may move with it."""
    exposure, pd, lgd, sd, correlation, moving = terms
    factor = rng.normal(size=(size, 1))
    assets = (
        np.sqrt(correlation) * factor
        + np.sqrt(1 - correlation) * rng.normal(size=(size, obligor.max() + 1))[:, obligor]
    )
    law = stats.norm if math.isinf(df) else stats.t(df)
    shock = 1 if math.isinf(df) else np.sqrt(rng.chisquare(df, (size, 1)) / df)
    scenario, loan = np.nonzero(assets < law.ppf(pd) * shock)
    draws = scenario * len(pd) + (obligor[loan] if together else loan)
    places = np.unique(draws, return_inverse=True)[1]
    share, random = lgd[loan], sd[loan] > 0
    sharpness = (share * (1 - share))[random] / sd[loan][random] ** 2 - 1
    uniforms = rng.random(len(loan))[places][random]
    share[random] = special.betaincinv(
        share[random] * sharpness, (1 - share[random]) * sharpness, uniforms
    )
    share = special.ndtr(
        (special.ndtri(share) - np.sqrt(moving) * factor[scenario, 0]) / np.sqrt(1 - moving)
    )
    losses = np.zeros((size, len(pd)))
    losses[scenario, loan] = exposure[loan] * share
    return losses
