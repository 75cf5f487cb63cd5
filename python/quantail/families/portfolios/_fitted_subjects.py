"""A portfolio under each model of its factors' history, with the means to its estimation error."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from quantail import _warnings
from quantail._checks import Floats
from quantail.cases import Grouping, History, Note, OverDays, Subject, percent
from quantail.engine import Model
from quantail.errors import BeyondSampleWarning
from quantail.factors import fit
from quantail.factors.internal import StudentMarginals, refit_copula
from quantail.families.portfolios._base import Portfolio
from quantail.families.samples import Empirical, Observed

TITLES = {
    "historical": "Historical",
    "filtered": "Filtered historical",
    "normal": "Normal",
    "t": "Student t",
    "t-copula": "t copula",
}
_MOST_MOVES = 20_000  # of a long run that are revalued; its overlapping ones add little
_REPLICATE_RUN = 4000  # scenarios; with common random numbers, their noise all but cancels


class Moves(Protocol):
    """A history of daily changes that add up, and the factors' moves over a horizon of `steps`."""

    names: list[str]
    moves: Floats
    steps: int
    span: str

    def over_horizon(self, days: Floats, /) -> Floats: ...
    def as_moves(self, days: Floats, /) -> Floats: ...


def fitted(history: Moves, family: str) -> Any:
    return fit(pd.DataFrame(history.moves, columns=history.names), family)


def subject_of(
    name: str,
    book: Portfolio[Any],
    history: Moves,
    days: Floats,
    samples: int,
    groupings: Sequence[Grouping],
    notes: list[Note],
) -> Subject:
    """`book` is under the fitted normal distribution, and `days` are this model's daily changes."""
    moves, family = history.over_horizon(days), "historical" if name == "filtered" else name
    model: Any = book
    if family == "historical":
        model = Observed(moves, book.loss(moves), book._split)
    elif name != "normal":
        model = book._with(fitted(history, name))
        notes.append(Note("method", _tails(model.factors)))
    as_fitted = None if family == "historical" else model
    source = History(moves, family, {"portfolio": book, "n": _REPLICATE_RUN}, fitted=as_fitted)
    if history.steps > 1:
        refit = partial(_of_days, history, as_fitted or book, family)
        over_days = OverDays(refit, history.steps, book.loss(history.as_moves(days)))
        source = History(days, family, source.settings, over_days)
    return Subject(
        name,
        TITLES[name],
        model,
        budget={"n": samples},
        groupings=groupings,
        history=source,
        observed=model if name == "historical" else None,
        overlap=history.steps,
        optional=name != "historical",
    )


def _tails(factors: Any) -> str:
    if not isinstance(factors, StudentMarginals):
        return f"The fitted t distribution has {factors.df:.3g} degrees of freedom."
    return (
        f"The fitted t copula has {factors.copula.df:.3g} degrees of freedom, and its factors have "
        f"from {np.min(factors.dfs):.3g} to {np.max(factors.dfs):.3g}."
    )


def _of_days(history: Moves, book: Portfolio[Any], family: str, days: Floats) -> Model:
    """Returns the model that other days would have given. A long run's moves are thinned."""
    moves = history.over_horizon(days)
    if len(moves) > (most := max(_MOST_MOVES, len(history.moves))):
        moves = moves[:: math.ceil(len(moves) / most)]
    if family == "historical":
        return Empirical(book.loss(moves))
    is_copula = isinstance(book.factors, StudentMarginals)
    return book._with(refit_copula(book.factors, moves) if is_copula else fit(moves, family))


def warn_of_few_moves(history: Moves, level: float) -> None:
    separate = (len(history.moves) + history.steps - 1) // history.steps
    if history.steps > 1 and separate * (1 - level) < 1 - 1e-9:
        needed = math.ceil((1 - 1e-9) / (1 - level)) * history.steps
        text = (
            f"The history holds only {separate:,} separate moves over {history.span}, so the "
            f"figures at {percent(level)} tend to be too low, and owe much to the history's drift. "
            f"Give {needed:,} days or more, or go by the rival of independent days with no drift."
        )
        _warnings.warn(BeyondSampleWarning(text))
