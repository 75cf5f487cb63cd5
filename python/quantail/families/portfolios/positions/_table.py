"""A book's positions, from a DataFrame or a list of dicts to one checked table."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from datetime import date
from itertools import chain
from typing import Any

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats, show
from quantail._labels import Names
from quantail.errors import InputError
from quantail.families.portfolios.positions._expiries import DAYS_IN_A_YEAR, Years
from quantail.families.portfolios.positions._fields import typed_columns
from quantail.families.portfolios.positions._kinds import KINDS, lacks
from quantail.families.portfolios.positions._schema import MOST_POSITIONS, POSITIONS
from quantail.families.portfolios.positions._terms import OfSpot, position_columns
from quantail.io import (
    Account,
    RowsError,
    first_rows,
    frame_records,
    judge_unread,
    require_one_currency,
    row_currencies,
    rows_listed,
    warn_of_data,
)

# The table's columns, as the core takes them. An underlying and a kind are given by their places.
UNDERLYING, KIND, QUANTITY, STRIKE, EXPIRY, VOLATILITY, AMERICAN, BETA = range(8)
STALE = 0.02  # a stock's quote this far from its spot is from another day


class Positions(list[dict[str, Any]]):
    """Positions from a file, with their `lines`, the `assumptions` made, and its `account`."""

    lines: Sequence[int] = ()
    assumptions: Sequence[str] = ()
    account: Account | None = None


class QuoteError(RowsError):
    """No volatility gives the prices of these options."""


class PositionTable:
    """`names` are a DataFrame's index, or else 0, 1, 2 and so on."""

    def __init__(
        self, positions: Any, underlyings: Names, spots: Floats, today: date | None
    ) -> None:
        if isinstance(positions, Sized) and len(positions):
            _checks.whole("the number of positions", len(positions), 1, MOST_POSITIONS)
        self._lines = positions.lines if isinstance(positions, Positions) else ()
        if framed := hasattr(positions, "columns") and hasattr(positions, "index"):
            keys = _labels.distinct("the columns of positions", positions.columns)
            index = positions.index
            self.names = tuple(index if index.is_unique else range(len(positions)))
        else:
            given, self.names = _of_dicts(positions)
            keys = tuple(given)
        if not (self.names and keys):
            raise InputError("positions is empty; give at least one.")
        self._keys = list(map(str, keys))
        self._fields = (
            _of_frame(positions, underlyings, self._place)
            if framed
            else typed_columns(dict(zip(self._keys, given.values(), strict=True)), self._place)
        )
        self.table = np.zeros((len(self.names), BETA + 1))
        self._fill(underlyings, spots, today)

    def _place(self, row: int) -> str:
        if len(self._lines) == len(self.names):
            return f"line {self._lines[row]}"
        return f"positions[{show(self.names[row])}]"

    def _refuse(self, rows: Sequence[int], shown: Sequence[Any], fault: str, remedy: str) -> None:
        if rows:
            places = [f"{self._place(k)} ({show(shown[k])})" for k in first_rows(rows)]
            finding = f"positions has {fault}: {rows_listed(places, len(rows))}; {remedy}."
            raise RowsError(finding, rows, fault)

    def _column(self, name: str) -> list[Any]:
        return self._fields.get(name) or [None] * len(self.names)

    def _lacking(self, row: int, name: str) -> InputError:
        finding = f"{self._place(row)} has no {name}; the keys are {_labels.listing(self._keys)}."
        return RowsError(finding, [row], f"no {name}")

    def _numbers(
        self,
        name: str,
        rows: Sequence[int],
        check: Callable[[str, Any], float],
        default: float | None = None,
    ) -> Floats:
        """The check is run on the extremes alone, unless a cell is odd."""
        column = self._column(name)
        cells = [column[k] for k in rows]
        if default is not None:
            cells = [default if cell is None or lacks(cell) else cell for cell in cells]
        if set(map(type, cells)) <= {float, int, Years, np.float64}:
            with suppress(InputError, OverflowError):
                values = np.array(cells, dtype=float)
                for extreme in (values.min(), values.max()) if cells else ():
                    check(name, extreme)
                return values
        for row, cell in zip(rows, cells, strict=True):
            if cell is None:
                raise self._lacking(row, name)
            check(f"the {name} of {self._place(row)}", cell)
        return np.array(cells, dtype=float)

    def _places(self, name: str, choices: Sequence[Hashable]) -> list[int | None]:
        column, places = self._column(name), {choice: k for k, choice in enumerate(choices)}
        if (row := next((k for k, cell in enumerate(column) if cell is None), None)) is not None:
            raise self._lacking(row, name)
        with suppress(TypeError):
            return list(map(places.get, column))
        return [places.get(cell) if isinstance(cell, Hashable) else None for cell in column]

    def _fill(self, underlyings: Names, spots: Floats, today: date | None) -> None:
        table, every = self.table, range(len(self.names))
        places, kinds = self._places("underlying", underlyings), self._places("kind", KINDS)
        unknown = [k for k in every if places[k] is None]
        self._refuse(
            unknown,
            self._column("underlying"),
            "underlyings that are not among the factors",
            f"give one of {_labels.listing(underlyings)}",
        )
        for k in (k for k in every if kinds[k] is None):
            _checks.one_of(f"the kind of {self._place(k)}", self._column("kind")[k], *KINDS)
        table[:, UNDERLYING], table[:, KIND] = places, kinds
        for name in self._fields.keys() & {"quantity", "strike", "price"}:
            own = zip(self._fields[name], spots[table[:, UNDERLYING].astype(int)], strict=True)
            if OfSpot in set(map(type, self._fields[name])):
                self._fields[name] = [x.at(spot) if isinstance(x, OfSpot) else x for x, spot in own]
        table[:, QUANTITY] = self._numbers("quantity", every, _checks.number)
        if "multiplier" in self._fields:
            table[:, QUANTITY] *= self._numbers("multiplier", every, _checks.positive)
        options, futures = (
            np.flatnonzero(own).tolist() for own in (table[:, KIND] < 2, table[:, KIND] == 3)
        )
        self._count_years([*options, *futures], today)
        table[options, STRIKE] = self._numbers("strike", options, _checks.positive)
        table[options, EXPIRY] = self._numbers("expiry", options, _checks.not_negative)
        table[futures, EXPIRY] = self._numbers("expiry", futures, _checks.not_negative, 0.0)
        table[options, BETA] = self._numbers("volatility_beta", options, _checks.number, 1.0)
        table[:, AMERICAN] = [style == "american" for style in self._column("exercise")]
        prices = self._column("price")
        self._quoted = [k for k in options if not lacks(prices[k])]
        stated = [k for k in options if lacks(prices[k])] if self._quoted else options
        table[stated, VOLATILITY] = self._numbers("volatility", stated, _checks.not_negative)

    def _count_years(self, rows: list[int], today: date | None) -> None:
        expiries = self._fields["expiry"] = list(self._column("expiry"))
        dated = [k for k in rows if isinstance(expiries[k], date)]
        if dated and today is None:
            raise InputError(
                f"the expiry of {self._place(dated[0])} is the date {expiries[dated[0]]}; "
                "give the book's valuation_date, from which it is counted, or give the expiry in "
                "years."
            )
        if expired := [k for k in dated if expiries[k] < today]:
            fault = f"contracts that expired before the valuation_date {today}"
            self._refuse(expired, list(map(str, expiries)), fault, "remove them")
        for k in dated:
            expiries[k] = (expiries[k] - today).days / DAYS_IN_A_YEAR

    def imply_volatilities(self, market: _core.Market, spots: Floats) -> None:
        """For the options that have a price in place of a volatility."""
        if "price" not in self._fields:
            return
        self._compare_stock_quotes(spots)
        prices = self._numbers("price", rows := self._quoted, _checks.not_negative)
        implied, lower, upper = market.implied_volatilities(self.table[rows], prices.tolist()).T
        place = self._place
        if faults := np.flatnonzero(np.isnan(implied)).tolist():
            places = [
                f"{place(rows[k])} ({prices[k]:.10g}, not from {lower[k]:.10g} to {upper[k]:.10g})"
                for k in first_rows(faults)
            ]
            raise QuoteError(
                "positions has prices outside the no-arbitrage bounds: "
                f"{rows_listed(places, len(faults))}; check that the spots are of the same time as "
                "the prices, or give these rows a volatility.",
                [rows[k] for k in faults],
                "prices outside the no-arbitrage bounds",
            )
        self.table[rows, VOLATILITY] = implied
        if flat := [place(rows[k]) for k in np.flatnonzero((implied == 0) & (upper > lower))]:
            warn_of_data(
                [
                    f"The prices of {rows_listed(flat)} hold no time value, so their volatility is "
                    "taken as 0. Give one to see their risk."
                ]
            )

    def _compare_stock_quotes(self, spots: Floats) -> None:
        prices, row_spots = self._column("price"), spots[self.table[:, UNDERLYING].astype(int)]
        stocks = [
            k for k in np.flatnonzero(self.table[:, KIND] == 2).tolist() if not lacks(prices[k])
        ]
        gaps = np.abs(self._numbers("price", stocks, _checks.number) / row_spots[stocks] - 1)
        if stale := [
            f"{self._place(k)} ({prices[k]:g} against {row_spots[k]:g})"
            for k, gap in zip(stocks, gaps, strict=True)
            if gap > STALE
        ]:
            warn_of_data(
                [
                    "Stock is quoted far from the spot at which it is valued: "
                    f"{rows_listed(stale)}. Give spots of the positions' own time."
                ]
            )


