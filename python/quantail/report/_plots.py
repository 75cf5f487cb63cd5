"""The plots of a result's risk figures."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from quantail.cases import in_words
from quantail.errors import InputError
from quantail.report._axes import (
    BAND,
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    finish,
    label_rows,
    rows_with,
    section_of,
    short_amount,
)
from quantail.report._console import printable
from quantail.report._model_error import leading_bounds
from quantail.report._tables import by_measure, is_probability, largest_parts, title_of
from quantail.results import Chart, RiskDocument, errors_of, presentable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _risk(result: Mapping[str, Any]) -> RiskDocument:
    section_of(result, "tail")
    return cast("RiskDocument", presentable(result))


def _named(result: RiskDocument, row: Any) -> str:
    return ", ".join(filter(None, [in_words(row["label"]), title_of(result, row["model"])]))


def answer(result: Mapping[str, Any], axes: "Axes") -> None:
    """Draws each value with its simulation, estimation and model errors.

    Probabilities are left out if there are losses to show.

    Parameters
    ----------
    result
        From `run_job` or `load_result`.
    axes
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> import quantail as qt
    >>> from matplotlib.figure import Figure
    >>> qt.plots.answer(qt.run_job("examples/discrete.toml"), Figure().add_subplot())
    """
    groups = by_measure(risk := _risk(result))
    groups = {k: g for k, g in groups.items() if not is_probability(g[0])} or groups
    rows = [row for group in groups.values() for row in group]
    bounds = [leading_bounds(risk, row["model"], row["label"]) for row in rows]
    ends = [row["value"] for row in rows]
    ends += [end for b in bounds if b for end in (b.get("lower"), b.get("upper"))]
    ends += [end for row in rows for error in errors_of(row) if error for end in error["ci"]]
    finite = [end for end in ends if end is not None] or [0.0]
    margin = 0.06 * (max(finite) - min(finite)) or 0.1 * abs(finite[0]) or 1.0
    low, high = min(finite) - margin, max(finite) + margin

    def span(ends: Sequence[float | None]) -> list[float]:
        return [low if ends[0] is None else ends[0], high if ends[1] is None else ends[1]]

    places: list[float] = []
    for number, (label, group) in enumerate(groups.items()):
        heights = [len(places) + 0.6 * number + k for k in range(len(group))]
        places += heights
        for y, row in zip(heights, group, strict=True):
            if b := leading_bounds(risk, row["model"], label):
                band = span([b.get("lower"), b.get("upper")])
                name = "model error: its bounds"
                axes.fill_between(band, y - 0.5, y + 0.5, color=BAND, linewidth=0, label=name)
            if row["value"] is None:
                axes.annotate("infinite", (high, y), ha="right", va="center")
                continue
            estimation, simulation = errors_of(row)
            if estimation:
                axes.plot(
                    span(estimation["ci"]),
                    [y, y],
                    color=BLUE,
                    linewidth=8,
                    solid_capstyle="butt",
                    alpha=0.55,
                    label="estimation error (95%)",
                )
            if simulation:
                axes.plot(
                    span(simulation["ci"]),
                    [y, y],
                    "|-",
                    color=ORANGE,
                    linewidth=3,
                    markersize=15,
                    markeredgewidth=2,
                    label="simulation error (95%)",
                )
            axes.plot(row["value"], y, "o", color="black", markersize=4.5)
    label_rows(axes, places, [_named(risk, row) for row in rows])
    axes.set(xlim=(low, high), xlabel="probability" if is_probability(rows[0]) else "loss")
    finish(axes)


def tail(result: Mapping[str, Any], axes: "Axes") -> None:
    """Draws each model's probability of a larger loss, on a log scale, within the moment envelopes.

    Parameters
    ----------
    result
        From `run_job` or `load_result`.
    axes
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> import quantail as qt
    >>> from matplotlib.figure import Figure
    >>> qt.plots.tail(qt.run_job("examples/discrete.toml"), Figure().add_subplot())
    """
    curves, envelope = (section_of(result, "tail")[key] for key in ("curves", "envelope"))
    least = min(
        p for curve in section_of(result["tail"], "curves").values() for p in curve["probabilities"]
    )
    if envelope:
        lower = np.maximum(np.array(envelope["lower"], dtype=float), least / 100)
        axes.fill_between(
            envelope["losses"],
            lower,
            np.maximum(envelope["upper"], lower),
            color=BAND,
            label="moment envelopes",
        )
    titles = _risk(result)["summary"]["titles"]
    for (name, curve), colour in zip(curves.items(), cycle(COLOURS)):
        points = name in ("historical", "filtered", "observed", "estimated")
        axes.plot(
            curve["losses"],
            curve["probabilities"],
            "o" if points else "-",
            markersize=3,
            color=colour,
            label="Observed"
            if name == "observed"
            else titles.get(name, next(iter(titles.values()))),
        )
    for level in {row["level"] for row in result["results"] if row["level"]}:
        axes.axhline(1 - level, color="grey", linestyle=":", linewidth=1)
    axes.set(
        yscale="log", xlabel="loss", ylabel="probability of a larger loss", ylim=(least / 1.5, 0.5)
    )
    axes.yaxis.set_major_formatter(lambda p, _: f"{100 * p:g}%" if p > 5e-7 else f"{p:.0e}")
    axes.yaxis.set_minor_formatter("")
    finish(axes)


def bracket(result: Mapping[str, Any], axes: "Axes", measure: str | None = None) -> None:
    """Draws the bounds on one measure as more moments are fixed, beside each model's value.

    Parameters
    ----------
    result
        From `run_job` or `load_result`.
    axes
        The Matplotlib axes to draw on.
    measure
        A row's label, such as "ES 99%". By default the first.

    Examples
    --------
    >>> import quantail as qt
    >>> from matplotlib.figure import Figure
    >>> qt.plots.bracket(qt.run_job("examples/discrete.toml"), Figure().add_subplot())
    """
    rows = rows_with(section_of(result, "bracket"), "label", measure)
    orders, lower, upper = (
        np.array([row[key] for row in rows], dtype=float) for key in ("order", "lower", "upper")
    )
    axes.bar(orders, upper - lower, 0.55, bottom=lower, color=BAND, edgecolor="grey", linewidth=0.6)
    risk = _risk(result)
    for row, colour in zip(by_measure(risk)[rows[0]["label"]], cycle(COLOURS)):
        if row["value"] is not None and row["model"] not in risk["summary"]["apart"]:
            axes.axhline(
                row["value"], color=colour, linewidth=1.2, label=title_of(risk, row["model"])
            )
    axes.use_sticky_edges = False
    axes.set(xticks=orders, xlabel="moments fixed", ylabel=in_words(rows[0]["label"]))
    axes.yaxis.set_major_formatter(lambda y, _: short_amount(y))
    finish(axes)


def contributions(
    result: Mapping[str, Any], axes: "Axes", measure: str | None = None, model: str | None = None
) -> None:
    """Draws the largest parts of one measure under one model, with their 95% confidence intervals.

    Parameters
    ----------
    result
        From `run_job` or `load_result`.
    axes
        The Matplotlib axes to draw on.
    measure, model
        A row's label, such as "ES 99%", and its model. By default the first.

    Examples
    --------
    >>> import quantail as qt
    >>> from matplotlib.figure import Figure
    >>> qt.plots.contributions(qt.run_job("examples/delta_gamma.toml"), Figure().add_subplot())
    """
    if not (split := [row for row in _risk(result)["results"] if row["contributions"]]):
        raise InputError("this result has no contributions to draw.")
    row = rows_with(rows_with(split, "label", measure), "model", model)[0]
    parts = sorted(
        largest_parts(row), key=lambda part: (part["stderr"] is None, -(part["value"] or 0))
    )
    values, errors = (np.array([part[key] or 0 for part in parts]) for key in ("value", "stderr"))
    axes.barh(
        range(len(parts)),
        values,
        0.6,
        xerr=2 * errors if errors.any() else None,
        color=np.where(values < 0, GREEN, BLUE),
    )
    axes.axvline(0, color="black", linewidth=0.8)
    if (
        parts[-1]["stderr"] is None
        and values[-1] > 2 * (most := (values + 2 * errors)[:-1].max(initial=0)) > 0
    ):
        axes.set_xlim(right=1.1 * most)  # the others together would dwarf every part
        size = f"{short_amount(float(f'{values[-1]:.3g}'))} ▸"
        axes.annotate(size, (most, len(parts) - 1), color="white", ha="right", va="center")
    label_rows(axes, range(len(parts)), [part["name"] for part in parts])
    whiskers = "\nwith 95% confidence intervals" * bool(errors.any())
    axes.set_xlabel(f"contribution to {_named(_risk(result), row)}{whiskers}")
    finish(axes)


def draw_chart(chart: Chart, axes: "Axes") -> None:
    for line, colour in zip(chart["lines"], cycle(COLOURS[1:])):
        mark, heights = "-" if line["style"] == "line" else "o", np.array(line["y"], dtype=float)
        axes.plot(line["x"], heights, mark, markersize=3, color=colour, label=line["name"])
    axes.set_xscale("log" if chart["log_x"] else "linear")
    axes.xaxis.set_major_formatter(lambda x, _: short_amount(x))
    axes.set_xlabel(printable(chart["x_label"]), parse_math=False)
    axes.set_ylabel(printable(chart["y_label"]), parse_math=False)
    axes.yaxis.set_major_formatter(lambda y, _: short_amount(y))
    finish(axes)
