"""The case of `quantail book POSITIONS --prices FILE`: a book under four models of its factors."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quantail import _labels, _warnings
from quantail._checks import Floats
from quantail._labels import Groups
from quantail.cases import (
    Case,
    Grouping,
    History,
    Inputs,
    Note,
    OverDays,
    Subject,
    leaving_out,
    notes_of,
    percent,
)
from quantail.engine import Model
from quantail.errors import BeyondSampleWarning, ModelWarning
from quantail.factors import fit
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.book_command._exhibits import book_exhibits
from quantail.families.portfolios.book_command._files import ReadBook, fitted, read_book
from quantail.families.portfolios.book_command._questions import answers
from quantail.families.portfolios.book_command._rivals import book_rivals
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.positions._kinds import OPTIONS, lacks
from quantail.families.portfolios.questions._periods import stressed_period
from quantail.families.samples import Empirical, Observed
from quantail.io import Series

_TITLES = {
    "historical": "Historical",
    "filtered": "Filtered historical",
    "normal": "Normal",
    "t": "Student t",
}
_MOST_MOVES = 20_000  # of a long run that are revalued; its overlapping ones add little
_REPLICATE_RUN = 4000  # scenarios; with common random numbers, their noise all but cancels


def book_case(command: Any, inputs: Inputs) -> Case:
    read, trades = books = read_book(command, inputs)
    history, book = read.history, read.book
    value = float(book.greeks().value.sum())
    case: Case = command.new_case(
        f"Tail risk of the book in {command.file_name}",
        notes=[*_descriptions(command, read, value), *assumptions(command, read)],
        unit=read.currency or "the currency of the prices",
        horizon=history.span,
        base=("the book's value", value),
    )
    if trades:
        stated = {note.text for note in case.notes}
        texts = [note.text for note in assumptions(command, trades) if note.text not in stated]
        case.notes += notes_of("assumption", [f"In the new trades: {text}" for text in texts])
    groupings = _groupings(read)
    for name, title in _TITLES.items():
        with leaving_out(f"The {title} model", allowed=name != "historical"):
            case.subjects.append(_subject(command, read, name, groupings, case.notes))
    stressed = None
    if command.stressed:
        stressed = stressed_period(command.stressed, history, book, command.levels[0])
        past = _subject(command, read._replace(history=stressed), "historical", groupings, [])
        case.subjects.append(replace(past, name="stressed", title="Stressed", apart=True))
        text = f"The stressed period has {len(stressed.moves):,} moves{stressed.period}."
        case.notes.append(Note("description", text))
    case.subjects[0].rivals = partial(
        book_rivals, command, history, book, lambda settings: read.remake(settings, read.positions)
    )
    _warn_of_few_moves(command, history)
    shown = list(answers(command, inputs, case, books, stressed))
    shown.append(partial(book_exhibits, book, history, case.subjects))
    case.exhibits = lambda outcomes: [one for answer in shown for one in answer(outcomes)]
    return case


def past_losses(command: Any, inputs: Inputs) -> tuple[Series, list[str], str]:
    """Returns what today's book would have lost on each past day, its description and its unit."""
    read, _ = read_book(command, inputs)
    history, value = read.history, float(read.book.greeks().value.sum())
    facts = {**history.series.facts, "column": "today's book", "weights": {"today's book": 1.0}}
    gains = -read.book.loss(history.moves)[:, None]
    series = replace(history.series, gains=gains, weights=facts["weights"], facts=facts)
    notes = [*_descriptions(command, read, value), *assumptions(command, read)]
    texts = [note.text for note in notes]
    texts.append("Each day's loss is that of today's book under that day's moves.")
    return series, texts, read.currency or "the currency of the prices"


def _subject(
    command: Any, read: ReadBook, name: str, groupings: list[Grouping], notes: list[Note]
) -> Subject:
    history, book = read.history, read.book
    days = history.filtered() if name == "filtered" else history.series.gains
    moves, family = history.over_horizon(days), "historical" if name == "filtered" else name
    model: Any = book
    if family == "historical":
        model = Observed(moves, book.loss(moves), book._split)
    elif name == "t":
        model = book._with(factors := fitted(history, name))
        notes.append(
            Note("method", f"The fitted t distribution has {factors.df:.3g} degrees of freedom.")
        )
    as_fitted = None if family == "historical" else model
    source = History(moves, family, {"portfolio": book, "n": _REPLICATE_RUN}, fitted=as_fitted)
    if history.steps > 1:
        refit = partial(_of_days, history, book, family)
        over_days = OverDays(refit, history.steps, book.loss(history.as_moves(days)))
        source = History(days, family, source.settings, over_days)
    return Subject(
        name,
        _TITLES[name],
        model,
        budget={"n": command.samples},
        groupings=groupings,
        history=source,
        observed=model if name == "historical" else None,
        overlap=history.steps,
        optional=name != "historical",
    )


