"""A book's losses under named, instant shocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.cases import Exhibit, Note, Table
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.questions._desks import Hierarchy
from quantail.families.portfolios.questions._scenario_losses import losses_by
from quantail.families.portfolios.questions._stress_files import Stresses

_NEARLY_ALL = -0.999  # stands in for a fall of 100% in a regression, which needs its logarithm
_MOST_SHOWN = 5  # desks or scenarios across a table, which then fills a terminal's width


def stress_exhibits(
    stresses: Stresses, others: str, book: OptionBook, history: PriceHistory, hierarchy: Hierarchy
) -> Iterator[Exhibit]:
    """`others` says whether the factors that a scenario leaves out stay "still", or "follow"."""
    given = stresses.changes
    changes = _followed(given, history) if others == "follow" else np.nan_to_num(given)
    moves, book = history.moves_of_changes(changes), book._changed(horizon=0.0)
    order = np.argsort(-(losses := book.loss(moves)), kind="stable")
    names = [stresses.names[row] for row in order]
    columns = {"scenario": names, "loss": losses[order]}
    if hierarchy.columns:
        desks, parts = losses_by(book, hierarchy.labels(1), moves[order])
        columns |= {f"loss of {desk}": part for desk, part in zip(desks, parts.T, strict=True)}
    headings = {name: name[0].upper() + name[1:] for name in list(columns)[: 2 + _MOST_SHOWN]}
    rule = (
        "follow by their regression on the others"
        if others == "follow"
        else "stay still; --stress-others follow moves them"
    )
    note = "The shocks are instant."
    note += f" Factors that a scenario leaves out {rule}." * bool(np.isnan(given).any())
    yield Table("stress", "Stress tests", columns, headings, note=note, lead=True)
    factors, units = history.shown
    shocks: dict[str, Any] = {"factor": factors}
    shocks |= {f"{name}, %": units * changes[row] for name, row in zip(names, order, strict=True)}
    shown = {name: name for name in list(shocks)[: 1 + _MOST_SHOWN]} | {"factor": "Factor"}
    yield Table("stress_moves", "The moves in the stress tests", shocks, shown)
    for row in np.flatnonzero(np.isnan(given).all(axis=1)):
        yield Note(
            "caution", f"The scenario {stresses.names[row]!r} moves none of the book's factors."
        )


def _followed(given: Floats, history: PriceHistory) -> Floats:
    """Fills each gap with its least-squares prediction from the other factors' daily changes."""
    past, logs = history.series.gains, history.logs_of_changes(np.maximum(given, _NEARLY_ALL))
    sizes = np.where(np.ptp(past, axis=0) > 0, past.std(axis=0), 1)
    standard = (past - past.mean(axis=0)) / sizes
    patterns, of_rows = np.unique(np.isnan(given), axis=0, return_inverse=True)
    for k, left_out in enumerate(patterns):
        rows = np.flatnonzero(of_rows.ravel() == k)
        slopes = np.linalg.lstsq(standard[:, ~left_out], standard[:, left_out], rcond=None)[0]
        shocks = logs[np.ix_(rows, ~left_out)] / sizes[~left_out]
        logs[np.ix_(rows, left_out)] = shocks @ slopes * sizes[left_out]
    return np.where(np.isnan(given), history.changes_of_logs(logs), given)
