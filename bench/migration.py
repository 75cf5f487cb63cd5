"""Rating migration on one thread: beside plain NumPy, and beside the same loans' defaults alone."""

import resource
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import quantail as qt
from timing import best_times, duration, ratio_text
from untuned import random_tape

TAIL, SECTORS = 0.001, 20
STATES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"]
SPREADS = np.array([0.3, 0.5, 0.8, 1.5, 3, 5, 11]) / 100


def transitions() -> Any:
    """Each further step is a tenth as likely, and pds rise as an agency's do."""
    moves = 0.6 * 0.1 ** np.abs(np.subtract.outer(range(7), range(8))).astype(float)
    moves[:, -1] = [1e-4, 2e-4, 6e-4, 2e-3, 0.01, 0.05, 0.2]
    moves[range(7), range(7)] += 1 - moves.sum(axis=1)
    return pd.DataFrame(moves, STATES[:-1], STATES)


def random_bonds(size: int) -> dict[str, Any]:
    """Each has a face, a duration and a recovery of its own."""
    tape, rng = random_tape(1, size, SECTORS), np.random.default_rng(1)
    rating = rng.choice(7, size, p=[0.03, 0.1, 0.25, 0.33, 0.17, 0.1, 0.02])
    prices = np.exp((SPREADS[rating, None] - SPREADS) * rng.uniform(0.5, 7, (size, 1)))
    values = np.column_stack([prices, (1 - tape["lgd"]) * prices[:, -1].clip(max=1)])
    shared = {name: tape[name] for name in ("asset_correlation", "sector", "sector_correlation")}
    return {
        "rating": np.array(STATES)[rating],
        "values": values * tape["exposure"][:, None],
        **shared,
    }


def states_and_losses(bonds: dict[str, Any]) -> tuple[Any, Any]:
    state = pd.Index(STATES).get_indexer(bonds["rating"])
    return state, bonds["values"][np.arange(len(state)), state, None] - bonds["values"]


def beside_numpy() -> None:
    bonds, matrix, rng, draws = random_bonds(10_000), transitions(), np.random.default_rng(1), 512
    state, losses = states_and_losses(bonds)
    bounds = (
        ndtri(matrix.to_numpy().cumsum(axis=1)[:, :-1].clip(max=1)).T[:, state].astype(np.float32)
    )
    root, correlation = np.linalg.cholesky(bonds["sector_correlation"]), bonds["asset_correlation"]
    loading, noise = (np.sqrt(x).astype(np.float32) for x in (correlation, 1 - correlation))
    rows, estimates = np.arange(len(state)) * len(STATES), list[qt.Estimate]()

    def plain() -> Any:
        """In single precision, a few scenarios at a time, which stay in the cache."""
        totals = []
        for _ in range(draws // 8):
            factors = (rng.standard_normal((8, SECTORS)) @ root.T).astype(np.float32)
            assets = loading * factors[:, bonds["sector"]] + noise * rng.standard_normal(
                (8, len(state)), np.float32
            )
            ends = sum((assets > bound).view(np.int8) for bound in bounds)
            totals.append(losses.take(rows + ends).sum(axis=1))
        return np.concatenate(totals)

    def ours() -> None:
        book = qt.MigrationPortfolio(**bonds, transitions=matrix)
        estimates.append(qt.estimate(book, qt.VaR(1 - TAIL), seed=len(estimates), progress=False))

    seconds, plain_seconds = best_times(ours, plain, rounds=5)
    book, sample = qt.MigrationPortfolio(**bonds, transitions=matrix), plain()
    assert abs(sample.mean() - book.expected_loss) < 4 * sample.std() / np.sqrt(draws)
    low, high = qt.estimate(book, [qt.VaR(1 - 1.1 * TAIL), qt.VaR(1 - 0.9 * TAIL)], seed=1)
    error = np.sqrt(np.mean([own.stderr**2 for own in estimates]))
    needed = TAIL * (1 - TAIL) * ((high.value - low.value) / (0.2 * TAIL) / error) ** 2
    theirs = plain_seconds / draws * needed
    print("\n| 10,000 bonds, 0.999 VaR | quantail | plain NumPy | ratio |\n|" + " --- |" * 4)
    print(
        f"| to {error / low.value:.3%} | {duration(seconds)} | {duration(theirs)} | "
        f"{ratio_text(theirs / seconds)} |"
    )


def a_million() -> None:
    bonds, matrix = random_bonds(10**6), transitions()
    state, losses = states_and_losses(bonds)
    terms = {name: x for name, x in bonds.items() if name not in ("rating", "values")}
    terms |= {"exposure": losses[:, -1].copy(), "pd": matrix["D"].to_numpy()[state]}
    del losses
    works: dict[str, Any] = {
        "VaR and ES": lambda book: qt.estimate(
            book, [qt.VaR(1 - TAIL), qt.ES(1 - TAIL)], seed=1, progress=False
        ),
        "ES by loan": lambda book: qt.contributions(book, qt.ES(1 - TAIL), seed=1),
    }
    print(
        "\n| a million loans, model included | migration | defaults alone | ratio | peak memory "
        "|\n|" + " --- |" * 5
    )

    def compare(name: str, work: Any) -> None:
        migrating, defaulting = best_times(
            lambda: work(qt.MigrationPortfolio(**bonds, transitions=matrix)),
            lambda: work(qt.CreditPortfolio(**terms)),
            rounds=3,
        )
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        print(
            f"| {name} | {duration(migrating)} | {duration(defaulting)} | "
            f"{migrating / defaulting:.1f} | {peak:,.0f} MB |",
            flush=True,
        )

    for name, work in works.items():
        compare(name, work)


if __name__ == "__main__":
    beside_numpy()
    a_million()
