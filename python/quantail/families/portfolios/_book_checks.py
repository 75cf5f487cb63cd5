"""A file's positions as a book, checked against the market and against the file's own Greeks."""

import math
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios._share_units import settle_units
from quantail.families.portfolios.instruments._options import QUANTITY, STALE, STRIKE, UNDERLYING
from quantail.families.portfolios.positions._kinds import OPTIONS, lacks
from quantail.families.portfolios.positions._pairs import pair_of
from quantail.families.portfolios.positions._schema import OF_SPOT
from quantail.families.portfolios.positions._sizes import OfSpot
from quantail.families.portfolios.positions._table import Positions, QuoteError
from quantail.io import Option, Records, RowsError, UnclearError, warn_of_data

_USUAL_VOLATILITY = 0.3  # to suggest, where no history gives one
# An implied volatility under the first or over the second multiple of the history's is suspect.
_TOO_CALM, _TOO_WILD = 0.25, 10
_CONTRACT = 100  # shares under most listed options
# A forward's strike is suspect if it is so far from the spot, and so many times nearer its inverse.
_NEAR_FORWARD, _INVERSE = 0.12, 3
_FAR_STRIKE = 8  # times the spot, or that share of it
_DELTA_GAP, _GREEK_RATIO = 0.15, 2  # that another model and an hour's trading may explain


def checked_book(
    records: Records,
    positions: Positions,
    make: Callable[[Positions], OptionBook],
    spots: Mapping[Any, float],
    volatilities: Mapping[Any, float],
    exchange_rates: Mapping[str, float],
) -> OptionBook:
    """`make` builds the book. `volatilities` are the underlyings' past ones, where known.

    The positions are changed to what the book holds.
    """
    for one in positions:
        if (spot := spots.get(one["underlying"])) is not None:
            _at_spot(one, spot)
    settle_units(records, positions, spots, exchange_rates)
    options = [row for row, one in enumerate(positions) if one["kind"] in OPTIONS]
    unquoted = [
        k for k in options if all(lacks(positions[k].get(x)) for x in ("price", "volatility"))
    ]
    records.refuse(
        unquoted,
        lambda row: records.name_of(int(records.rows[row])),
        "options with neither a price nor a volatility",
        "give their implied volatility with --default. The figure here is only a stand-in",
        *_stand_ins(positions, unquoted, volatilities),
    )
    try:
        book = make(positions)
    except QuoteError as error:
        _replace_quotes(records, positions, error, spots, volatilities)
        book = make(positions)
    _check_volatilities(records, positions, book, volatilities)
    _check_spots(records, book, options)
    _check_forwards(records, positions, book)
    for name in filter(records.__contains__, ("delta", "gamma", "vega")) if options else ():
        _check_greek(records, positions, book, options, name)
    return book


def _at_spot(position: dict[str, Any], spot: float) -> None:
    for name, value in position.items():
        if isinstance(value, OfSpot):
            position[name] = value.at(spot)


