"""The time to a given error of a VaR, on untuned books and tapes, with all set-up on both sides."""

import math
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

import earlier
import quantail as qt
import scripts
from timing import duration, ratio_text
from untuned import DESKS, REFERENCE_DESKS, TAPES, Desk

LOOSE = 0.01  # the half-width of a 95% interval, over the value
BOOK_TAIL, TAPE_TAIL = 0.01, 0.001
SCRIPT_SEEDS = 40  # fix the script's variance to a quarter
FEWEST = 1024  # scenarios of the script, which nobody would trust with fewer


@cache
def terms_of(name: str) -> Any:
    return (REFERENCE_DESKS | DESKS | TAPES)[name]()


def ours(name: str, seed: int, rtol: float | None = None) -> tuple[float, float, float]:
    """Returns the seconds, the VaR and its standard error."""
    terms = terms_of(name)
    is_book = isinstance(terms, Desk) and bool(terms.positions)
    start = time.perf_counter()
    model = terms.book() if is_book else qt.CreditPortfolio(**terms)
    measure = qt.VaR(1 - (BOOK_TAIL if is_book else TAPE_TAIL))
    found = qt.estimate(model, measure, "simulate", rtol=rtol, seed=seed, threads=1, progress=False)
    return time.perf_counter() - start, found.value, found.stderr


def timed(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def plain_work(terms: Any) -> float:
    """Returns the seconds of one plain scenario, times its variance."""
    rng, n = np.random.default_rng(1), 4096
    model: qt.OptionBook | qt.CreditPortfolio
    if isinstance(terms, Desk):
        model, tail, price = terms.book(), BOOK_TAIL, scripts.Pricer(terms, ladders=False)
        draw = partial(scripts.plain_book_losses, terms, price, n, rng)
    else:
        model, tail, defaults = qt.CreditPortfolio(**terms), TAPE_TAIL, scripts.Defaults(terms)
        draw = partial(defaults.losses, rng.standard_normal((n, defaults.dimension)), rng)
    measures = [qt.VaR(1 - 1.1 * tail), qt.VaR(1 - 0.9 * tail)]
    low, high = qt.estimate(model, measures, "simulate", n=200_000, seed=1, progress=False)
    seconds = min(timed(draw) for _ in range(2)) / n
    return seconds * tail * (1 - tail) * ((high.value - low.value) / (0.2 * tail)) ** 2


def race(name: str, rounds: int) -> list[float]:
    """Returns our two times, and the ratios of the peers' to them."""
    terms, turns = terms_of(name), []
    is_book = isinstance(terms, Desk)
    script = (
        partial(scripts.book_var, terms, BOOK_TAIL)
        if is_book
        else partial(scripts.tape_var, terms, TAPE_TAIL)
    )
    _, truth, _ = ours(name, 0)
    long = 8192 if is_book else FEWEST
    values = [script(long, seed) for seed in range(SCRIPT_SEEDS)]
    variance = long * float(np.var(values, ddof=1))
    assert (
        abs(np.mean(values) - truth) < 5 * math.sqrt(variance / long / len(values)) + 2e-3 * truth
    )
    short = max(FEWEST, round(variance / (LOOSE / 1.96 * truth) ** 2))
    for seed in range(1, rounds + 1):
        before = earlier.call("races", "ours", name, seed) if earlier.PYTHON else [math.nan] * 3
        script_times = [timed(partial(script, n, seed)) for n in (short, 2 * long, long)]
        turns.append([*ours(name, seed), *before, ours(name, seed, LOOSE)[0], *script_times])
    seconds, _, _, old_seconds, _, _, loose, script_loose, double, single = np.median(turns, axis=0)
    _, _, squared_error, _, _, old_squared_error = np.square(turns).mean(axis=0)[:6]
    work = seconds * squared_error
    return [
        seconds,
        plain_work(terms) / work,
        (double - single) / long * variance / work,
        old_seconds * old_squared_error / work,
        loose,
        script_loose / loose,
    ]


def table(title: str, names: list[str], rounds: int, *, summed_up: bool = True) -> None:
    heads = (
        "100,000 scenarios",
        "plain NumPy",
        "the script",
        "the earlier build",
        "±1%",
        "the script",
    )
    print(f"\n| {title} | {' | '.join(heads)} |\n|" + " --- |" * 7)
    formats, rows = [duration, *[ratio_text] * 3, duration, ratio_text], []

    def show(name: str, row: Any) -> None:
        cells = ("" if math.isnan(x) else text(x) for text, x in zip(formats, row, strict=True))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)

    for name in names:
        rows.append(race(name, rounds))
        show(name, rows[-1])
    for name, share in [("median", 0.5), ("worst", 0.0)] * summed_up:
        show(name, np.where([0, 1, 1, 1, 0, 1], np.quantile(rows, share, axis=0), math.nan))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The balance properties of Sobol")
    table("tuned book", list(REFERENCE_DESKS), 21, summed_up=False)
    table("untuned book", list(DESKS), 21)
    table("tape", list(TAPES), 3)
