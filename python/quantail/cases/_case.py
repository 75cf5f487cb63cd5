"""What a command has read: named models, their groupings and data, and what else to show."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from quantail import _warnings
from quantail._checks import Floats
from quantail.cases._exhibits import Exhibit, Note
from quantail.engine import Contributions, Method, Model, Rival, Run
from quantail.errors import InputError, ModelWarning
from quantail.measures import Measure

FITTED_FAMILIES = ("historical", "normal", "t", "gpd")  # that a series can be given
USUAL_DOUBT = 2.0  # about what 250 days of a backtest at 99% cannot tell from the model
USUAL_TAIL_INDEX = 2.0  # a heavier tail has no variance


class OverDays(NamedTuple):
    """How a model of the loss over several days follows from any daily observations."""

    refit: Callable[[Floats], Model]
    days: int
    daily_losses: Floats | None = None  # if it rests on overlapping moves of the factors' days


class History(NamedTuple):
    """The observations that a model was fitted to, and how `bootstrap` fits it again."""

    returns: Floats
    family: str
    settings: Mapping[str, Any] = {}
    over_days: OverDays | None = None
    fitted: Model | None = None  # a portfolio with that very fit, which saves making it again


class Grouping(NamedTuple):
    """One way to split a model's loss. It gets a table `by_NAME`, unless it has no title."""

    name: str
    by: Any  # as for `contributions`
    title: str
    columns: Mapping[str, Any] = {}  # further ones, with an entry for each part
    summed: Sequence[str] = ()  # those of them that have a total
    order: Any = None  # of the parts, if it is not from the largest
    whole: bool = False  # a stored row keeps all its contributions, however many they are
    hidden: Sequence[str] = ()  # of the further columns, those that are stored and not shown


@dataclass
class Subject:
    """One model of a case. Its `name` is a stored result's, and its `title` is for people."""

    name: str
    title: str
    model: Model
    method: str | Method = "auto"
    budget: Mapping[str, Any] = field(default_factory=dict)  # further arguments of `estimate`
    groupings: Sequence[Grouping] = ()  # the first gives each result its contributions
    only_split: Measure | None = None  # by default, each VaR and ES is split
    history: History | None = None
    refitted: Callable[[int], Model] | None = None  # in place of its model's own, with no history
    observed: Any = None  # the `Empirical` losses that it is, or was fitted to
    overlap: int = 1  # the periods that each of those spans, if they overlap
    largest_loss: float = math.inf  # if its model does not know it
    rivals: Callable[[], Iterable[Rival]] = tuple  # beside its model's own
    curve: str | None = ""  # the name of its tail's curve, if not its own; None for no curve
    closed_form: bool = False  # each exact figure stands beside the simulated one
    apart: bool = False  # it is of another loss than the first model, and so no rival
    optional: bool = False  # if it fails, it is left out with a warning
    refusals: Callable[[], AbstractContextManager[Any]] = nullcontext  # may reword those of its run


class Outcome(NamedTuple):
    """A subject's run, and each total's contributions by each of its groupings."""

    run: Run
    parts: Mapping[str, list[Contributions]]


@dataclass(kw_only=True)
class Case:
    command: str
    settings: dict[str, Any]  # what repeats it; they hold its seed
    title: str
    measures: Sequence[Measure] = ()
    subjects: list[Subject] = field(default_factory=list)  # the first one leads
    notes: list[Note] = field(default_factory=list)
    unit: str = ""  # of a loss, such as "millions of EUR"
    horizon: str = ""
    base: tuple[str, float] | None = None  # an amount that losses are shown as shares of
    moments: int = 0  # behind the bounds
    replicates: int = 0
    doubt: float = USUAL_DOUBT  # the factor on any event's frequency
    chi_square: float | None = None
    tail_index: float = USUAL_TAIL_INDEX  # the least that the bounds from data assume
    capital: float | None = None  # that the first headline measure is set against
    # From the outcomes by name, to what else is shown. With no headline of a measure, the
    # first model's lead.
    exhibits: Callable[[Mapping[str, Outcome]], Iterable[Exhibit]] = lambda _: ()
    uses: Sequence[Path] = ()  # files beside its inputs that no output may replace
    keys: dict[str, Any] = field(default_factory=dict)  # further ones of its stored result
    # For each of its command's `outputs`, the rows of a CSV file or a function that draws on axes.
    outputs: dict[str, Any] = field(default_factory=dict)


@contextmanager
def leaving_out(what: str, *, allowed: bool = True) -> Iterator[None]:
    """Turns a refusal into a warning that `what` is left out, if that is allowed."""
    try:
        yield
    except InputError as error:
        if not allowed:
            raise
        _warnings.warn(ModelWarning(f"{what} is left out: {error}"))
