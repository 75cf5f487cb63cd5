"""Loss probabilities of a geometric Brownian motion under Singer's changes of drift."""

import itertools
import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from scipy import special

from quantail import _warnings
from quantail._checks import Floats
from quantail.engine import Method, estimate
from quantail.families.diffusions import (
    GBM,
    ConstantElasticity,
    GridElasticity,
    QuadratureElasticity,
)
from quantail.measures import TailProbability
from quantail.report import figure
from quantail.studies._output import Column, Design, Study, StudyTable, Track

_MODEL = GBM(x0=50, drift=0.05, volatility=0.2, horizon=1, steps=100, scheme="euler")
_METHODS: dict[str, str | Method] = {
    "plain": "plain",
    **{f"elasticity {value:g}": ConstantElasticity(value) for value in (-5, -7.5, -15, -20)},
    "quadrature": QuadratureElasticity(),
    "cubic grid": GridElasticity(),
    "simulate": "simulate",
}
# For each threshold, the chain's probability by inversion of its characteristic function.
_EXACT = {10: 0.102918, 20: 0.00348988}
# The paper's estimate, standard error and variance ratio for each of its methods, from 1,000 paths.
_PUBLISHED = {
    10: [
        (0.0930, 0.0092, 1.0),
        (0.1036, 0.0045, 4.1),
        (0.1079, 0.0042, 4.8),
        (0.1077, 0.0085, 1.2),
        (0.1302, 0.0335, 0.1),
        (0.1033, 0.0013, 49.5),
    ],
    20: [
        (0.0030, 0.0017, 1.0),
        (0.0037, 0.0005, 10.5),
        (0.0037, 0.0003, 24.9),
        (0.0031, 0.0002, 102.4),
        (0.0038, 0.0003, 33.5),
        (0.0034, 0.0001, 740.7),
    ],
}
_PAPERS = ("published_mean", "published_stderr", "published_ratio")
_COLUMNS = [
    Column("method", "method"),
    Column("exact", "exact", ".4%"),
    Column("mean", "mean", ".4%"),
    Column("published_mean", "paper", ".2%"),
    Column("stderr", "std error", ".4%"),
    Column("published_stderr", "paper", ".2%"),
    Column("ratio", "var. ratio", ",.1f"),
    Column("published_ratio", "paper", ".1f"),
]
_SHOWN = 20  # the threshold of the figures


def run(design: Design, track: Track) -> Study:
    rows: dict[int, list[dict[str, float | str]]] = {threshold: [] for threshold in _EXACT}
    for threshold, name in track(list(itertools.product(_EXACT, _METHODS)), "Methods"):
        rows[threshold].append(_row(design, threshold, name))
    for threshold, printed in _PUBLISHED.items():
        for row, numbers in zip(rows[threshold], printed, strict=False):
            row |= zip(_PAPERS, numbers, strict=True)
    tables = [
        StudyTable(f"table_{k}", f"Table {k}: P(loss > {threshold})", _COLUMNS, rows[threshold])
        for k, threshold in enumerate(_EXACT, 1)
    ]
    panels = (partial(_paths, design.seed, steered) for steered in (False, True))
    figures = {
        "elasticity": figure(f"The elasticity of P(loss > {_SHOWN})", _surface),
        "paths": figure("The same 40 Brownian paths, plain and steered", *panels),
    }
    return Study(design.summary("paths"), tables, figures)


def _row(design: Design, threshold: int, name: str) -> dict[str, float | str]:
    event, exact = TailProbability(threshold), _EXACT[threshold]
    with _warnings.captured():  # poor methods warn
        runs = [
            estimate(
                _MODEL, event, _METHODS[name], design.samples, seed=seed, threads=design.threads
            )
            for seed in design.seeds()
        ]
    variance = float(np.mean([run.stderr**2 for run in runs]))
    return {
        "method": name,
        "exact": exact,
        "mean": float(np.mean([run.value for run in runs])),
        "stderr": math.sqrt(variance),
        "ratio": exact * (1 - exact) / design.samples / variance if variance else math.nan,
    }


def _elasticity(value: Floats, remaining: Floats | float) -> Floats:
    deviation = _MODEL.volatility * np.sqrt(remaining)
    ahead = np.log(value / (_MODEL.x0 - _SHOWN)) + _MODEL.drift * remaining
    distance = ahead / deviation - deviation / 2
    return np.asarray(-math.sqrt(2 / math.pi) / special.erfcx(distance / math.sqrt(2)) / deviation)


def _surface(axes: Axes) -> None:
    time, value = np.meshgrid(np.linspace(0, 0.99, 100), np.linspace(20, 70, 101))
    size = np.maximum(-_elasticity(value, _MODEL.horizon - time), 0.1)
    mesh = axes.pcolormesh(time, value, size, norm=LogNorm(0.1, 1000), shading="gouraud")
    lines = axes.contour(time, value, size, [1, 5, 10, 20, 50, 100], colors="white", linewidths=0.7)
    axes.clabel(lines, fmt="-%g")
    axes.figure.colorbar(mesh, ax=axes, label="minus the elasticity", extend="both")
    axes.set(xlabel="time", ylabel="value")


def _paths(seed: int, steered: bool, axes: Axes) -> None:
    step = _MODEL.horizon / _MODEL.steps
    shocks = np.random.default_rng(seed).normal(0, math.sqrt(step), (_MODEL.steps, 40))
    values = [np.full(40, _MODEL.x0)]
    for k, shock in enumerate(shocks):
        push = _MODEL.volatility**2 * _elasticity(values[-1], _MODEL.horizon - k * step) * steered
        values.append(values[-1] * (1 + (_MODEL.drift + push) * step + _MODEL.volatility * shock))
    times = np.linspace(0, _MODEL.horizon, _MODEL.steps + 1)
    axes.plot(times, values, color=f"C{int(steered)}", linewidth=0.6)
    axes.axhline(_MODEL.x0 - _SHOWN, color="black", linestyle="--", label=f"a loss of {_SHOWN}")
    axes.set(xlabel="time", ylabel=f"{'steered' if steered else 'plain'} value", ylim=(20, 85))
