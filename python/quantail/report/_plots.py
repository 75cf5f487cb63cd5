"""The plots of a result's page."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from quantail._labels import listing
from quantail.cases import in_words, label_of, percent
from quantail.errors import InputError
from quantail.measures import Measure
from quantail.report._console import printable
from quantail.report._tables import by_measure, is_probability, largest_parts, title_of
from quantail.results import Chart, RiskDocument, errors_of, presentable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_BLUE, _ORANGE, _GREEN, _RED, _PURPLE, _BAND = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#dfe3e8",
)
_COLOURS = "#222222", _BLUE, _RED, _GREEN, _PURPLE, _ORANGE  # of the models, in their order
_MOST_DAYS = 400  # strokes in a day-by-day plot, each two pixels wide
_MOST_MARKS = 300  # exceedances, from the largest; more would only overlap


def _section(result: Mapping[str, Any], key: str) -> Any:
    if not result.get(key):
        raise InputError(f"this result of {result.get('command')!r} has no {key} to draw.")
    return result[key]


def _risk(result: Mapping[str, Any]) -> RiskDocument:
    _section(result, "tail")
    return cast("RiskDocument", presentable(result))


def _pick(rows: Sequence[Any], key: str, wanted: object) -> list[Any]:
    """Returns the rows that have the wanted value, by default the first row's."""
    wanted = label_of(wanted) if isinstance(wanted, Measure) else wanted
    matching = [row for row in rows if row[key] == (rows[0][key] if wanted is None else wanted)]
    if not matching:
        raise InputError(
            f"there is nothing to draw for {wanted!r}; the result has "
            f"{listing(dict.fromkeys(row[key] for row in rows)) or 'none'}."
        )
    return matching


def _named(result: RiskDocument, row: Any) -> str:
    return ", ".join(filter(None, [in_words(row["label"]), title_of(result, row["model"])]))


def _label_rows(axes: "Axes", places: Sequence[float], labels: Sequence[str]) -> None:
    """A name is never read as mathematics."""
    shown = [printable(label) for label in labels]
    axes.set_yticks(
        places, [s if len(s) <= 48 else f"{s[:47]}…" for s in shown], parse_math=False, usetex=False
    )
    axes.set_ylim(max(places) + 0.7, min(places) - 0.7)


def _short(x: float) -> str:
    unit, mark = (1e9, "bn") if abs(x) >= 1e9 else (1e6, "m") if abs(x) >= 1e6 else (1, "")
    return f"{x / unit:,.10g}{mark}"


def _space_ticks(axes: "Axes") -> None:
    """Matplotlib allows three letters' width for a tick's label, and money takes many more."""
    from matplotlib import dates, ticker

    if isinstance(locator := axes.xaxis.get_major_locator(), dates.AutoDateLocator):
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    elif isinstance(locator, ticker.AutoLocator):
        axes.xaxis.set_major_formatter(lambda x, _: _short(x))
        longest = max(len(_short(x)) for x in axes.get_xticks()) + 2
        # A letter is 0.085 inches wide, and the names on the other axis have yet to take theirs.
        names = max((len(label.get_text()) for label in axes.get_yticklabels()), default=0)
        room = axes.bbox.width / axes.figure.dpi / 0.085 - names
        locator.set_params(nbins=min(max(int(room / longest), 2), 8), min_n_ticks=2)


