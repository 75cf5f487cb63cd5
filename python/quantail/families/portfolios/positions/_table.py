"""A book's positions, from a DataFrame or a list of dicts to one checked table."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _labels
from quantail._checks import Floats, show
from quantail._labels import Names
from quantail.errors import InputError
from quantail.families.portfolios.positions._expiries import DAYS_IN_A_YEAR, Years
from quantail.families.portfolios.positions._fields import typed_columns
from quantail.families.portfolios.positions._kinds import KINDS, lacks
from quantail.families.portfolios.positions._money import Conversion, stated_money
from quantail.families.portfolios.positions._pairs import (
    PENCE,
    PENNY,
    POUNDS,
    pair_of,
    quote_currency,
)
from quantail.families.portfolios.positions._schema import MOST_POSITIONS, POSITIONS
from quantail.families.portfolios.positions._sizes import OfSpot
from quantail.families.portfolios.positions._terms import position_columns
from quantail.io import (
    CODES,
    Account,
    RowsError,
    code_of,
    first_rows,
    frame_records,
    judge_unread,
    rows_listed,
    warn_of_data,
)


class Positions(list[dict[str, Any]]):
    """Positions from a file, with their `lines`, the `assumptions` made, and its `account`."""

    lines: Sequence[int] = ()
    assumptions: Sequence[str] = ()
    account: Account | None = None
    cash_left_out = ""  # the currency of the cash that a file in one currency had


class QuoteError(RowsError):
    """No volatility gives the prices of these options."""


class PositionTable:
    """The fields that all positions have, and checked access to those of each kind.

    `names` are a DataFrame's index, or else 0, 1, 2 and so on.
    """

    places: NDArray[np.intp]  # of each underlying, or -1 if it has no spot
    quantities: Floats  # times any multiplier

    def __init__(
        self, positions: Any, underlyings: Names, base: str | None, today: date | None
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
            _of_frame(positions, underlyings, self.place, base)
            if framed
            else typed_columns(dict(zip(self._keys, given.values(), strict=True)), self.place)
        )
        self.today, self.kinds = today, self._labels("kind")
        for row in (row for row, kind in enumerate(self.kinds) if kind not in KINDS):
            _checks.one_of(f"the kind of {self.place(row)}", self.kinds[row], *KINDS)
        self._settle_currencies(base)
        if (cash := getattr(positions, "cash_left_out", "")) and cash != (base or cash):
            warn_of_data(
                [f"The file's cash in {cash} was left out; read it with base={base!r} to keep it."]
            )

    def _settle_currencies(self, base: str | None) -> None:
        """With no base, all must be in one currency, and nothing is converted."""
        stated = [None if lacks(x) or x == "" else code_of(str(x)) for x in self.column("currency")]
        names = self._fields["underlying"] = list(self.column("underlying"))
        for row in (row for row, kind in enumerate(self.kinds) if kind == "cash"):
            names[row] = stated[row] or base or "cash" if lacks(names[row]) else names[row]
            stated[row] = names[row] if str(names[row]) in CODES else stated[row]
        self.underlyings = self._labels("underlying")
        names = self.underlyings
        if base is None:
            stated = [_only_currency(stated, names)] * len(stated)
        else:
            quotes = {name: quote_currency(name) for name in set(names)}
            stated = [quotes[x] or own or base for x, own in zip(names, stated, strict=True)]
        self._in_pence = [code == PENCE and base not in (None, PENCE) for code in stated]
        self.currencies = [POUNDS if x else y for x, y in zip(self._in_pence, stated, strict=True)]
        first = dict(zip(names[::-1], self.currencies[::-1], strict=True))
        twice = [
            k
            for k, name in enumerate(names)
            if self.currencies[k] != first[name] and self.kinds[k] not in ("bond", "cash")
        ]
        self.refuse(
            twice, "underlying", "underlyings in two currencies", "give each listing its own name"
        )
        for row, name in enumerate(names if base else ()):
            # It is held against a loan in its second currency, whose value it does not add.
            if self.kinds[row] == "stock" and stated[row] != base and pair_of(name):
                self.kinds[row], self._fields["expiry"] = "future", list(self.column("expiry"))
                self._fields["expiry"][row] = None

    def place(self, row: int) -> str:
        if len(self._lines) == len(self.names):
            return f"line {self._lines[row]}"
        return f"positions[{show(self.names[row])}]"

    def refuse(self, rows: Sequence[int], field: str, fault: str, remedy: str) -> None:
        if rows:
            shown = [str(x) if isinstance(x, date) else x for x in self.column(field)]
            places = [f"{self.place(k)} ({show(shown[k])})" for k in first_rows(rows)]
            finding = f"positions has {fault}: {rows_listed(places, len(rows))}; {remedy}."
            raise RowsError(finding, rows, fault)

    def column(self, name: str) -> list[Any]:
        return self._fields.get(name) or [None] * len(self.names)

    def cells(self, name: str, rows: Sequence[int]) -> list[Any]:
        column = self.column(name)
        return [column[row] for row in rows]

    def _lacking(self, row: int, name: str) -> InputError:
        finding = f"{self.place(row)} has no {name}; the keys are {_labels.listing(self._keys)}."
        return RowsError(finding, [row], f"no {name}")

    def numbers(
        self,
        name: str,
        rows: Sequence[int],
        check: Callable[[str, Any], float],
        default: float | None = None,
    ) -> Floats:
        """The check is run on the extremes alone, unless a cell is odd."""
        cells = self.cells(name, rows)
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
            check(f"the {name} of {self.place(row)}", cell)
        return np.array(cells, dtype=float)

    def _labels(self, name: str) -> list[Any]:
        column = self.column(name)
        if (row := next((k for k, cell in enumerate(column) if cell is None), None)) is not None:
            raise self._lacking(row, name)
        return [x if type(x) is str or isinstance(x, Hashable) else show(x) for x in column]

    def locate(self, priced: Sequence[int], underlyings: Sequence[Hashable], spots: Floats) -> None:
        """Finds the spots of the `priced` positions, and with them all the quantities."""
        places, every = {name: k for k, name in enumerate(underlyings)}, range(len(self.names))
        self.places = np.full(len(every), -1, np.intp)
        self.places[priced] = [places.get(self.underlyings[row], -1) for row in priced]
        self.refuse(
            np.compress(self.places[priced] < 0, priced).tolist(),
            "underlying",
            "underlyings that are not among the factors",
            f"give one of {_labels.listing(underlyings)}",
        )
        if held := [underlyings[k] for k in np.unique(self.places[priced]) if np.isnan(spots[k])]:
            raise InputError(
                f"spots has no entry for {_labels.listing(held)}, which the book holds; give one."
            )
        for name in self._fields.keys() & {"quantity", "strike", "price"}:
            if any(issubclass(kind, OfSpot) for kind in set(map(type, self._fields[name]))):
                own = zip(self._fields[name], spots[self.places], strict=True)
                self._fields[name] = [x.at(spot) if isinstance(x, OfSpot) else x for x, spot in own]
        self.quantities = self.numbers("quantity", every, _checks.number)
        if "multiplier" in self._fields:
            self.quantities *= self.numbers("multiplier", every, _checks.positive)
        self.quantities[self._in_pence] *= PENNY

    def years(self, rows: Sequence[int], default: float | None = None) -> Floats:
        """Returns the times to expiry. Those that are dates are counted from today, Act/365."""
        expiries, today = self.column("expiry"), self.today
        dated = {row: expiries[row] for row in rows if isinstance(expiries[row], date)}
        if dated and today is None:
            row, day = next(iter(dated.items()))
            raise InputError(
                f"the expiry of {self.place(row)} is the date {day}; give the book's "
                "valuation_date, from which it is counted, or give the expiry in years."
            )
        fault = f"contracts that expired before the valuation_date {today}"
        self.refuse([k for k, day in dated.items() if day < today], "expiry", fault, "remove them")
        years = np.zeros(len(self.names))
        years[list(dated)] = [(day - today).days / DAYS_IN_A_YEAR for day in dated.values()]
        others = [row for row in rows if row not in dated]
        years[others] = self.numbers("expiry", others, _checks.not_negative, default)
        return years[list(rows)]


def _only_currency(stated: list[str | None], underlyings: list[Hashable]) -> str | None:
    if len(known := sorted(filter(None, set(stated)))) > 1:
        raise InputError(
            f"positions has a second currency, among {_labels.listing(known)}; give the book a "
            "base, and the exchange rates among its factors."
        )
    if len(quoted := sorted({code for x in set(underlyings) if (code := quote_currency(x))})) > 1:
        listed = _labels.listing(quoted)
        warn_of_data([f"Prices in {listed} are added as they stand; give a base to convert them."])
    return next(iter(known), None)


def _of_frame(
    frame: Any, underlyings: Names, place: Callable[[int], str], base: str | None
) -> dict[str, list[Any]]:
    """Reads a DataFrame as its file would be read, except that every row is a position."""
    records = frame_records(frame.reset_index(drop=True), "positions", POSITIONS)
    records.place = place
    columns = position_columns(records, stated_money(records, Conversion(base)))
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