def _of_days(history: PriceHistory, book: OptionBook, family: str, days: Floats) -> Model:
    """Returns the model that other days would have given. A long run's moves are thinned."""
    moves = history.over_horizon(days)
    if len(moves) > (most := max(_MOST_MOVES, len(history.moves))):
        moves = moves[:: math.ceil(len(moves) / most)]
    return Empirical(book.loss(moves)) if family == "historical" else book._with(fit(moves, family))


def _warn_of_few_moves(command: Any, history: PriceHistory) -> None:
    separate, level = len(history.series.gains) // history.steps, max(command.levels)
    if history.steps > 1 and separate * (1 - level) < 1 - 1e-9:
        needed = math.ceil((1 - 1e-9) / (1 - level)) * history.steps
        text = (
            f"The prices hold only {separate:,} separate moves over {history.span}, so the figures "
            f"at {percent(level)} tend to be too low, and owe much to the history's drift. Give "
            f"{needed:,} prices or more, or go by the rival of independent days with no drift."
        )
        _warnings.warn(BeyondSampleWarning(text))


def _groupings(read: ReadBook) -> list[Grouping]:
    labels = list(map(_contract, read.positions))
    lots = Groups.of("positions", labels, tuple(range(len(labels))))
    volatilities = dict(zip(labels, read.book.volatilities, strict=True))
    columns = {
        "quantity": lots.sums(np.array([float(one["quantity"]) for one in read.positions])),
        "volatility": np.array([volatilities[str(name)] for name in lots.names]),
    }
    by_position = Grouping("position", labels, "Contributions by position", columns)
    by_underlying = Grouping("underlying", "underlying", "Contributions by underlying")
    own = [by_underlying, by_position] if len(read.history.underlyings) > 1 else [by_position]
    return [*own, *read.hierarchy.groupings()]


def _contract(position: dict[str, Any]) -> str:
    """Returns a position's name, which the lots of one contract share."""
    words = [str(position["underlying"])]
    if position["kind"] != "stock" and not lacks(expiry := position.get("expiry")):
        words.append(str(expiry) if isinstance(expiry, date) else f"{expiry:.4g}y")
    if position["kind"] in OPTIONS:
        words.append(f"{position['strike']:g}")
    return " ".join([*words, position["kind"]])


def _descriptions(command: Any, read: ReadBook, value: float) -> list[Note]:
    history, count = read.history, len(read.positions)
    facts, today = history.series.facts, f" on {history.today}" * bool(history.today)
    dropped = f"; rows dropped for a missing value: {facts['dropped']:,}" * bool(facts["dropped"])
    texts = [
        f"{command.file_name}: {count:,} position{'s' * (count > 1)} on "
        f"{_labels.listing(history.underlyings)}, worth {value:,.2f}{today}.",
        f"{Path(command.prices).name}: {len(history.moves):,} moves over "
        f"{history.span}{history.period}{dropped}.",
    ]
    return notes_of("description", texts)


def assumptions(command: Any, read: ReadBook) -> list[Note]:
    of_files = [*read.history.file.notes, *read.positions.assumptions]
    return notes_of("assumption", [*of_files, *_assumptions(command, read)])


def _assumptions(command: Any, read: ReadBook) -> Iterator[str]:
    """Also warns of volatilities that are held still."""
    options = [one for one in read.positions if one["kind"] in OPTIONS]
    optioned = list(dict.fromkeys(one["underlying"] for one in options))
    if still := [name for name in optioned if name not in command.volatility_factors]:
        text = (
            f"The volatilities of the options on {_labels.listing(still)} are held still, so vega "
            "risk is left out, and VaR may be far too low. Add a series of implied volatility to "
            f"the prices, and give --volatility-factor {still[0]}=NAME."
        )
        _warnings.warn(ModelWarning(text))
    if command.exercise:
        yield f"All options are {command.exercise.title()}."
    elif any(one.get("exercise") is None for one in options):
        yield "Options with no exercise style are European."
    if command.rate is None and options:
        yield "The interest rate is 0; give --rate."
    if unpaid := [name for name in optioned if name not in command.dividends]:
        yield f"There is no dividend on {_labels.listing(unpaid)}; give --dividend."
    until = f" up to {command.date}" * bool(command.date)
    yield f"Spots are the last prices{until}, unless --spot gives them."
    if read.history.steps > 1:
        yield f"The moves over {read.history.span} overlap, which the estimation error allows for."
