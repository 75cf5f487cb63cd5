"""Tilts and the bootstrap for linear and quadratic portfolios (Lin, Wang and Fuh, 2007)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from quantail.report import figure
from quantail.studies._output import Study, StudyTable, Track
from quantail.studies.portfolio import _tables
from quantail.studies.portfolio._experiment import SIZE, TILTS, Case, Design, quadratic

__all__ = ["Design", "run"]


def run(design: Design, track: Track) -> Study:
    makers: list[Callable[[], StudyTable]] = [
        partial(_tables.efficiency_table, design, 1, "normal"),
        partial(_tables.efficiency_table, design, 2, "t"),
        partial(_tables.bootstrap_table, design),
        partial(_tables.sensitivity_table, design),
        partial(_tables.quadratic_table, design, 5),
        partial(_tables.quadratic_table, design, 6),
    ]
    tables = [make() for make in track(makers, "Tables")]
    return Study(
        f"{design.replications:,} samples of {SIZE} scenarios for each figure; seed {design.seed}.",
        tables,
        {
            "1_second_moment": figure("The second moment by the size of the tilt", _second_moment),
            "2_efficiency": figure(
                "Variance of plain Monte Carlo over the tilt's",
                partial(_efficiency, tables[0], "normal"),
                partial(_efficiency, tables[1], "t"),
            ),
        },
    )


def _second_moment(axes: Axes) -> None:
    case = Case(quadratic(*_tables.QUADRATICS[5]), 2)
    form, x = case.form, case.threshold
    thetas = np.linspace(0, 0.75, 100)
    axes.plot(thetas, [form.second_moment(x, theta) for theta in thetas], "k", label="exact")
    bound = np.exp([2 * form.log_transform(x, theta) for theta in thetas])
    axes.plot(thetas, bound, "k--", label="the bound that GHS minimise")
    for tilt in TILTS:
        axes.plot(case.theta(tilt), form.second_moment(x, case.theta(tilt)), "o", label=tilt)
    axes.set(xlabel="theta, for Table 5 at x = 2", ylabel="second moment", yscale="log")


def _efficiency(table: StudyTable, family: str, axes: Axes) -> None:
    for k, tilt in enumerate(("ghs", "laplace")):
        rows = [row for row in table.rows if row["tilt"] == tilt]
        for prefix, style, source in (
            ("exact_", "-", "exact"),
            ("", "o", "this run"),
            ("published_", "x", "published"),
        ):
            values = [float(row[f"{prefix}efficiency"]) for row in rows]
            axes.loglog(
                _tables.TAILS, values, f"C{k}{style}", label=f"{tilt}, {source}", fillstyle="none"
            )
    axes.set(xlabel="tail probability", ylabel=f"efficiency, {family} factors")
