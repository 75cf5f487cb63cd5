"""Weighted VaR and ES of 10^7 points on one thread, beside NumPy that sorts only the tail.

quantail's time includes checking the arrays, the error bars and the diagnostics. The peer does
none of those, and is told in advance how many points the tail needs. Summing the two arrays is
about the least that reading them can cost.
"""

import math
from collections.abc import Callable

import numpy as np

import quantail as qt
from quantail._checks import Floats
from timing import best_times, heading, row

SIZE = 10**7
LEVEL = 0.99


def numpy_tail(
    losses: Floats, weights_at: Callable[[Floats], Floats], second: Floats, mass: float, count: int
) -> tuple[float, float]:
    top = np.argpartition(losses, SIZE - count)[SIZE - count :]
    top = top[np.argsort(losses[top])[::-1]]
    tail, weights = losses[top], weights_at(second[top])
    k = int(np.searchsorted(np.cumsum(weights), mass, side="right"))
    return tail[k], tail[k] + weights[:k] @ (tail[:k] - tail[k]) / mass


def race(name: str, losses: Floats, second: Floats, logs: bool, share: float) -> None:
    def ours() -> list[float]:
        model = qt.WeightedSample(losses, second) if logs else qt.Empirical(losses, second)
        return [e.value for e in qt.estimate(model, [qt.VaR(LEVEL), qt.ES(LEVEL)], threads=1)]

    def peer() -> tuple[float, float]:
        mass = (1 - LEVEL) * (SIZE if logs else second.sum())
        return numpy_tail(losses, np.exp if logs else np.asarray, second, mass, int(share * SIZE))

    assert all(map(math.isclose, ours(), peer()))
    row(name, *best_times(ours, peer, lambda: losses.sum() + second.sum(), rounds=11))


def main() -> None:
    generator = np.random.default_rng(1)
    z = generator.standard_normal(SIZE)
    heading("VaR and ES of 10^7 points", "NumPy", "their sums")
    race("weights, 1% in the tail", z, generator.random(SIZE), False, 0.011)
    race("log ratios, 1% in the tail", z, generator.normal(-0.125, 0.5, SIZE), True, 0.011)
    race("tilted sample, half in the tail", z + 2.33, -2.33 * z - 2.33**2 / 2, True, 0.51)


if __name__ == "__main__":
    main()
