"""The case of `quantail book POSITIONS --prices FILE`: a book under models of its factors."""

from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from quantail._labels import Groups
from quantail.cases import Case, Grouping, Inputs, Note, Subject, leaving_out, notes_of
from quantail.families.portfolios._fitted_subjects import TITLES, subject_of, warn_of_few_moves
from quantail.families.portfolios.book_command._assumptions import assumptions, descriptions
from quantail.families.portfolios.book_command._bonds import bond_exhibits
from quantail.families.portfolios.book_command._exhibits import book_exhibits
from quantail.families.portfolios.book_command._files import ReadBook, read_book
from quantail.families.portfolios.book_command._questions import answers
from quantail.families.portfolios.book_command._rivals import book_rivals
from quantail.families.portfolios.positions._kinds import OPTIONS, lacks
from quantail.families.portfolios.questions._periods import stressed_period
from quantail.io import Series


def book_case(command: Any, inputs: Inputs) -> Case:
    read, trades = books = read_book(command, inputs)
    history, book = read.history, read.book
    value = float(book.greeks().value.sum())
    case: Case = command.new_case(
        f"Tail risk of the book in {command.file_name}",
        notes=[*descriptions(command, read, value), *assumptions(command, read)],
        unit=read.currency or "the currency of the prices",
        horizon=history.span,
        base=("the book's value", value),
    )
    if trades:
        stated = {note.text for note in case.notes}
        texts = [note.text for note in assumptions(command, trades) if note.text not in stated]
        case.notes += notes_of("assumption", [f"In the new trades: {text}" for text in texts])
    groupings = _groupings(read)
    is_mixed = bool(history.factors.rates or history.factors.yields)
    has_copula = is_mixed if command.t_copula == "auto" else command.t_copula == "yes"
    for name, title in (x for x in TITLES.items() if has_copula or x[0] != "t-copula"):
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
    warn_of_few_moves(history, max(command.levels))
    shown = list(answers(command, inputs, case, books, stressed))
    shown.append(lambda _: bond_exhibits(book, history, list(map(_contract, read.positions))))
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
    notes = [*descriptions(command, read, value), *assumptions(command, read)]
    texts = [note.text for note in notes]
    texts.append("Each day's loss is that of today's book under that day's moves.")
    return series, texts, read.currency or "the currency of the prices"


def _subject(
    command: Any, read: ReadBook, name: str, groupings: list[Grouping], notes: list[Note]
) -> Subject:
    history = read.history
    days = history.filtered() if name == "filtered" else history.series.gains
    if name == "historical" and not read.book._holdings.is_plain:
        groupings = [*groupings, Grouping("factor", "factor", "Contributions by risk factor")]
    return subject_of(name, read.book, history, days, command.samples, groupings, notes)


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
    if position["kind"] not in ("stock", "cash") and not lacks(expiry := position.get("expiry")):
        words.append(str(expiry) if isinstance(expiry, date) else f"{expiry:.4g}y")
    if position["kind"] in (*OPTIONS, "forward"):
        words.append(f"{position['strike']:g}")
    return " ".join([*words, position["kind"]])
