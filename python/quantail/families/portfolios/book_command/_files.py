"""Reading a book's positions beside their prices."""

import copy
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from quantail import _warnings
from quantail.cases import Inputs
from quantail.errors import InputError
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios._book_checks import checked_book
from quantail.families.portfolios._fitted_subjects import fitted
from quantail.families.portfolios.market._curves import CurveFile
from quantail.families.portfolios.market._factors import MarketFiles
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.market._price_file import PriceFiles
from quantail.families.portfolios.market._series_file import SeriesFile
from quantail.families.portfolios.positions._files import POSITION_SCHEMAS, positions_of
from quantail.families.portfolios.positions._kinds import underlyings_in
from quantail.families.portfolios.positions._money import Conversion
from quantail.families.portfolios.positions._pairs import PENNY, checked_currency
from quantail.families.portfolios.positions._table import Positions
from quantail.families.portfolios.questions._desks import Hierarchy, columns_named, hierarchy_of
from quantail.io import Format, Records, read_table, warn_of_data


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
    command, files = copy.copy(command), _market_files(command, inputs)
    command.base = command.base and checked_currency("--base", command.base)
    held = set[str]()  # the underlyings of either file, which the options may name

    def read(build: Callable[[Records], Any], *, trades: bool = False) -> Any:
        reader = partial(read_table, schemas=POSITION_SCHEMAS, build=build)
        if not trades:
            return inputs.read_file(reader, command.file, Format(**command.read))
        form = Format(**command.read_what_if)
        return inputs.read_file(reader, command.what_if, form, "--what-if-option")

    if command.what_if:
        with _warnings.captured():  # it is read again below
            held |= {
                one["underlying"] for one in read(partial(_positions, command, files), trades=True)
            }
    main: ReadBook = read(partial(_read, command, files, held, command.by, []))
    new: ReadBook | None = None
    if command.what_if:
        own = copy.copy(command)
        own.base = main.history.factors.base
        new = read(partial(_read, own, files, held, (), main.positions), trades=True)
    for file in [*files.prices.files, *(curve.file for curve in files.curves.values())]:
        inputs.sources[file.name] = file.source
        if not file.is_used and file not in files.prices.files[:1]:
            warn_of_data([f"The book depends on no series in {file.name}, so that is not used."])
    return main, new


def _market_files(command: Any, inputs: Inputs) -> MarketFiles:
    def opened(name: str, options: dict[str, Any], flag: str) -> SeriesFile:
        options = {**options, "until": command.date, "returns": "log"}
        return SeriesFile(inputs.path(name), name, options, flag)

    names = dict.fromkeys(command.price_files)
    prices = [opened(name, command.read_prices, "--prices-option") for name in names]
    curves = [
        CurveFile(
            checked_currency("--curve", code), opened(name, command.read_curves, "--curve-option")
        )
        for code, name in command.curves.items()
    ]
    return MarketFiles(PriceFiles(prices), {curve.currency: curve for curve in curves})


def _positions(command: Any, files: MarketFiles, records: Records) -> Positions:
    names = records.aliased(underlyings_in(records))
    today = cache(lambda: command.date or files.prices.last_day(names))
    rate = cache(lambda currency, base: files.prices.rate_on(today(), currency, base))
    return positions_of(records, Conversion(command.base, rate))


def _read(
    command: Any,
    files: MarketFiles,
    held: set[str],
    by: Any,
    book: Sequence[dict[str, Any]],
    records: Records,
) -> ReadBook:
    """Makes the book while the file is being read, so that a bad row can be skipped.

    `held` collects the file's underlyings, those of skipped rows too. Trades take the units of the
    same underlyings in the `book`.
    """
    if command.exercise:
        records.defaults = records.defaults | {"exercise": command.exercise}
        if column := records.fields.pop("exercise", None):
            records.uses[column] = "replaced by --exercise"
    grouping = columns_named(records, by)
    positions = _positions(command, files, records)
    if book:
        _as_in_book(command, records, positions, book)
    held |= {one["underlying"] for one in positions}
    history = PriceHistory(files, command, records, positions, held)
    make = partial(_book, command, history)
    checked = checked_book(
        records, positions, make, history.spots, history.volatilities, history.exchange_rates
    )

    def remake(settings: Any, others: Positions) -> tuple[PriceHistory, OptionBook]:
        other = PriceHistory(files, settings, records, others, held)
        return other, _book(settings, other, others)

    return ReadBook(
        positions, history, checked, records.money, hierarchy_of(records, grouping), remake
    )


def _as_in_book(
    command: Any, records: Records, trades: Positions, book: Sequence[dict[str, Any]]
) -> None:
    if not command.base and any("currency" in one for one in trades):
        raise InputError(
            f"{records.name} is in several currencies, and the book names none; give --base."
        )
    shares = {one["underlying"]: one for one in book if one["kind"] != "cash"}
    in_pence = {
        one["underlying"]
        for one in book
        if (one["kind"], one.get("multiplier")) == ("stock", PENNY)
    }
    for trade, stated in zip(trades, records.texts("currency"), strict=True):
        if (own := shares.get(trade["underlying"])) is None:
            continue
        if "currency" in own and not stated:
            trade["currency"] = own["currency"]
        if (
            trade["underlying"] in in_pence
            and trade["kind"] == "stock"
            and trade.get("multiplier", 1) == 1
        ):
            trade["multiplier"] = PENNY
    currencies = [
        {own.get("currency") or command.base for own in (one, shares.get(one["underlying"], one))}
        for one in trades
    ]
    records.refuse(
        [row for row, codes in enumerate(currencies) if len(codes) > 1],
        lambda row: trades[row]["underlying"],
        "underlyings that the book holds in another currency",
        "give them that one",
    )


def _book(command: Any, history: PriceHistory, positions: Positions) -> OptionBook:
    factors, dividends = history.factors, command.cash_dividends_by_share
    return OptionBook(
        positions,
        spots=history.spots,
        factors=fitted(history, "normal"),
        horizon=history.years,
        rate=command.rate or 0.0,
        valuation_date=history.today,
        dividends=history.dividends,
        volatility_factors=history.volatility_factors,
        base=factors.base if factors.is_converted else None,
        curves=factors.curves,
        cash_dividends={name: x for name, x in dividends.items() if name in factors.priced},
    )
