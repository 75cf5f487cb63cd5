"""Reading a book's positions beside their prices."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from quantail import _warnings
from quantail.cases import Inputs
from quantail.errors import InputError
from quantail.factors import Normal, StudentT, fit
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios._book_checks import checked_book
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.market._price_file import PriceFile
from quantail.families.portfolios.positions._files import POSITION_SCHEMAS, positions_of
from quantail.families.portfolios.positions._table import Positions
from quantail.families.portfolios.questions._desks import Hierarchy, columns_named, hierarchy_of
from quantail.io import Format, Records, read_table


class ReadBook(NamedTuple):
    positions: Positions
    history: PriceHistory
    book: OptionBook  # under the fitted normal distribution
    currency: str
    hierarchy: Hierarchy
    # The history and the book under other settings, or of other positions.
    remake: Callable[[Any, Positions], tuple[PriceHistory, OptionBook]]


def read_book(command: Any, inputs: Inputs) -> tuple[ReadBook, ReadBook | None]:
    """Returns the book, and any trades of --what-if as a book of their own."""
    prices = PriceFile(
        inputs.path(command.prices), command.prices, command.read_prices, command.date
    )
    held = set[str]()  # the underlyings of either file, which the options may name

    def read(build: Callable[[Records], Any], *, trades: bool = False) -> Any:
        reader = partial(read_table, schemas=POSITION_SCHEMAS, build=build)
        if not trades:
            return inputs.read_file(reader, command.file, Format(**command.read))
        form = Format(**command.read_what_if)
        return inputs.read_file(reader, command.what_if, form, "--what-if-option")

    if command.what_if:
        with _warnings.captured():  # it is read again below
            held |= {one["underlying"] for one in read(positions_of, trades=True)}
    main: ReadBook = read(partial(_read, command, prices, held, command.by))
    inputs.sources[command.prices] = main.history.series.source
    if not command.what_if:
        return main, None
    new: ReadBook = read(partial(_read, command, prices, held, ()), trades=True)
    if main.currency and new.currency and main.currency != new.currency:
        raise InputError(
            f"{command.what_if} is in {new.currency}, and the book in {main.currency}; give trades "
            "in the book's currency."
        )
    return main, new


def _read(command: Any, prices: PriceFile, held: set[str], by: Any, records: Records) -> ReadBook:
    """Makes the book while the file is being read, so that a bad row can be skipped.

    `held` collects the file's underlyings, those of skipped rows too.
    """
    if command.exercise:
        records.defaults = records.defaults | {"exercise": command.exercise}
        if column := records.fields.pop("exercise", None):
            records.uses[column] = "replaced by --exercise"
    grouping = columns_named(records, by)
    positions = positions_of(records)
    held |= {one["underlying"] for one in positions}
    history = PriceHistory(prices, command, records, positions, held)
    make = partial(_book, command, history)
    book = checked_book(records, positions, make, history.spots, history.volatilities)

    def remake(settings: Any, others: Positions) -> tuple[PriceHistory, OptionBook]:
        other = PriceHistory(prices, settings, records, others, held)
        return other, _book(settings, other, others)

    return ReadBook(
        positions, history, book, records.money, hierarchy_of(records, grouping), remake
    )


def _book(command: Any, history: PriceHistory, positions: Positions) -> OptionBook:
    return OptionBook(
        positions,
        spots=history.spots,
        factors=fitted(history, "normal"),
        horizon=history.years,
        rate=command.rate or 0.0,
        valuation_date=history.today,
        dividends=history.dividends,
        volatility_factors=history.volatility_factors,
    )


def fitted(history: PriceHistory, family: str) -> Normal | StudentT:
    return fit(pd.DataFrame(history.moves, columns=history.names), family)
