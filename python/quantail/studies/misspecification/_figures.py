"""The paper's seven figures."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quantail.report import figure
from quantail.studies.misspecification._experiment import DFS, LEVELS, Cell, Design, normal_bracket

_LEVEL = LEVELS[0]
_PAPERS_ORDER = 7  # the most moments that the paper could solve for
_DF = "degrees of freedom of the true distribution"


def draw_figures(design: Design, cells: list[Cell]) -> dict[str, Figure]:
    return {
        "1_bracket_and_cdf": figure(
            f"The {_LEVEL:.0%} VaR bracket from {_PAPERS_ORDER} normal moments",
            partial(_bracket_and_cdf, design),
        ),
        "2_bracket_by_order": figure(
            f"The {_LEVEL:.0%} VaR bracket by number of moments", partial(_bracket_by_order, design)
        ),
        "3_estimate_against_truth": figure(
            "Importance sampling's VaR against the true one", partial(_calibration, cells)
        ),
        "4_bias_by_df": figure(
            "Bias of importance sampling",
            partial(_by_df, cells, "bias", "mean estimate less true VaR"),
        ),
        "5_std_by_df": figure(
            "Spread of importance sampling's VaR",
            partial(_by_df, cells, "std", "standard deviation over replications"),
        ),
        "6_weights_by_level": figure(
            "Weights of the whole sample, by level",
            partial(_by_level, cells, "ess", "mean ESS"),
            partial(_by_level, cells, "max_weight", "mean largest weight"),
        ),
        "7_bias_against_ess": figure("Size of the bias against ESS", partial(_trade_off, cells)),
    }


def _bracket_and_cdf(design: Design, axes: Axes) -> None:
    generator = np.random.default_rng(design.seed)
    losses = np.sort(-design.draw_returns(DFS[0], 20_000, generator))
    bracket = normal_bracket(design.mean, design.deviation, _LEVEL, _PAPERS_ORDER)
    axes.ecdf(losses, label=f"simulated losses, t with {DFS[0]} degrees of freedom")
    axes.axvspan(bracket.lower, bracket.upper, color="C2", alpha=0.2, label="moment bracket")
    axes.axvline(design.var(_LEVEL, DFS[0]), color="black", label="true VaR")
    axes.axvline(design.var(_LEVEL), color="C1", linestyle="--", label="normal model's VaR")
    reach = 4.5 * design.deviation
    axes.set(xlim=(-reach, reach), xlabel="loss", ylabel="share of losses at or under it")


def _bracket_by_order(design: Design, axes: Axes) -> None:
    orders = range(2, 13)
    grid = -design.mean + design.deviation * np.linspace(-12, 12, 601)
    for points, style, label in (
        (None, "C0-", "all distributions"),
        (grid, "C1o", "laws on a grid"),
    ):
        brackets = [
            normal_bracket(design.mean, design.deviation, _LEVEL, k, points) for k in orders
        ]
        axes.plot(orders, [bounds.lower for bounds in brackets], style, label=label)
        axes.plot(orders, [bounds.upper for bounds in brackets], style)
    truth = design.var(_LEVEL, DFS[0])
    axes.axhline(truth, color="black", linestyle=":", label=f"true VaR, t with {DFS[0]} df")
    axes.set(xlabel="moments of the normal distribution", ylabel="VaR", xticks=orders)


def _at(cells: list[Cell], level: float, key: str) -> list[float]:
    return [cell[key] for cell in cells if cell["level"] == level]


def _labelled_points(axes: Axes, xs: list[float], ys: list[float], level: float) -> None:
    axes.plot(xs, ys, "o", label=f"level {level}")
    for df, x, y in zip(DFS, xs, ys, strict=True):
        axes.annotate(f"df {df}", (x, y), (4, 5), textcoords="offset points", fontsize="small")
    axes.margins(0.1)


def _calibration(cells: list[Cell], axes: Axes) -> None:
    for level in LEVELS:
        _labelled_points(axes, _at(cells, level, "true_var"), _at(cells, level, "mean"), level)
    values = [cell[key] for cell in cells for key in ("true_var", "mean")]
    ends = [min(values), max(values)]
    axes.plot(ends, ends, "k--", linewidth=1, label="no bias")
    axes.set(xlabel="true VaR", ylabel="mean estimate")


def _by_df(cells: list[Cell], key: str, label: str, axes: Axes) -> None:
    for k, level in enumerate(LEVELS):
        axes.plot(DFS, _at(cells, level, key), f"C{k}o-", label=f"level {level}")
        if f"published_{key}" in cells[0]:
            published = _at(cells, level, f"published_{key}")
            axes.plot(DFS, published, f"C{k}x:", label=f"level {level}, published")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel=_DF, ylabel=label, xticks=DFS)


def _by_level(cells: list[Cell], key: str, label: str, axes: Axes) -> None:
    for name, style, source in ((key, "o-", "this run"), (f"published_{key}", "x:", "published")):
        if name in cells[0]:
            means = [np.mean(_at(cells, level, name)) for level in LEVELS]
            axes.plot(LEVELS, means, style, label=source)
    axes.set(xlabel="level", ylabel=label, xticks=LEVELS, ylim=(0, 1.15 * axes.get_ylim()[1]))


def _trade_off(cells: list[Cell], axes: Axes) -> None:
    for level in LEVELS:
        sizes = [abs(bias) for bias in _at(cells, level, "bias")]
        _labelled_points(axes, _at(cells, level, "ess"), sizes, level)
    axes.set(xlabel="mean ESS of the whole sample", ylabel="size of the bias")
