"""Desks' books on one thread: large ones beside a decomposition, and what lines and rays gain."""

import time
from functools import partial
from typing import Any

import numpy as np

import quantail as qt
from models import desk, desk_book, random_book
from quantail import _core
from timing import all_times, duration

BOOKS, SEEDS = 50, range(20)
# The least of many noisy gains is too low, so the weakest books are run again, on new seeds.
WEAKEST, NEW_SEEDS = 5, range(20, 170)


def whole_job(positions: list[dict[str, Any]], cov: Any, seed: int) -> None:
    measures = [qt.VaR(0.99), qt.ES(0.99)]
    qt.estimate(
        desk_book(positions, cov), measures, rtol=0.01, seed=seed, threads=1, progress=False
    )


def large_books() -> None:
    print(
        "\n| underlyings | hedged | `eigh` | the job, in `eigh`s: median | range |\n|"
        + " --- |" * 5
    )
    for size, books, rounds in (500, 7, 3), (2000, 3, 1):
        for hedged in False, True:
            times = []
            for seed in range(books):
                positions, cov = desk(seed, size, 10 * size, hedged=hedged)
                both = partial(np.linalg.eigh, cov), partial(whole_job, positions, cov, seed)
                times.append(all_times(*both, rounds=rounds).min(axis=0))
            peer, ours = np.transpose(times)
            least, middle, most = np.quantile(ours / peer, [0, 0.5, 1])
            print(
                f"| {size:,} | {'yes' if hedged else 'no'} | {duration(float(np.median(peer)))} | "
                f"{middle:.1f} | {least:.1f} to {most:.1f} |",
                flush=True,
            )


def run(guide: _core.GuidedModel, measures: list[Any], seed: int, *, lines: bool) -> list[float]:
    """Seconds, whether it took lines, and the VaR with its standard error and its interval."""
    start, settings = time.perf_counter(), _core.Run(100_000, seed, 0)
    sampler = _core.GuidedSampler.adaptive(guide, measures, settings, 1, lines)
    found = sampler.simulate(measures, settings, 1)[0]
    figures = found.value, found.standard_error, found.lower, found.upper
    return [time.perf_counter() - start, sampler.samples_lines or sampler.samples_rays, *figures]


def gain_of(number: int, measures: list[Any], seeds: range) -> tuple[float, float, float]:
    """One book's gain, the share of its runs that took lines, and their coverage.

    An interval counts if it holds the mean of the book's other runs, of either kind.
    """
    guide = random_book(number)._best_guide
    runs = [[run(guide, measures, seed, lines=k) for k in (False, True)] for seed in seeds]
    seconds, lines, values, errors, lower, upper = np.transpose(runs)
    before, after = np.median(seconds, axis=1) * (errors**2).mean(axis=1)
    weights = np.ones(len(seeds)) / (errors**2).mean(axis=1, keepdims=True)
    sums = weights * values
    others = (sums.sum() - sums.sum(axis=0)) / (weights.sum() - weights.sum(axis=0))
    return before / after, lines[1].mean(), ((lower[1] <= others) & (others <= upper[1])).mean()


def line_sampling(title: str, measures: list[Any]) -> None:
    gains, taken, covered = np.transpose([gain_of(k, measures, SEEDS) for k in range(BOOKS)])
    again = [gain_of(k, measures, NEW_SEEDS)[0] for k in np.argsort(gains)[:WEAKEST].tolist()]
    least, middle, most = np.quantile(gains, [0, 0.5, 1])
    print(
        f"| {title} | {taken.mean():.0%} | {middle:.1f} | {least:.2f} to {most:.0f} | "
        f"{min(again):.2f} to {max(again):.2f} | {covered.mean():.1%} |",
        flush=True,
    )


if __name__ == "__main__":
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        large_books()
    print(
        "\n| measures | runs with either | median gain | range | the weakest, again | coverage |\n|"
        + " --- |" * 6
    )
    line_sampling("VaR", [_core.VaR(0.99)])
    line_sampling("VaR and ES", [_core.VaR(0.99), _core.ES(0.99)])
