"""What a command shows beside its estimates: headline figures, notes, tables and charts."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, TypeAlias

from typing_extensions import TypedDict

from quantail.engine import Estimate
from quantail.measures import Measure

# A description says what was assessed, and a method how. An assumption stands in for something that
# the input leaves unsaid. A caution is a reason to doubt the figures that is no warning.
NoteKind: TypeAlias = Literal["description", "method", "assumption", "finding", "caution"]


class Note(NamedTuple):
    kind: NoteKind
    text: str


def notes_of(kind: NoteKind, texts: Iterable[str]) -> list[Note]:
    return [Note(kind, text) for text in texts]


class Headline(NamedTuple):
    """A figure for the first screen: `value`, plus this model's estimate of the measure."""

    name: str
    value: float = 0.0
    stderr: float = 0.0
    model: str | None = None
    measure: Measure | None = None

    @classmethod
    def of(cls, name: str, model: str, measure: Measure, plus: float = 0.0) -> "Headline":
        return cls(name, plus, model=model, measure=measure)


@dataclass(frozen=True)
class Table:
    """A table by its columns, whose keys are kept in a stored result."""

    name: str
    title: str
    columns: Mapping[str, Any]
    headings: Mapping[str, str] | None = None  # of the columns that people see; by default all
    errors: Mapping[str, str] = field(default_factory=dict)  # the key of a column's standard errors
    total: Mapping[str, Any] = field(default_factory=dict)  # a last row, for some of the columns
    note: str = ""
    lead: bool = False  # it is part of the summary
    scale: bool = False  # its rows are in a scale's order, so the last matter as much as the first

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def rows(self, most: int | None = None) -> Iterable[dict[str, Any]]:
        columns = (column[:most] for column in self.columns.values())
        cells = (own.tolist() if hasattr(own, "tolist") else own for own in columns)
        return (dict(zip(self.columns, row, strict=True)) for row in zip(*cells, strict=True))


class Line(TypedDict):
    name: str
    x: list[float]
    y: list[float | None]
    style: Literal["line", "points"]


class Chart(NamedTuple):
    name: str
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    log_x: bool = False


Exhibit: TypeAlias = Headline | Note | Table | Chart


def table_name(words: str) -> str:
    """Returns a name that can be a file's or a sheet's too."""
    return "_".join(re.findall(r"[^\W_]+", words))


def error_of(estimate: Estimate) -> float:
    """Returns the error that sets a figure's digits: its standard error, or else its grid's."""
    return float(estimate.stderr or estimate.diagnostics.get("error_bound", 0.0))


def percent(level: float) -> str:
    return f"{100 * level:.12g}%"


def label_of(measure: Measure) -> str:
    """Returns a measure's label in a result, such as "ES 99%"."""
    given = {f.name: getattr(measure, f.name) for f in fields(measure)}  # type: ignore[arg-type]
    level = given.pop("level", None)
    words = [f"{key} {x:.12g}" if isinstance(x, float) else str(x) for key, x in given.items()]
    return " ".join([type(measure).__name__, *([] if level is None else [percent(level)]), *words])


def in_words(label: str) -> str:
    """Returns a measure's label with its class's name spelled out."""
    kind, _, terms = label.replace("TailProbability threshold", "Chance of a loss over").partition(
        " "
    )
    spelled = re.sub(
        r"(?<=[a-z]{2})[A-Z](?=[a-z]{2})", lambda letter: f" {letter[0].lower()}", kind
    )
    return f"{spelled} {terms}".strip()
