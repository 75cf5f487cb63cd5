"""The plots of a backtest."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from quantail.cases import percent
from quantail.report._axes import (
    BAND,
    BLUE,
    PURPLE,
    RED,
    finish,
    label_rows,
    rows_with,
    section_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DAYS = 400  # strokes in a day-by-day plot, each two pixels wide
_MOST_MARKS = 300  # exceedances, from the largest; more would only overlap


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
    days = section_of(result, "days")
    one = rows_with(rows_with(days["forecasts"], "model", model), "level", level)[0]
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
    axes.plot(times[starts], var[starts], color=BLUE, linewidth=0.9, label=label)
    if not np.isnan(es).all():
        axes.plot(times[starts], es[starts], color=PURPLE, linewidth=0.6, label="ES")
    hits = np.flatnonzero(losses > var)
    shown = hits[np.argsort(-losses[hits])[:_MOST_MARKS]]
    axes.plot(
        times[shown],
        losses[shown],
        "o",
        color=RED,
        markersize=3,
        label=f"{len(hits):,} exceedances",
    )
    axes.set_ylabel(f"loss ({one['model']})")
    finish(axes)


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

    section_of(result, "days")
    for y, row in enumerate(rows := result["results"]):
        low, high = stats.binom.interval(0.95, row["days"], 1 - row["level"])
        axes.fill_between(
            [low, high], y - 0.35, y + 0.35, color=BAND, label="right model, 95% of the time"
        )
        axes.plot(row["expected"], y, "|", color="grey", markersize=14, label="expected")
        axes.plot(
            row["exceedances"], y, "o", color="black" if low <= row["exceedances"] <= high else RED
        )
    label_rows(axes, range(len(rows)), [f"{row['model']}, {percent(row['level'])}" for row in rows])
    axes.set(xlabel="days with a loss above VaR", xlim=(0, None))
    finish(axes)
