"""Credit portfolios on one thread: the published book, and allocating a very large tape."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import quantail as qt
from models import bank
from timing import compare, heading
from untuned import random_tape

BANK = bank()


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


def allocation(loans: int, path: Path) -> None:
    tape = random_tape(1, loans, 50)
    columns = {"Loan": [f"L{k}" for k in range(loans)], "Sector": [f"s{k}" for k in tape["sector"]]}
    columns |= {"EAD": 1e5 * tape["exposure"], "PD": tape["pd"], "LGD": tape["lgd"]}
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.6g")

    def ours() -> None:
        qt.contributions(qt.CreditPortfolio(**tape), qt.ES(0.999), rtol=0.01, seed=1)

    compare(f"{loans:,} loans", ours, lambda: pd.read_csv(path), rounds=5)


if __name__ == "__main__":
    if hasattr(pd.options.mode, "max_threads"):
        pd.options.mode.max_threads = 1
    variance_ratios()
    heading("building the model, and its ES by loan to 1%", "`read_csv`")
    with tempfile.TemporaryDirectory() as folder:
        for count in 100_000, 10**6:
            allocation(count, Path(folder) / "loans.csv")
