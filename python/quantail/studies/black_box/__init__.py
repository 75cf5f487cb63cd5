"""Distortion measures of black boxes, by surrogates and by guides (Bettels and Weber, 2026)."""

import importlib.util
import itertools
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from quantail import _warnings
from quantail._checks import Floats
from quantail.engine import Method, estimate
from quantail.errors import InputError
from quantail.families.black_box import SurrogateTilt
from quantail.measures import PowerTail
from quantail.report import figure
from quantail.studies._output import Column, Design, Study, StudyTable, Track
from quantail.studies.black_box._cases import CASES, GAMMAS, TABLE_1, Case

_LEAST_CALLS = 3000  # Algorithm 1 spends 2,000 on its pivots
_PLAIN_RUNS = 5  # for each run of another method
_METHODS = {"direct": "Algorithm 1", "iterated": "with refinement", "simulate": "simulate"}
_COLUMNS = [
    Column("case", "case"),
    Column("gamma", "gamma", "g"),
    Column("exact", "exact", "#.5g"),
    Column("published_exact", "paper", ".2f"),
    Column("mean", "mean", "#.5g"),
    Column("direct", "Alg. 1", ".1f"),
    Column("published_direct", "paper", ".1f"),
    Column("iterated", "refined", ".1f"),
    Column("published_iterated", "paper", ".1f"),
    Column("simulate", "simulate", ".0f"),
]
_Row = dict[str, float | str]


def run(design: Design, track: Track) -> Study:
    if design.samples < _LEAST_CALLS:
        raise InputError(f"--samples is {design.samples}; give {_LEAST_CALLS:,} or more.")
    surrogates = importlib.util.find_spec("sklearn") is not None
    rows = {name: _rows(design, name, surrogates) for name in track(list(CASES), "Cases")}
    rows["insurer"][1]["published_direct"] = 5.8
    others = [name for name in CASES if name not in TABLE_1]
    tables = [
        StudyTable(
            name,
            f"{title}: plain Monte Carlo's RMSE over each method's",
            _COLUMNS,
            [row for case in cases for row in rows[case]],
        )
        for name, title, cases in (
            ("table_1", "Table 1", TABLE_1),
            ("other_cases", "Other cases", others),
        )
    ]
    summary = f"{design.summary('calls')} The insurer gets four fifths of the calls."
    if not surrogates:
        summary += " Algorithm 1 is left out, because scikit-learn is not installed."
    return Study(
        summary,
        tables,
        {"ratios": figure("Expected shortfall (gamma = 1)", partial(_ratios, rows))},
    )


def _methods(name: str, case: Case, calls: int) -> dict[str, Method]:
    """The paper's settings, in proportion to the calls."""
    if name == "insurer":
        return {
            "direct": SurrogateTilt(
                surrogate=case.surrogate, pivots=calls // 11, levels=min(20, calls // 400)
            )
        }
    direct = SurrogateTilt(
        surrogate=case.surrogate, pivots=calls * 3 // 11, levels=min(50, calls // 400)
    )
    return {
        "direct": direct,
        "iterated": replace(direct, pivots=calls * 2 // 11, refine=calls // 11),
    }


def _rows(design: Design, name: str, surrogates: bool) -> list[_Row]:
    case = CASES[name]
    calls = design.samples * 4 // 5 if name == "insurer" else design.samples
    measures = [PowerTail(case.level, gamma) for gamma in GAMMAS]

    def values(method: str | Method, runs: Design) -> Floats:
        # The spread over the runs is the error here, so their own standard errors are unused.
        with _warnings.captured():
            found = [
                estimate(
                    case.model,
                    measures,
                    method,
                    calls,
                    seed=seed,
                    threads=design.threads,
                    progress=False,
                )
                for seed in runs.seeds()
            ]
        return np.array([[result.value for result in results] for results in found])

    def rmse(found: Floats) -> Floats:
        return np.asarray(np.sqrt(np.square(found - case.exact).mean(axis=0)))

    plain = rmse(values("plain", replace(design, replications=_PLAIN_RUNS * design.replications)))
    default = values("simulate", design)
    columns = {
        "gamma": GAMMAS,
        "exact": case.exact,
        "mean": default.mean(axis=0),
        "simulate": plain / rmse(default),
    }
    for key, method in _methods(name, case, calls).items() if surrogates else ():
        columns[key] = plain / rmse(values(method, design))
    columns |= zip(
        ("published_exact", "published_direct", "published_iterated"),
        TABLE_1.get(name, ()),
        strict=False,
    )
    return [
        {"case": name} | {key: float(column[k]) for key, column in columns.items()}
        for k in range(len(GAMMAS))
    ]


def _ratios(rows: dict[str, list[_Row]], axes: Axes) -> None:
    labels = {name: name.replace(", ", ",\n").replace(" of ", " of\n") for name in rows}
    axes.set_xticks(range(len(rows)), labels.values(), fontsize="small")
    for (k, (key, title)), published in itertools.product(
        enumerate(_METHODS.items()), (False, True)
    ):
        column = f"published_{key}" if published else key
        points = [
            (x + 0.15 * (k - 1), three[1][column])
            for x, three in enumerate(rows.values())
            if column in three[1]
        ]
        if points:
            axes.semilogy(
                *np.transpose(points),
                f"C{k}{'ox'[published]}",
                label=title + ", published" * published,
            )
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set(ylabel="plain Monte Carlo's RMSE over the method's", ylim=(0.3, 3000))