def _finish(axes: "Axes") -> None:
    _space_ticks(axes)
    handles, labels = axes.get_legend_handles_labels()
    if distinct := dict(zip(labels, handles, strict=True)):
        # A legend that is wider than the axes would squeeze them. A letter is 0.06 inches wide.
        letters = axes.bbox.width / axes.figure.dpi / 0.06
        axes.legend(
            distinct.values(),
            distinct,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=max(int(letters // (max(map(len, distinct)) + 8)), 1),
            frameon=False,
            fontsize="small",
        )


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
    groups, apart = by_measure(risk := _risk(result)), _risk(result)["summary"]["apart"]
    groups = {k: g for k, g in groups.items() if not is_probability(g[0])} or groups
    bounds = {row["label"]: row for row in result["bounds"] if row["label"] in groups}
    rows = [row for group in groups.values() for row in group]
    ends = [row["value"] for row in rows] + [
        b[key] for b in bounds.values() for key in ("lower", "upper")
    ]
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
        if b := bounds.get(label):
            axes.fill_between(
                span([b["lower"], b["upper"]]),
                heights[0] - 0.45,
                max(y for y, row in zip(heights, group, strict=True) if row["model"] not in apart)
                + 0.45,
                color=_BAND,
                label="model error: its bounds",
            )
        for y, row in zip(heights, group, strict=True):
            if row["value"] is None:
                axes.annotate("infinite", (high, y), ha="right", va="center")
                continue
            estimation, simulation = errors_of(row)
            if estimation:
                axes.plot(
                    span(estimation["ci"]),
                    [y, y],
                    color=_BLUE,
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
                    color=_ORANGE,
                    linewidth=3,
                    markersize=15,
                    markeredgewidth=2,
                    label="simulation error (95%)",
                )
            axes.plot(row["value"], y, "o", color="black", markersize=4.5)
    _label_rows(axes, places, [_named(risk, row) for row in rows])
    axes.set(xlim=(low, high), xlabel="probability" if is_probability(rows[0]) else "loss")
    _finish(axes)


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
    curves, envelope = (_section(result, "tail")[key] for key in ("curves", "envelope"))
    least = min(
        p for curve in _section(result["tail"], "curves").values() for p in curve["probabilities"]
    )
    if envelope:
        lower = np.maximum(np.array(envelope["lower"], dtype=float), least / 100)
        axes.fill_between(
            envelope["losses"],
            lower,
            np.maximum(envelope["upper"], lower),
            color=_BAND,
            label="moment envelopes",
        )
    titles = _risk(result)["summary"]["titles"]
    for (name, curve), colour in zip(curves.items(), cycle(_COLOURS)):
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
    _finish(axes)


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
    rows = _pick(_section(result, "bracket"), "label", measure)
    orders, lower, upper = (
        np.array([row[key] for row in rows], dtype=float) for key in ("order", "lower", "upper")
    )
    axes.bar(
        orders, upper - lower, 0.55, bottom=lower, color=_BAND, edgecolor="grey", linewidth=0.6
    )
    risk = _risk(result)
    for row, colour in zip(by_measure(risk)[rows[0]["label"]], cycle(_COLOURS)):
        if row["value"] is not None and row["model"] not in risk["summary"]["apart"]:
            axes.axhline(
                row["value"], color=colour, linewidth=1.2, label=title_of(risk, row["model"])
            )
    axes.use_sticky_edges = False
    axes.set(xticks=orders, xlabel="moments fixed", ylabel=in_words(rows[0]["label"]))
    axes.yaxis.set_major_formatter(lambda y, _: _short(y))
    _finish(axes)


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
    row = _pick(_pick(split, "label", measure), "model", model)[0]
    parts = sorted(
        largest_parts(row), key=lambda part: (part["stderr"] is None, -(part["value"] or 0))
    )
    values, errors = (np.array([part[key] or 0 for part in parts]) for key in ("value", "stderr"))
    axes.barh(
        range(len(parts)),
        values,
        0.6,
        xerr=2 * errors if errors.any() else None,
        color=np.where(values < 0, _GREEN, _BLUE),
    )
    axes.axvline(0, color="black", linewidth=0.8)
    if (
        parts[-1]["stderr"] is None
        and values[-1] > 2 * (most := (values + 2 * errors)[:-1].max(initial=0)) > 0
    ):
        axes.set_xlim(right=1.1 * most)  # the others together would dwarf every part
        size = f"{_short(float(f'{values[-1]:.3g}'))} ▸"
        axes.annotate(size, (most, len(parts) - 1), color="white", ha="right", va="center")
    _label_rows(axes, range(len(parts)), [part["name"] for part in parts])
    whiskers = "\nwith 95% confidence intervals" * bool(errors.any())
    axes.set_xlabel(f"contribution to {_named(_risk(result), row)}{whiskers}")
    _finish(axes)


def exceedances(
    result: Mapping[str, Any], axes: "Axes", model: str | None = None, level: float | None = None
) -> None:
    """Draws a backtest's daily losses under one model's forecasts, with those above VaR marked.

    Parameters
    ----------
    result
        From `run_job` or `load_result`, of a backtest.
    axes
        The Matplotlib axes to draw on.
    model, level
        Whose forecasts to draw. By default the first.
    """
    days = _section(result, "days")
    one = _pick(_pick(days["forecasts"], "model", model), "level", level)[0]
    losses, var, es = (np.array(x, dtype=float) for x in (days["losses"], one["VaR"], one["ES"]))
    times = (
        np.array(days["dates"], dtype="datetime64[s]")
        if days["dates"]
        else np.arange(1, len(losses) + 1)
    )
    starts = np.arange(0, len(losses), -(-len(losses) // _MOST_DAYS))
    worst, best = np.maximum.reduceat(losses, starts), np.minimum.reduceat(losses, starts)
    ranges = times[starts], np.minimum(best, 0), np.maximum(worst, 0)
    axes.fill_between(*ranges, color="#c4cbd4", linewidth=0, label="range of losses")
    label = f"VaR {percent(one['level'])}"
    axes.plot(times[starts], var[starts], color=_BLUE, linewidth=0.9, label=label)
    if not np.isnan(es).all():
        axes.plot(times[starts], es[starts], color=_PURPLE, linewidth=0.6, label="ES")
    hits = np.flatnonzero(losses > var)
    shown = hits[np.argsort(-losses[hits])[:_MOST_MARKS]]
    axes.plot(
        times[shown],
        losses[shown],
        "o",
        color=_RED,
        markersize=3,
        label=f"{len(hits):,} exceedances",
    )
    axes.set_ylabel(f"loss ({one['model']})")
    _finish(axes)


def exceedance_counts(result: Mapping[str, Any], axes: "Axes") -> None:
    """Draws each model's exceedances in a backtest, against the 95% range that chance gives.

    Parameters
    ----------
    result
        From `run_job` or `load_result`, of a backtest.
    axes
        The Matplotlib axes to draw on.
    """
    from scipy import stats

    _section(result, "days")
    for y, row in enumerate(rows := result["results"]):
        low, high = stats.binom.interval(0.95, row["days"], 1 - row["level"])
        axes.fill_between(
            [low, high], y - 0.35, y + 0.35, color=_BAND, label="right model, 95% of the time"
        )
        axes.plot(row["expected"], y, "|", color="grey", markersize=14, label="expected")
        axes.plot(
            row["exceedances"], y, "o", color="black" if low <= row["exceedances"] <= high else _RED
        )
    _label_rows(
        axes, range(len(rows)), [f"{row['model']}, {percent(row['level'])}" for row in rows]
    )
    axes.set(xlabel="days with a loss above VaR", xlim=(0, None))
    _finish(axes)


def draw_chart(chart: Chart, axes: "Axes") -> None:
    for line, colour in zip(chart["lines"], cycle(_COLOURS[1:])):
        mark, heights = "-" if line["style"] == "line" else "o", np.array(line["y"], dtype=float)
        axes.plot(line["x"], heights, mark, markersize=3, color=colour, label=line["name"])
    axes.set_xscale("log" if chart["log_x"] else "linear")
    axes.xaxis.set_major_formatter(lambda x, _: _short(x))
    axes.set_xlabel(printable(chart["x_label"]), parse_math=False)
    axes.set_ylabel(printable(chart["y_label"]), parse_math=False)
    axes.yaxis.set_major_formatter(lambda y, _: _short(y))
    _finish(axes)
