"""VaR and ES of sums of Pareto losses, by dynamic mixtures (Hult and Svensson, 2009)."""

import itertools
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from quantail import _warnings
from quantail.engine import Method, estimate
from quantail.families.insurance import AggregateLoss, ConditionalMixture, ScalingMixture
from quantail.measures import ES, VaR
from quantail.report import figure
from quantail.studies._output import Column, Design, Study, StudyTable, Track

_METHODS: dict[str, str | Method] = {
    "scaling": ScalingMixture(),
    "conditional": ConditionalMixture(),
    "plain": "plain",
    "simulate": "simulate",
}
_CELLS = list(itertools.product((10, 30), (1e-2, 1e-3, 1e-5)))
_TABLES = {1: ("VaR", 2), 2: ("VaR", 3), 3: ("ES", 2), 4: ("ES", 3)}
# For each cell: the paper's "true" value, and the mean and deviation of its three methods.
_PUBLISHED = {
    1: [
        (40.141, 41.007, 0.246, 40.166, 0.459, 40.038, 1.780),
        (108.49, 109.33, 0.847, 108.29, 1.081, 84.821, 47.23),
        (1007.4, 1003.1, 18.5, 1007.5, 1.51, 609.42, 1594),
        (84.622, 85.841, 0.395, 84.681, 1.237, 84.362, 2.739),
        (202.41, 203.56, 1.530, 202.29, 2.400, 171.16, 71.26),
        (1759.5, 1753.7, 41.12, 1759.0, 1.487, 114.23, 443.5),
    ],
    2: [
        (14.190, 14.853, 0.090, 14.195, 0.154, 14.182, 0.305),
        (25.656, 26.125, 0.171, 25.588, 0.412, 24.965, 2.212),
        (103.42, 104.23, 0.799, 103.40, 0.553, 5.283, 16.03),
        (29.951, 31.054, 0.287, 29.943, 0.519, 29.949, 0.500),
        (46.072, 46.725, 0.286, 46.277, 1.041, 44.608, 2.688),
        (157.65, 158.46, 1.080, 157.62, 0.273, 13.847, 28.53),
    ],
    3: [
        (71.795, 73.065, 1.06, 71.831, 1.22, 72.252, 8.75),
        (208.84, 209.37, 3.60, 209.30, 4.99, 213.42, 65.8),
        (2008.4, 2009.8, 37.1, 2009.3, 30.9, 4787.8, 23168),
        (139.22, 140.55, 2.22, 139.14, 3.09, 140.76, 17.34),
        (376.29, 375.76, 5.00, 378.24, 11.49, 391.06, 96.36),
        (3494.4, 3500.0, 65.2, 3496.9, 59.8, 745.70, 3671),
    ],
    4: [
        (19.260, 20.044, 0.167, 19.257, 0.395, 19.495, 0.905),
        (36.658, 36.911, 0.327, 36.463, 0.776, 41.032, 5.53),
        (154.74, 154.39, 1.326, 153.83, 2.705, 132.74, 491.7),
        (37.277, 38.603, 0.902, 37.200, 1.169, 37.744, 1.581),
        (62.090, 62.013, 0.416, 62.066, 1.814, 69.369, 7.973),
        (232.01, 230.27, 1.92, 230.00, 1.47, 225.14, 932),
    ],
}
_COLUMNS = [
    Column("terms", "n", "g"),
    Column("tail", "1 - p", ".0e"),
    Column("exact", "exact", "#.6g"),
    Column("published_true", "paper", "#.5g"),
    Column("method", "method"),
    Column("mean", "mean", "#.5g"),
    Column("published_mean", "paper", "#.5g"),
    Column("std", "std", ".3g"),
    Column("published_std", "paper", ".5g"),
]


def run(design: Design, track: Track) -> Study:
    rows: dict[int, list[dict[str, float | str]]] = {number: [] for number in _TABLES}
    for shape, cell in track(list(itertools.product((2, 3), range(len(_CELLS)))), "Cases"):
        terms, tail = _CELLS[cell]
        model = AggregateLoss(stats.lomax(shape), terms)
        measures: list[VaR | ES] = [VaR(1 - tail), ES(1 - tail)]
        numbers = [number for number, (_, of) in _TABLES.items() if of == shape]
        exact = estimate(model, measures, "exact")
        for k, (name, method) in enumerate(_METHODS.items()):
            # The spread over replications is the error here, so single runs' standard errors are
            # unused.
            with _warnings.captured():
                runs = [
                    estimate(
                        model,
                        measures,
                        method,
                        design.samples,
                        seed=seed,
                        threads=design.threads,
                    )
                    for seed in design.seeds()
                ]
            values = np.array([[result.value for result in pair] for pair in runs])
            for number, truth, column in zip(numbers, exact, values.T, strict=True):
                true, *printed = _PUBLISHED[number][cell]
                row: dict[str, float | str] = {"terms": terms, "tail": tail, "method": name}
                row |= {"exact": truth.value, "published_true": true}
                row |= {"mean": column.mean(), "std": column.std(ddof=1)}
                row |= zip(("published_mean", "published_std"), printed[2 * k :], strict=False)
                rows[number].append(row)
    tables = [
        StudyTable(
            f"table_{number}",
            f"Table {number}: {name} of n losses of shape {shape}",
            _COLUMNS,
            rows[number],
        )
        for number, (name, shape) in _TABLES.items()
    ]
    return Study(
        design.summary("scenarios"),
        tables,
        {f"{t.name}_spread": figure(t.title, partial(_spread, t)) for t in tables},
    )


def _spread(table: StudyTable, axes: Axes) -> None:
    labels = [f"n = {terms}\n{tail:.0e}" for terms, tail in _CELLS]
    for k, name in enumerate(_METHODS):
        rows = [row for row in table.rows if row["method"] == name]
        for key, style, label in ("std", "o", name), ("published_std", "x", f"{name}, published"):
            if key in rows[0]:
                shares = [float(row[key]) / float(row["exact"]) for row in rows]
                axes.semilogy(labels, shares, f"C{k}{style}", label=label)
    axes.set(
        xlabel="terms and tail probability",
        ylabel="standard deviation over the value",
        xlim=(-0.5, 7.8),
    )
