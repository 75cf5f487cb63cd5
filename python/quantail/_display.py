"""Results as DataFrames, and as tables in a notebook."""

import html
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd


class Tabular(ABC):
    """A result that has rows."""

    @abstractmethod
    def _records(self) -> Sequence[Mapping[str, Any]]: ...

    def _notes(self) -> Sequence[object]:
        return getattr(self, "warnings", ())

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self._records()))

    def _repr_html_(self) -> str:
        def cell(value: object) -> str:
            text = (
                f"{value:.7g}" if isinstance(value, float) else "" if value is None else str(value)
            )
            return f"<td>{html.escape(text)}</td>"

        records = self._records()
        keys = (
            [key for key in records[0] if any(r[key] is not None for r in records)]
            if records
            else []
        )
        rows = ["".join(f"<th>{key}</th>" for key in keys)]
        rows += ["".join(cell(record[key]) for key in keys) for record in records[:60]]
        notes = [f"{len(records) - 60:,} more rows"] * (len(records) > 60) + [
            f"Warning: {w}" for w in self._notes()
        ]
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        under = "".join(f"<p>{html.escape(note)}</p>" for note in dict.fromkeys(notes))
        return f'<div class="tex2jax_ignore mathjax_ignore"><table>{table}</table>{under}</div>'


_Item = TypeVar("_Item", bound=Tabular)


class Results(list[_Item], Tabular):
    """A list of results that is also one table."""

    def _records(self) -> Sequence[Mapping[str, Any]]:
        return [record for item in self for record in item._records()]

    def _notes(self) -> Sequence[object]:
        return [note for item in self for note in item._notes()]
