"""What a result of `quantail book` says of its book and its market, and what it warns of."""

from collections.abc import Iterator, Mapping
from typing import Any

from quantail import _labels, _warnings
from quantail.cases import Note, notes_of
from quantail.errors import ModelWarning
from quantail.families.portfolios.book_command._bonds import warn_of_still_spreads
from quantail.families.portfolios.book_command._files import ReadBook
from quantail.families.portfolios.positions._kinds import OPTIONS
from quantail.families.portfolios.positions._pairs import pair_of
from quantail.io import warn_of_data

_USUAL_RATES = -0.03, 0.25  # beyond which a rate or a dividend is more often in percent


def descriptions(command: Any, read: ReadBook, value: float) -> list[Note]:
    history, count = read.history, len(read.positions)
    facts, today = history.series.facts, f" on {history.today}" * bool(history.today)
    dropped = f"; rows dropped for a missing value: {facts['dropped']:,}" * bool(facts["dropped"])
    texts = [
        f"{command.file_name}: {count:,} position{'s' * (count > 1)} on "
        f"{_labels.listing(history.underlyings)}, worth {value:,.2f}{today}.",
        f"{history.sources}: {len(history.moves):,} moves over "
        f"{history.span}{history.period}{dropped}.",
    ]
    base = history.factors.base
    if rates := [f"1 {code} = {x:.6g} {base}" for code, x in history.exchange_rates.items()]:
        texts.append(f"Exchange rates: {'; '.join(rates)}.")
    return notes_of("description", texts)


def assumptions(command: Any, read: ReadBook) -> list[Note]:
    """Also warns of volatilities and spreads that are held still."""
    history = read.history
    of_files = [*history.files.notes, *history.factors.notes, *read.positions.assumptions]
    _warn_of_still_volatilities(command, read)
    warn_of_data(list(_doubts_of_rates(command, read)))
    warn_of_still_spreads(read.book, history, read.positions)
    return notes_of(
        "assumption", [*of_files, *_of_market(command, read), *_of_rates(command, read)]
    )


def _underlyings(read: ReadBook, *kinds: str) -> list[Any]:
    return list(dict.fromkeys(one["underlying"] for one in read.positions if one["kind"] in kinds))


def _warn_of_still_volatilities(command: Any, read: ReadBook) -> None:
    if still := [x for x in _underlyings(read, *OPTIONS) if x not in command.volatility_factors]:
        text = (
            f"The volatilities of the options on {_labels.listing(still)} are held still, so vega "
            "risk is left out, and VaR may be far too low. Add a series of implied volatility to "
            f"the prices, and give --volatility-factor {still[0]}=NAME."
        )
        _warnings.warn(ModelWarning(text))


def _doubts_of_rates(command: Any, read: ReadBook) -> Iterator[str]:
    by_currency = command.rate if isinstance(command.rate, Mapping) else {}
    given = {f"--rate {code}": x for code, x in by_currency.items()} or {
        "--rate": command.rate or 0
    }
    given |= {f"--dividend {name}": x for name, x in command.dividends.items()}
    for name, rate in given.items():
        if not _USUAL_RATES[0] <= rate <= _USUAL_RATES[1]:
            yield f"{name} means {rate:.0%} a year. Write {rate:g}% as {rate / 100:g}."
    held = {read.history.factors.base, *read.history.factors.rates}
    if (
        unused := [code for code in by_currency if code.upper() not in held]
    ) and not command.what_if:
        yield f"--rate names {_labels.listing(unused)}, and the book has nothing in that currency."
    for name, amounts in command.cash_dividends_by_share.items():
        if name in read.book.cash_dividends and len(read.book.cash_dividends[name]) < len(amounts):
            yield f"{name} has gone ex on {min(amounts)}, so that --cash-dividend is left out."


def _of_market(command: Any, read: ReadBook) -> Iterator[str]:
    history, options = read.history, [one for one in read.positions if one["kind"] in OPTIONS]
    if command.exercise:
        yield f"All options are {command.exercise.title()}."
    elif any(one.get("exercise") is None for one in options):
        yield "Options with no exercise style are European."
    if history.factors.rates and not command.base:
        yield f"The base currency is {history.factors.base}, as the file suggests; give --base."
    for code in history.factors.rates:
        origin = history.files.prices.origin_of(code, str(history.factors.base))
        if pair_of(origin) != (code, history.factors.base):
            yield f"The price of {code} in {history.factors.base} comes from {origin}."
    until = f" up to {command.date}" * bool(command.date)
    yield f"Spots are the last prices{until}, unless --spot gives them."
    if history.steps > 1:
        yield f"The moves over {history.span} overlap, which the estimation error allows for."


def _of_rates(command: Any, read: ReadBook) -> Iterator[str]:
    book, carried = read.book, _underlyings(read, *OPTIONS, "forward")
    pairs = {name: pair for name in carried if (pair := pair_of(name))}
    if isinstance(book.rate, Mapping):
        needed = {
            one.get("currency") or book.base
            for one in read.positions
            if one["kind"] in (*OPTIONS, "forward")
        }
        needed |= {pair[0] for name, pair in pairs.items() if name not in book.dividends}
        for code in sorted(map(str, needed - book.rate.keys())):
            yield f"The interest rate of {code} is 0; give --rate {code}=NUMBER."
        carried = [name for name in carried if name not in pairs]
    elif command.rate is None and carried:
        yield "The interest rate is 0; give --rate."
    elif carried and book.exchange_rates:
        yield f"Every currency is discounted at {book.rate:g}; give each its own --rate."
    if unpaid := [x for x in carried if x not in book.dividends and not book.cash_dividends.get(x)]:
        yield f"There is no dividend on {_labels.listing(unpaid)}; give --dividend."
    if any(one["kind"] == "forward" for one in read.positions):
        yield "The rates that discount a forward stay still."
    if any(book.cash_dividends.values()):
        yield "A volatility is that of the price less the cash dividends before the expiry."