def _stand_ins(positions: Positions, rows: Any, volatilities: Mapping[Any, float]) -> list[Option]:
    names = list(dict.fromkeys(positions[row]["underlying"] for row in rows))
    guesses = [f"{volatilities.get(name, _USUAL_VOLATILITY):.2g}" for name in names]
    if len(names) == 1 or len(names) > 8:
        return [Option("defaults", sorted(guesses)[len(names) // 2], "volatility")]
    return [
        Option("defaults", x, f"volatility:{name}") for name, x in zip(names, guesses, strict=True)
    ]


def _replace_quotes(
    records: Records,
    positions: Positions,
    error: QuoteError,
    spots: Mapping[Any, float],
    volatilities: Mapping[Any, float],
) -> None:
    """An option whose price no volatility gives takes the default one, if there is one."""
    quoted = [one for one in positions if one["kind"] in OPTIONS and not lacks(one.get("price"))]
    if all(one["price"] < 1 and spots.get(one["underlying"], 0) > 1000 for one in quoted):
        raise _in_coins(records, error.finding)
    if all(_is_whole_contract(positions[row], spots) for row in error.rows):
        raise _per_contract(records, error.finding)
    defaults = records.default_texts("volatility", [one["underlying"] for one in positions])
    if not defaults or not all(defaults[row] for row in error.rows):
        raise RowsError(
            f"{error.finding} With --default, they take that volatility, for which the figure here "
            "is only a stand-in; with --skip-unmodelled, they are left out.",
            error.rows,
            error.reason,
            _stand_ins(positions, error.rows, volatilities),
        )
    values = records.default_numbers("volatility", defaults)
    listed = records.listed(error.rows, lambda row: positions[row]["price"])
    for row in error.rows:
        positions[row] |= {"price": None, "volatility": float(values[row])}
    warn_of_data(
        [f"No volatility gives the price on {listed}, so that of --default is used instead."]
    )


def _is_whole_contract(option: Mapping[str, Any], spots: Mapping[Any, float]) -> bool:
    """No option on one share is worth more than both the share and its strike."""
    most = max(spots.get(option["underlying"], math.inf), option["strike"])
    return bool(option.get("multiplier", 1) == 1 and most < option["price"] < _CONTRACT * most)


def _per_contract(records: Records, finding: str) -> UnclearError:
    options = [Option("defaults", _CONTRACT, "multiplier")]
    if "price" in records and "value" in records:  # the values then give the price of one share
        options.append(Option("ignore", records.header("price")))
    elif "price" in records:
        options.append(Option("units", 1 / _CONTRACT, "price"))
    return UnclearError(
        f"{finding} They look like the prices of whole contracts; check the size here.", options
    )


def _in_coins(records: Records, finding: str) -> UnclearError:
    return UnclearError(
        f"{finding} The options' prices in {records.name} look like fractions of the underlying, "
        "as those on coins are quoted; if they are money, give --unit price=1.",
        [Option("units", OF_SPOT, "price")],
    )


def _check_volatilities(
    records: Records, positions: Positions, book: OptionBook, past: Mapping[Any, float]
) -> None:
    implied = book.volatilities
    if np.isnan(implied).all():
        return
    records.means["volatility"] = float(np.nanmean(implied))
    ratios = implied / np.array([past.get(one["underlying"]) or np.nan for one in positions])
    odd = np.flatnonzero(((ratios < _TOO_CALM) & (implied > 0)) | (ratios > _TOO_WILD)).tolist()
    quoted = [row for row in odd if not lacks(positions[row].get("price"))]
    if quoted and "price" not in records.units:
        prices = np.array([positions[row]["price"] for row in quoted])
        in_money = prices * _spots(book)[quoted]
        others = _implied_by(book, dict(zip(quoted, in_money.tolist(), strict=True)))
        fitting = others / implied[quoted] * ratios[quoted]
        if (prices < 1).all() and np.mean((fitting > 2 * _TOO_CALM) & (fitting < 3)) > 0.5:
            listed = records.listed(quoted, lambda row: f"{implied[row]:.1%}")
            raise _in_coins(
                records, f"the implied volatility is far under the history's on {listed}."
            )
    if odd and "volatility" not in records.units and "price" not in records.units:
        listed = records.listed(
            odd, lambda k: f"{implied[k]:.1%} against {implied[k] / ratios[k]:.1%}"
        )
        warn_of_data(
            [
                f"The implied volatility is far from the history's on {listed} of {records.name}. "
                "Check the price, the strike and the expiry, and their units."
            ]
        )


def _implied_by(book: OptionBook, prices: Mapping[int, float]) -> Floats:
    """Returns the volatilities that these options would have at other prices."""
    implied: dict[int, float] = {}
    for own in book._holdings.options:
        chosen = [k for k, row in enumerate(own.rows) if row in prices]
        rows, market = [own.rows[k] for k in chosen], book._holdings.market.native(own.currency)
        found = market.implied_volatilities(own.terms[chosen], [prices[row] for row in rows])
        implied |= dict(zip(rows, found[:, 0].tolist(), strict=True))
    return np.array([implied[row] for row in prices])


def _spots(book: OptionBook) -> Floats:
    """Returns the spot of each option."""
    places = np.nan_to_num(book._holdings.of_options(UNDERLYING)).astype(int)
    return np.take(book._holdings.market.spots, places)


def _check_spots(records: Records, book: OptionBook, options: list[int]) -> None:
    spots, printed = _spots(book), records.loose("spot")
    if stale := [row for row in options if abs(printed[row] / spots[row] - 1) > STALE]:
        listed = records.listed(stale, lambda row: f"{printed[row]:g} against {spots[row]:g}")
        warn_of_data(
            [
                f"{records.name} quotes the underlying far from the spot at which it is valued: "
                f"{listed}. Give spots of the positions' own time."
            ]
        )
    strikes = book._holdings.of_options(STRIKE)
    moneyness = np.abs(np.log(strikes[options] / spots[options]))
    if far := [
        row
        for row, relative_strike in zip(options, moneyness, strict=True)
        if relative_strike > np.log(_FAR_STRIKE)
    ]:
        listed = records.listed(far, lambda k: f"{strikes[k]:g} against {spots[k]:g}")
        warn_of_data(
            [
                f"The strike is far from the spot on {listed} of {records.name}. If it is a share "
                f"of the spot, give --unit strike={OF_SPOT} or --unit strike=percent."
            ]
        )


def _check_forwards(records: Records, positions: Positions, book: OptionBook) -> None:
    spots = dict(zip(book._exchange.names, book._exchange.spots, strict=True))

    def is_suspect(forward: dict[str, Any]) -> bool:
        strike, spot = math.log(forward["strike"]), math.log(spots[forward["underlying"]])
        is_inverse = pair_of(forward["underlying"]) and _INVERSE * abs(strike + spot) < abs(
            strike - spot
        )
        return abs(strike - spot) > (_NEAR_FORWARD if is_inverse else math.log(_FAR_STRIKE))

    if rows := [
        k for k, one in enumerate(positions) if one["kind"] == "forward" and is_suspect(one)
    ]:
        listed = records.listed(
            rows,
            lambda k: f"{positions[k]['strike']:g} against {spots[positions[k]['underlying']]:g}",
        )
        warn_of_data(
            [
                f"The forward's strike is far from the spot on {listed} of {records.name}. That of "
                "a pair is the price of its first currency in its second."
            ]
        )


def _check_greek(
    records: Records, positions: Positions, book: OptionBook, options: list[int], name: str
) -> None:
    """A file's Greeks may be for a share, a contract or the position, and in points or money."""
    printed, held = records.loose(name), book._holdings.of_options(QUANTITY)
    rows = [row for row in options if np.isfinite(printed[row]) and printed[row] and held[row]]
    if not rows:
        return
    printed, held, spots = printed[rows], held[rows], _spots(book)[rows]
    rates = [book.exchange_rates.get(positions[row].get("currency", ""), 1) for row in rows]
    own = getattr(book.greeks("position"), name)[rows] / held / rates
    counts = np.array([positions[row]["quantity"] for row in rows])
    scales: dict[str, list[Any]] = {
        "delta": [1, 100, spots],
        "gamma": [1, 100, spots / 100, spots**2 / 100, spots**2],
        "vega": [1, 0.01],
    }

    def misses(size: Any, scale: Any) -> Any:
        theirs, rounding = printed / (size * scale), records.last_digit(name) / np.abs(size * scale)
        if name == "delta":
            return np.abs(theirs - own) > _DELTA_GAP + rounding
        return (theirs > own * _GREEK_RATIO + rounding) | (theirs < own / _GREEK_RATIO - rounding)

    sizes = held, 1, np.sign(held), counts, held / counts, held / np.abs(counts)
    off = min((misses(*pair) for pair in product(sizes, scales[name])), key=np.sum)
    column = records.header(name)
    if not off.any():
        records.checks.append(f"The options' {name}s agree with those in {column!r}.")
        return
    ignoring = Option("ignore", column)
    if name == "delta" and off.all() and not records.has("multiplier"):
        for multiplier in 10, 5, 20, 25, 50, 250, 500, 1000:
            if (np.abs(printed / (counts * multiplier * own) - 1) < _DELTA_GAP).all():
                raise UnclearError(
                    f"the deltas in {column!r} of {records.name} are those of a multiplier of "
                    f"{multiplier}; give that, or if they mean something else, {ignoring}.",
                    [Option("defaults", multiplier, "multiplier")],
                )
    places = np.flatnonzero(off).tolist()
    by_row = {rows[k]: f"{printed[k]:g}, where one share's is {own[k]:.3g}" for k in places}
    warn_of_data(
        [
            f"The {name} in {column!r} of {records.name} is not that of the option as it is read, "
            f"on {records.listed(list(by_row), by_row.__getitem__)}. Check its side, terms and "
            f"multiplier, or give {ignoring}."
        ]
    )
