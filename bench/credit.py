"""Credit portfolios, beside plain Monte Carlo in NumPy and in Numba, on one thread."""

import math
import time
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

import quantail as qt
from models import bank
from quantail._checks import Floats
from timing import best_times, duration, heading, in_new_process, row

VAR = qt.VaR(0.999)
BANK = bank()
SEEDS = 100  # fix our variance to 14%
ROUNDS = 5  # in which the sizes take turns


class Peer:
    """A chance for each grade and sector, a uniform for each loan, a beta for each default."""

    def __init__(self) -> None:
        terms = np.column_stack([ndtri(BANK["pd"]), BANK["asset_correlation"], BANK["sector"]])
        classes, places = np.unique(terms, axis=0, return_inverse=True)
        self.places, (thresholds, correlations, sectors) = places.ravel(), classes.T
        root = np.linalg.cholesky(0.5 + 0.5 * np.eye(20))[sectors.astype(int)]
        self.offsets = thresholds / np.sqrt(1 - correlations)
        self.slopes = root * np.sqrt(correlations / (1 - correlations))[:, None]
        self.a, self.b = 3 * BANK["lgd"], 3 * (1 - BANK["lgd"])

    def chances(self, generator: np.random.Generator, n: int) -> Any:
        return ndtr(self.offsets - generator.standard_normal((n, 20)) @ self.slopes.T)

    def numpy(self, n: int) -> Floats:
        generator, losses, size = np.random.default_rng(1), [], 20  # chunks that stay in cache
        for _ in range(n // size):
            chances = self.chances(generator, size).take(self.places, axis=1)
            scenario, loan = np.divmod(
                np.flatnonzero(generator.random(chances.shape) < chances), len(self.places)
            )
            lost = BANK["exposure"][loan] * generator.beta(self.a[loan], self.b[loan])
            losses.append(np.bincount(scenario, lost, size))
        return np.concatenate(losses)

    def numba(self, n: int) -> Any:
        from numba_peers import credit_losses

        generator = np.random.default_rng(1)
        return credit_losses(
            generator, self.chances(generator, n), self.places, BANK["exposure"], self.a, self.b
        )


def race() -> None:
    def ours(seed: int = 1) -> float:
        return qt.estimate(
            qt.CreditPortfolio(**BANK), VAR, seed=seed, threads=1, progress=False
        ).value

    model, peer, n = qt.CreditPortfolio(**BANK), Peer(), 10_000
    for losses in peer.numpy(n), peer.numba(n):
        assert abs(losses.mean() - model.expected_loss) < 5 * losses.std() / math.sqrt(n)
    values = [qt.estimate(model, VAR, seed=seed, progress=False).value for seed in range(SEEDS)]
    variance = float(np.var(values, ddof=1))
    # That of one plain scenario is tail (1 - tail) over the squared density at the VaR.
    low, high = qt.estimate(model, [qt.VaR(0.9989), qt.VaR(0.9991)], n=1e6, seed=1, progress=False)
    plain = 0.001 * 0.999 * ((high.value - low.value) / 0.0002) ** 2
    mine, *theirs = best_times(ours, lambda: peer.numpy(n), lambda: peer.numba(n), rounds=5)
    heading("10,000 loans in 20 sectors", "NumPy", "Numba")
    row("a scenario", mine / 100_000, *(seconds / n for seconds in theirs))
    row(
        f"the 0.999 VaR to a standard error of {variance**0.5:.2f}",
        mine,
        *(seconds / n * plain / variance for seconds in theirs),
    )


def variance_ratios() -> None:
    k = np.arange(1000)
    loadings = np.column_stack([np.full(1000, 2), np.eye(10)[k // 100], np.eye(10)[k % 100 // 10]])
    pds = 0.01 * (1 + np.sin(16 * np.pi * (k + 1) / 1000))
    published = qt.CreditPortfolio(1 + 99 * k / 999, pds, loadings=0.4 * loadings)
    print("\n| book | threshold | variance ratio |\n|" + " --- |" * 3)
    for model, thresholds in (
        (qt.CreditPortfolio(**BANK), [966.3, 1128.6]),
        (published, [10_000, 14_000, 18_000, 22_000, 30_000, 40_000]),
    ):
        for x in thresholds:
            runs = [
                qt.estimate(model, qt.TailProbability(x), seed=s, progress=False) for s in range(4)
            ]
            variance = np.mean([e.stderr**2 * e.n / (e.value * (1 - e.value)) for e in runs])
            print(f"| {model} | {x:,} | {1 / variance:,.0f} |", flush=True)


def run_large_book(loans: int, own_pds: bool) -> float:
    terms = bank(loans, 50)
    if own_pds:
        terms["pd"] = terms["pd"] * np.random.default_rng(1).uniform(0.7, 1.4, loans)
    start = time.perf_counter()
    parts = qt.contributions(qt.CreditPortfolio(**terms), qt.ES(0.999), n=2000, seed=1, threads=1)
    assert parts.total.ci[1] - parts.total.ci[0] < 0.02 * parts.total.value
    return time.perf_counter() - start


def size() -> None:
    print(
        "\n| loans in 50 sectors | pds | ES to 1%, split by loan | a loan | peak memory |\n|"
        + " --- |" * 5
    )
    books = [(loans, False) for loans in (250_000, 500_000, 10**6)] * ROUNDS
    books += [(loans, True) for loans in (250_000, 10**6)]
    best: dict[tuple[int, bool], tuple[float, float]] = {}
    for book in books:
        found = in_new_process(run_large_book, *book)
        best[book] = min(found, best.get(book, found))
    for (loans, own_pds), (seconds, peak) in best.items():
        pds = "one a loan" if own_pds else "seven grades"
        times = f"{duration(seconds)} | {duration(seconds / loans)}"
        print(f"| {loans:,} | {pds} | {times} | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):
        race()
    variance_ratios()
    size()
