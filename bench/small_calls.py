"""The fixed costs: a call with 1,000 scenarios, and starting Python."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial

import numpy as np

import quantail as qt
from models import GBM, HESTON, linear, reference_book, ten_claims
from quantail.models import Model
from timing import best_times, duration

N = 1000
CALLS = 50  # in a row, of which the mean counts
VAR = qt.VaR(0.95)
MODELS: dict[str, Model] = {
    "linear, normal": linear(),
    "linear, t": linear(5),
    "delta-gamma, 10 factors": reference_book().delta_gamma(),
    "the reference book": reference_book(),
    "10 claims": ten_claims(),
    "GBM, 100 steps": GBM,
    "Heston, 100 steps": HESTON,
}


def in_a_row(call: Callable[[], object]) -> None:
    for _ in range(CALLS):
        call()


def calls() -> None:
    generator = np.random.default_rng(1)
    losses = generator.standard_normal(N)
    rows: dict[str, list[Callable[[], object]]] = {
        name: [partial(qt.estimate, model, VAR, way, N, seed=1) for way in ("plain", "simulate")]
        for name, model in MODELS.items()
    }
    rows["`Empirical`"] = [lambda: qt.estimate(qt.Empirical(losses), VAR)]
    rows["NumPy's normal draws and quantile, with no standard error"] = [
        lambda: np.quantile(generator.standard_normal(N), VAR.level)
    ]
    loops = [partial(in_a_row, call) for row in rows.values() for call in row]
    times = iter(best_times(*loops, rounds=80))
    print("\n| VaR from 1,000 scenarios | plain | simulate |\n| --- | --- | --- |")
    for name, row in rows.items():
        cells = [duration(next(times) / CALLS) for _ in row] + [""] * (2 - len(row))
        print(f"| {name} | {' | '.join(cells)} |")


def imports() -> None:
    first = "import quantail as qt; qt.estimate(qt.Empirical(range(99)), qt.VaR(0.9))"
    programs = {
        "`import numpy`": "import numpy",
        "`import quantail`": "import quantail",
        "the same and a first estimate, which loads NumPy": first,
    }
    starts = [
        partial(subprocess.run, [sys.executable, "-c", code], check=True)
        for code in programs.values()
    ]
    times = best_times(*starts, rounds=20)
    print("\n| a whole process | time | ratio |\n| --- | --- | --- |")
    for name, seconds in zip(programs, times, strict=True):
        print(f"| {name} | {duration(seconds)} | {seconds / times[0]:.2f} |")


if __name__ == "__main__":
    calls()
    imports()
