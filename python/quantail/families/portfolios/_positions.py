"""A book's positions, from a DataFrame or a list of dicts to one checked table."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats, show
from quantail._labels import Names
from quantail.errors import InputError
from quantail.families.portfolios._expiries import DAYS_IN_A_YEAR, Years, as_date
from quantail.families.portfolios._instruments import Cells, lacks
from quantail.families.portfolios._position_fields import to_columns
from quantail.io import Spelling, parse_numbers, rows_listed, says_percent, warn_of_data

KINDS = ("call", "put", "stock", "future")
# The table's columns, as the core takes them. An underlying and a kind are given by their places.
UNDERLYING, KIND, QUANTITY, STRIKE, EXPIRY, VOLATILITY, AMERICAN, BETA = range(8)
MOST_POSITIONS = 2_000_000  # each cell is read in Python, which then takes many seconds
_STALE = 0.02  # a stock's quote this far from its spot is from another day


class Positions(list[dict[str, Any]]):
    """Positions from a file, with their `lines` in it and the `assumptions` that were made."""

    lines: Sequence[int] = ()
    assumptions: Sequence[str] = ()


class PositionTable:
    """`names` are a DataFrame's index, or else 0, 1, 2 and so on."""

    def __init__(self, positions: Any, underlyings: Names, today: date | None) -> None:
        if isinstance(positions, Sized) and len(positions):
            _checks.whole("the number of positions", len(positions), 1, MOST_POSITIONS)
        framed = hasattr(positions, "columns") and hasattr(positions, "index")
        columns, self.names = _of_frame(positions) if framed else _of_dicts(positions)
        if not self.names:
            raise InputError("positions is empty; give at least one.")
        lines = positions.lines if isinstance(positions, Positions) else ()

        def place(row: int) -> str:
            return (
                f"line {lines[row]}"
                if len(lines) == len(self.names)
                else f"positions[{show(self.names[row])}]"
            )

        keys, rows = list(map(str, columns)), range(2, len(self.names) + 2)
        self._cells = Cells(
            "positions", keys, list(columns.values()), rows, place, _parse, typed=not framed
        )
        self._fields = to_columns(self._cells)
        self.table = np.zeros((len(rows), BETA + 1))
        self._fill(underlyings, today)

    def _column(self, name: str) -> list[Any]:
        return self._fields.get(name) or [None] * len(self.names)

    def _lacking(self, row: int, name: str) -> InputError:
        keys = _labels.listing(self._cells.names)
        return InputError(f"{self._cells.place(row)} has no {name}; the keys are {keys}.")

    def _numbers(
        self,
        name: str,
        rows: Sequence[int],
        check: Callable[[str, Any], float],
        default: float | None = None,
    ) -> Floats:
        """The check is run on the extremes alone, unless a cell is odd."""
        column = self._column(name)
        cells = [default if default is not None and lacks(column[k]) else column[k] for k in rows]
        if set(map(type, cells)) <= {float, int, Years, np.float64}:
            with suppress(InputError, OverflowError):
                values = np.array(cells, dtype=float)
                for extreme in (values.min(), values.max()) if cells else ():
                    check(name, extreme)
                return values
        for row, cell in zip(rows, cells, strict=True):
            if cell is None:
                raise self._lacking(row, name)
            check(f"the {name} of {self._cells.place(row)}", cell)
        return np.array(cells, dtype=float)

    def _places(self, name: str, choices: Sequence[Hashable]) -> list[int | None]:
        column, places = self._column(name), {choice: k for k, choice in enumerate(choices)}
        if (row := next((k for k, cell in enumerate(column) if cell is None), None)) is not None:
            raise self._lacking(row, name)
        with suppress(TypeError):
            return list(map(places.get, column))
        return [places.get(cell) if isinstance(cell, Hashable) else None for cell in column]

    def _fill(self, underlyings: Names, today: date | None) -> None:
        table, every = self.table, range(len(self.names))
        places, kinds = self._places("underlying", underlyings), self._places("kind", KINDS)
        unknown = [k for k in every if places[k] is None]
        self._cells.refuse(
            unknown,
            self._column("underlying"),
            "underlyings that are not among the factors",
            f"give one of {_labels.listing(underlyings)}",
        )
        for k in (k for k in every if kinds[k] is None):
            _checks.one_of(f"the kind of {self._cells.place(k)}", self._column("kind")[k], *KINDS)
        table[:, UNDERLYING], table[:, KIND] = places, kinds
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
        stated = [k for k in options if lacks(prices[k])]
        table[stated, VOLATILITY] = self._numbers("volatility", stated, _checks.not_negative)

    def _count_years(self, rows: list[int], today: date | None) -> None:
        expiries = self._fields["expiry"] = list(self._column("expiry"))
        dated = [k for k in rows if isinstance(expiries[k], date)]
        if dated and today is None:
            raise InputError(
                f"the expiry of {self._cells.place(dated[0])} is the date {expiries[dated[0]]}; "
                "give the book's valuation_date, from which it is counted, or give the expiry in "
                "years."
            )
        if expired := [k for k in dated if expiries[k] < today]:
            fault = f"contracts that expired before the valuation_date {today}"
            self._cells.refuse(expired, list(map(str, expiries)), fault, "remove them")
        for k in dated:
            expiries[k] = (expiries[k] - today).days / DAYS_IN_A_YEAR

    def imply_volatilities(self, market: _core.Market, spots: Floats) -> None:
        """For the options that have a price in place of a volatility."""
        if "price" not in self._fields:
            return
        self._compare_stock_quotes(spots)
        prices = self._numbers("price", rows := self._quoted, _checks.not_negative)
        found, lower, upper = market.implied_volatilities(self.table[rows], prices.tolist()).T
        place = self._cells.place
        if faults := [
            f"{place(rows[k])} ({prices[k]:.10g}, not from {lower[k]:.10g} to {upper[k]:.10g})"
            for k in np.flatnonzero(np.isnan(found))
        ]:
            raise InputError(
                f"positions has prices outside the no-arbitrage bounds: {rows_listed(faults)}; "
                "check that the spots are of the same time as the prices, or give these rows a "
                "volatility."
            )
        self.table[rows, VOLATILITY] = found
        if flat := [place(rows[k]) for k in np.flatnonzero((found == 0) & (upper > lower))]:
            warn_of_data(
                [
                    f"The prices of {rows_listed(flat)} hold no time value, so their volatility is "
                    "taken as 0. Give one to see their risk."
                ]
            )

    def _compare_stock_quotes(self, spots: Floats) -> None:
        prices, own = self._column("price"), spots[self.table[:, UNDERLYING].astype(int)]
        stocks = [
            k for k in np.flatnonzero(self.table[:, KIND] == 2).tolist() if not lacks(prices[k])
        ]
        gaps = np.abs(self._numbers("price", stocks, _checks.number) / own[stocks] - 1)
        if stale := [
            f"{self._cells.place(k)} ({prices[k]:g} against {own[k]:g})"
            for k, gap in zip(stocks, gaps, strict=True)
            if gap > _STALE
        ]:
            warn_of_data(
                [
                    "Stock is quoted far from the spot at which it is valued: "
                    f"{rows_listed(stale)}. Give spots of the positions' own time."
                ]
            )


