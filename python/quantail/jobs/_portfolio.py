"""What the commands for a portfolio's own files share."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from quantail import _checks, _core
from quantail.engine import Contributions
from quantail.io import Format, Source, options_under
from quantail.jobs._settings import MOST_LEVELS
from quantail.measures import ES, Measure, VaR
from quantail.report import Result
from quantail.results import Chart, Exhibit, PortfolioDocument, Row, Tails, head, measure_keys

_Read = TypeVar("_Read")
_MOST_PARTS = 10_000  # rows of a table of contributions, so that the JSON stays a few megabytes


@dataclass(frozen=True, kw_only=True)
class PortfolioSettings:
    """As they are stored in a result."""

    file: str
    levels: list[float]
    seed: int
    moments: int = 4
    read: dict[str, Any] = field(default_factory=dict)  # the reader's options

    def __post_init__(self) -> None:
        _checks.whole("the number of levels", len(self.levels), 1, MOST_LEVELS)
        _checks.whole("--moments", self.moments, 1, _core.MAX_MOMENTS)


class Draft:
    """A result in the making. `moved` says where a stored result's inputs are today."""

    def __init__(
        self, settings: PortfolioSettings, threads: int | None, moved: Mapping[str, Path]
    ) -> None:
        self._settings, self._moved = settings, moved
        self.shared: dict[str, Any] = {"seed": settings.seed, "threads": threads}
        self.sources: dict[str, Source] = {}
        self.rows: list[Row] = []
        self.tables: dict[str, Exhibit] = {}
        self.charts: dict[str, Chart] = {}
        self.description, self.assumptions = list[str](), list[str]()
        self.findings, self.warnings = list[str](), list[str]()
        self.name = "standard input" if settings.file == "-" else Path(settings.file).name

    @property
    def measures(self) -> list[VaR | ES]:
        return [kind(level) for level in self._settings.levels for kind in (VaR, ES)]

    def path(self, name: str) -> Path:
        return self._moved.get(name, Path(name))

    def read(
        self, reader: Callable[[Path, Format], tuple[_Read, Source]], form: Format | None = None
    ) -> _Read:
        """Reads the main file, with its own options unless others are given."""
        name = self._settings.file
        found, source = reader(self.path(name), form or Format(**self._settings.read))
        self.sources = {name: source} | self.sources
        return found

    def read_other(
        self,
        reader: Callable[[Path, Format], tuple[_Read, Source]],
        name: str,
        form: Format,
        flag: str,
        own: Collection[str] = (),
    ) -> _Read:
        """Reads a further file, whose options come under this `flag`, but for those in `own`."""
        with options_under(flag, own):
            found, self.sources[name] = reader(self.path(name), form)
        return found

    def add_table(self, name: str, title: str, rows: Iterable[Mapping[str, Any]]) -> None:
        self.tables[name] = {"title": title, "rows": [dict(row) for row in rows]}

    def add_parts(
        self,
        name: str,
        title: str,
        parts: Mapping[str, Contributions | None],
        *,
        errors: bool = False,
        **more: Any,
    ) -> None:
        """A row for each part, from the largest, and a column for each of `more` and of `parts`.

        With `errors`, the last one is followed by its standard error.
        """
        columns = {label: own for label, own in parts.items() if own}
        for last in list(columns.values())[-1:]:
            rows = (
                {name: str(last.names[k])}
                | {key: own[k] for key, own in more.items()}
                | {label: own.values[k] for label, own in columns.items()}
                | ({"standard error": last.stderr[k]} if errors else {})
                for k in np.argsort(-np.abs(last.values), kind="stable")[:_MOST_PARTS]
            )
            self.add_table(f"by {name}".replace(" ", "_"), title, rows)

    def result(
        self, command: Literal["book", "credit", "catastrophe"], title: str, tails: Tails
    ) -> Result:
        document: PortfolioDocument = {
            **head(self.sources, asdict(self._settings), self.findings, self.warnings),
            "command": command,
            "title": title,
            "description": self.description,
            "assumptions": self.assumptions,
            "results": self.rows,
            **tails,
            "tables": self.tables,
            "charts": self.charts,
        }
        return Result(document)


def label_of(measure: Measure) -> str:
    return measure_keys(measure)["label"]
