"""The liquidity-adjusted ES of the Basel market-risk standard (MAR33.4 to 33.12)."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.cases import Exhibit, Headline, Table
from quantail.errors import InputError
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.market._targets import targets_of
from quantail.families.portfolios.questions._scenario_losses import errors_of, figures_of
from quantail.io import Field, Format, Key, Records, Schema, Source, read_table
from quantail.measures import ES

_HORIZONS = np.array([10, 20, 40, 60, 120])  # in days; the first is that of the moves
_WEIGHTS = np.diff(_HORIZONS, prepend=0) / _HORIZONS[0]  # of the squares
_MEASURE = ES(0.975)
_SCHEMA = Schema(
    noun="a table of liquidity horizons",
    rows="factors",
    fields=[
        Field("factor", ["(risk)?factor|underlying|symbol|ticker|series|asset", "name"]),
        Field("horizon", ["(liquidity)?horizon(in)?(days)?|lh|days"], "number"),
    ],
    needed=[["factor"], ["horizon"]],
    keys=[Key(("factor",), unique=True)],
    checked_names=True,
)


def read_horizons(history: PriceHistory, path: Path, form: Format) -> tuple[Floats, Source]:
    """Returns the horizon of each of the book's factors. The file may have others too."""
    if history.step_days != 1 or len(history.series.gains) < 2 * _HORIZONS[0]:
        raise InputError("--liquidity-horizons needs moves over ten days; give more daily prices.")
    return read_table(path, form, [_SCHEMA], partial(_horizons, history))


def _horizons(history: PriceHistory, records: Records) -> Floats:
    days = records.numbers("horizon")
    records.require("horizon", np.isin(days, _HORIZONS), "give 10, 20, 40, 60 or 120 days")
    given = dict(zip(records.aliased(records.labels("factor")), days, strict=True))
    targets, horizons = targets_of(history, given), np.zeros(len(history.names))
    for name in sorted(targets, key=lambda name: not targets[name].is_whole_curve):
        horizons[list(targets[name].places)] = given[name]
    if lacking := [name for name, own in zip(history.names, horizons, strict=True) if not own]:
        raise InputError(f"{records.name} has no horizon for {listing(lacking)}; add their rows.")
    return horizons


def liquidity_exhibits(
    horizons: Floats, book: OptionBook, periods: Mapping[str, PriceHistory], command: Any
) -> Iterator[Exhibit]:
    """`periods` are by the words that start their figures' names."""
    book = book._changed(horizon=0.0)
    columns = {
        "days": _HORIZONS,
        "factors": [int((horizons >= days).sum()) for days in _HORIZONS],
        "weight": _WEIGHTS,
    }
    for name, history in periods.items():
        moves = history.over(history.series.gains, int(_HORIZONS[0]))
        losses = np.column_stack([book.loss(moves * (horizons >= days)) for days in _HORIZONS])
        columns[f"{name}ES 97.5%"] = _shortfalls(losses)
        (error,) = errors_of(_adjusted, losses, int(_HORIZONS[0]), command.replicates, command.seed)
        title = f"{name}liquidity-adjusted ES 97.5%, 10+ days"
        yield Headline(title[0].upper() + title[1:], float(_adjusted(losses)[0]), float(error))
    yield Table(
        "liquidity_horizons",
        "ES over ten days, of the factors with at least each liquidity horizon",
        columns,
        {name: name[0].upper() + name[1:] for name in columns},
        note="The liquidity-adjusted ES is the root of the weighted sum of their squares. It is "
        "one step towards the capital charge, and not that charge.",
        scale=True,
    )


def _shortfalls(losses: Floats) -> Floats:
    return np.concatenate([figures_of(column, [_MEASURE]) for column in losses.T])


def _adjusted(losses: Floats) -> Floats:
    return np.sqrt([_WEIGHTS @ _shortfalls(losses) ** 2])
