"""A book's losses under named, instant shocks."""

from collections.abc import Iterator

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
    changes = _followed(given, history.series.gains) if others == "follow" else np.nan_to_num(given)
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
    shocks = {"factor": history.names}
    shocks |= {f"{name}, %": 100 * changes[row] for name, row in zip(names, order, strict=True)}
    shown = {name: name for name in list(shocks)[: 1 + _MOST_SHOWN]} | {"factor": "Factor"}
    yield Table("stress_moves", "The moves in the stress tests", shocks, shown)
    for row in np.flatnonzero(np.isnan(given).all(axis=1)):
        yield Note(
            "caution", f"The scenario {stresses.names[row]!r} moves none of the book's factors."
        )


def _followed(given: Floats, past: Floats) -> Floats:
    """Fills each gap with its least-squares prediction from the other factors' log changes."""
    centred, changes = past - past.mean(axis=0), given.copy()
    patterns, of_rows = np.unique(np.isnan(given), axis=0, return_inverse=True)
    for k, left_out in enumerate(patterns):
        rows = np.flatnonzero(of_rows.ravel() == k)
        slopes = np.linalg.lstsq(centred[:, ~left_out], centred[:, left_out], rcond=None)[0]
        logs = np.log1p(np.maximum(given[np.ix_(rows, ~left_out)], _NEARLY_ALL))
        changes[np.ix_(rows, left_out)] = np.expm1(logs @ slopes)
    return changes
