"""The whole process of each command, with all three errors, on one thread."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import earlier
from timing import duration, process
from untuned import SPOT, random_desk, random_events, random_tape

EXAMPLES = Path(__file__).parents[1] / "examples"
DAYS = 1000
LAYER = """
import quantail as qt
from scipy import stats
claims = qt.AggregateLoss(stats.lognorm(2, scale=1000), stats.poisson(100_000))
layer = qt.Layer(claims, deductible=1e6, limit=4e6, reinstatements=[1], side="net")
qt.estimate(layer, [qt.VaR(0.995), qt.ES(0.99)], seed=1)
"""


def written(path: Path, columns: dict[str, Any]) -> Path:
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.7g")
    return path


def book(folder: Path, size: int, options_each: int, exercise: str = "european") -> list[Any]:
    """Daily returns are t(4), and one index of volatility falls as they rise."""
    desk, rng = random_desk(1, size, options_each=max(options_each, 1)), np.random.default_rng(1)
    returns = rng.multivariate_normal(np.zeros(size), desk.cov / 20, DAYS, method="cholesky")
    returns /= np.sqrt(rng.chisquare(4, (DAYS, 1)) / 4)
    logs, names = np.cumsum(returns, axis=0), np.array([f"S{k:03}" for k in range(size)])
    prices = {"Date": pd.bdate_range(end="2026-12-18", periods=DAYS)}
    prices |= dict(zip(names, SPOT * np.exp(logs - logs[-1]).T, strict=True))
    prices["VIX"] = 20 * np.exp(np.cumsum(rng.normal(-2 * returns.mean(axis=1), 0.025)))
    positions = {
        "Underlying": names[desk.underlyings],
        "Kind": np.where(desk.calls, "call", "put") if options_each else "stock",
        "Quantity": np.copysign(np.ceil(np.abs(desk.quantities)), desk.quantities),
    }
    flags = ["--prices", written(folder / "prices.csv", prices), "--rate", 0.04]
    if options_each:
        positions |= {"Strike": desk.strikes.round(1), "Expiry": desk.expiries.round(5)}
        positions |= {"Volatility": desk.volatilities.round(4), "Exercise": exercise}
        flags += [f"--volatility-factor={name}=VIX" for name in names]
    return ["book", written(folder / "positions.csv", positions), *flags]


def credit(folder: Path, loans: int, sectors: int = 20) -> list[Any]:
    tape = random_tape(1, loans, sectors)
    columns = {"Loan": [f"L{k}" for k in range(loans)], "Sector": [f"s{k}" for k in tape["sector"]]}
    columns |= {"EAD": 1e5 * tape["exposure"], "PD": tape["pd"], "LGD": tape["lgd"]}
    return ["credit", written(folder / "loans.csv", columns), "--sector-correlation", 0.5]


def catastrophe(folder: Path, columns: dict[str, Any]) -> list[Any]:
    return ["catastrophe", written(folder / "events.csv", columns)]


def show(case: str, arguments: list[Any], *, compared: bool = False) -> None:
    if arguments[0] != "-c":
        arguments = ["-m", "quantail", *arguments, "--seed", 1]
    unit = min(process(sys.executable, "-c", "import pandas")[0] for _ in range(2))
    (seconds, peak), sooner = process(sys.executable, *arguments), ""
    if compared and earlier.PYTHON:
        sooner = f"{process(earlier.PYTHON, *arguments, runs=1)[0] / seconds:.1f}"
    cells = case, duration(seconds), f"{seconds / unit:.1f}", sooner, f"{peak:.0f} MB"
    print(f"| {' | '.join(cells)} |", flush=True)


def main(folder: Path) -> None:
    print("\n| command | time | in imports of pandas | sooner | peak memory |\n|" + " --- |" * 5)
    page = ["--level", 0.99, "--html", folder / "report.html"]
    show("the README's `report`", ["report", EXAMPLES / "nasdaq.csv", *page])
    market = ["--prices", EXAMPLES / "prices.csv", "--volatility-factor", "SPX=VIX"]
    show("its `book`", ["book", EXAMPLES / "broker_positions.csv", *market])
    show("its `credit`", ["credit", EXAMPLES / "loans.csv", "--ratings", EXAMPLES / "ratings.csv"])
    show("its `catastrophe`", ["catastrophe", EXAMPLES / "storm_events.csv"])
    show("1,000 European options", book(folder, 50, 20), compared=True)
    show("1,000 American options", book(folder, 50, 20, "american"))
    show("10,000 European options", book(folder, 50, 200))
    show("500 stocks", book(folder, 500, 0), compared=True)
    show("20,000 loans", credit(folder, 20_000))
    show("200,000 loans", credit(folder, 200_000), compared=True)
    show("2,000 loans in 869 sectors", credit(folder, 2000, 869))
    show("100,000 events", catastrophe(folder, random_events(1, 100_000)))
    show("1,000,000 events", catastrophe(folder, random_events(1, 10**6)), compared=True)
    three = {
        "Event": ["A", "B", "C"],
        "Rate": [2000, 0.5, 0.004],
        "Mean": [1234.56, 987654.3, 3.3e9],
    }
    show("three events of very different sizes", catastrophe(folder, three))
    show("a script: net of a reinstated layer, on 100,000 claims", ["-c", LAYER])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
