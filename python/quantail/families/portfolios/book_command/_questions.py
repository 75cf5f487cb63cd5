"""The further questions that `quantail book` may be asked, each of which gives its own exhibits."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from quantail.cases import Case, Exhibit, Inputs, Outcome
from quantail.families.portfolios.book_command._files import ReadBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.positions._table import Positions
from quantail.families.portfolios.questions._desks import desk_exhibits
from quantail.families.portfolios.questions._liquidity import liquidity_exhibits, read_horizons
from quantail.families.portfolios.questions._reverse_stress import reverse_exhibits
from quantail.families.portfolios.questions._stress import stress_exhibits
from quantail.families.portfolios.questions._stress_files import read_stresses
from quantail.families.portfolios.questions._what_if import what_if_exhibits
from quantail.io import Format

Answer = Callable[[Mapping[str, Outcome]], Iterable[Exhibit]]


def answers(
    command: Any,
    inputs: Inputs,
    case: Case,
    books: tuple[ReadBook, ReadBook | None],
    stressed: PriceHistory | None,
) -> Iterator[Answer]:
    """Reads the questions' files now, so that a fault in one is found before the work starts."""
    (read, trades), history, book = books, books[0].history, books[0].book
    if command.by:
        yield lambda outcomes: desk_exhibits(read.hierarchy, book, history, outcomes["historical"])
    if command.stress:
        form, others = Format(**command.read_stress), command.stress_others
        reader = partial(read_stresses, history)
        stresses = inputs.read_file(reader, command.stress, form, "--stress-option")
        yield lambda _: stress_exhibits(stresses, others, book, history, read.hierarchy)
    if command.reverse is not None:
        yield partial(reverse_exhibits, command.reverse, history, case.subjects)
    if trades:
        joint, both = read.remake(command, Positions([*read.positions, *trades.positions]))
        yield lambda _: what_if_exhibits(both, len(read.positions), joint, case.measures, command)
    if command.liquidity_horizons:
        horizons = inputs.read_file(
            partial(read_horizons, history),
            command.liquidity_horizons,
            Format(**command.read_horizons),
            "--liquidity-horizons-option",
        )
        periods = {"": history} | ({"stressed ": stressed} if stressed else {})
        yield lambda _: liquidity_exhibits(horizons, book, periods, command)