def _of_frame(frame: Any, underlyings: Names, place: Callable[[int], str]) -> dict[str, list[Any]]:
    """Reads a DataFrame as its file would be read, except that every row is a position."""
    records = frame_records(frame.reset_index(drop=True), "positions", POSITIONS)
    records.place = place
    require_one_currency(records, row_currencies(records, ["price", "value"]))
    columns = position_columns(records)
    judge_unread(records)
    by_text = {str(name): name for name in underlyings}
    columns["underlying"] = [by_text.get(text, text) for text in columns["underlying"]]
    return columns


def _of_dicts(positions: Any) -> tuple[dict[Hashable, list[Any]], Names]:
    if isinstance(positions, str | Mapping) or not isinstance(positions, Iterable):
        raise InputError(f"positions is {show(positions)}; give a DataFrame or a list of dicts.")
    records = list(positions)
    for k, record in enumerate(records):
        if type(record) is not dict and not isinstance(record, Mapping):
            raise InputError(
                f"positions[{k}] is {show(record)}; give a dict with underlying, kind and quantity."
            )
    defaults = {key: 1 if key == "multiplier" else None for key in dict.fromkeys(chain(*records))}
    columns = {
        key: [record.get(key, default) for record in records] for key, default in defaults.items()
    }
    return columns, tuple(range(len(records)))
