"""What every study produces: tables beside the published and exact values, and figures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np
from matplotlib.figure import Figure

from quantail.io import write_atomically
from quantail.report import to_csv, to_png

_Item = TypeVar("_Item")


class Track(Protocol):
    """Wraps a loop in a progress display."""

    def __call__(self, items: Sequence[_Item], description: str, /) -> Iterable[_Item]: ...


@dataclass(frozen=True)
class Design:
    """Independent runs of one size."""

    replications: int
    samples: int
    seed: int
    threads: int | None

    def seeds(self) -> list[int]:
        drawn = np.random.default_rng(self.seed).integers(2**63, size=self.replications)
        return [int(seed) for seed in drawn]

    def summary(self, unit: str) -> str:
        return f"{self.replications:,} runs of {self.samples:,} {unit} each; seed {self.seed}."


@dataclass(frozen=True)
class Column:
    key: str  # in the CSV file
    heading: str  # on the terminal
    form: str = ""  # a format specification


@dataclass(frozen=True)
class StudyTable:
    name: str
    title: str
    columns: list[Column]
    rows: Sequence[Mapping[str, float | str]]  # a missing key is an empty cell

    def formatted(self) -> list[list[str]]:
        return [
            [format(row[c.key], c.form) if c.key in row else "" for c in self.columns]
            for row in self.rows
        ]

    def to_csv(self) -> bytes:
        return to_csv(
            {column.key: row.get(column.key) for column in self.columns} for row in self.rows
        )


@dataclass(frozen=True)
class Study:
    summary: str
    tables: list[StudyTable]
    figures: dict[str, Figure]

    def files(self) -> dict[str, bytes]:
        tables = {f"{table.name}.csv": table.to_csv() for table in self.tables}
        return tables | {f"{name}.png": to_png(figure) for name, figure in self.figures.items()}


def write_files(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        write_atomically(folder / name, content)