def _of_frame(frame: Any) -> tuple[dict[Hashable, list[Any]], Names]:
    columns = {
        label: frame[label].astype(object).where(frame[label].notna(), None).tolist()
        for label in _labels.distinct("the columns of positions", frame.columns)
    }
    return columns, tuple(frame.index if frame.index.is_unique else range(len(frame)))


def _of_dicts(positions: Any) -> tuple[dict[Hashable, list[Any]], Names]:
    if isinstance(positions, str | Mapping) or not isinstance(positions, Iterable):
        raise InputError(f"positions is {show(positions)}; give a DataFrame or a list of dicts.")
    records = list(positions)
    for k, record in enumerate(records):
        if not isinstance(record, dict | Mapping):
            raise InputError(
                f"positions[{k}] is {show(record)}; give a dict with underlying, kind and quantity."
            )
    keys = {key: None for record in records for key in record}
    columns = {
        key: [record.get(key, 1 if key == "multiplier" else None) for record in records]
        for key in keys
    }
    return columns, tuple(range(len(records)))


def _parse(name: str, cells: list[str], lines: Sequence[int]) -> Floats:
    found = parse_numbers(name, cells, lines, Spelling())
    return found.values / 100 if found.percent or says_percent(name) else found.values


def checked_date(name: str, value: Any) -> date | None:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    if (day := as_date(value)) is None and value is not None:
        raise InputError(f"{name} is {show(value)}; give a date, such as '2027-03-22'.")
    return day
