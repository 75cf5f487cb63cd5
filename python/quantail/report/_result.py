"""A result document with its views."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from quantail import _checks, _warnings
from quantail.errors import DataWarning, InputError
from quantail.io import write_output
from quantail.report._flat import flat_rows
from quantail.report._terminal import to_text
from quantail.report._workbook import table_files
from quantail.results import presentable, read_document, to_plain

if TYPE_CHECKING:
    import pandas as pd

_MISFITS = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    StopIteration,
    RecursionError,
)


class Result(Mapping[str, Any]):
    """The outcome of a command or a job, with the keys of its JSON."""

    _file: str | None = None  # if it was loaded, and so may have been edited or damaged
    _whole: Callable[[], Any] | None = None  # gives the document with no table cut short

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document: Any = to_plain(document)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_whole"}

    def __getitem__(self, key: str) -> Any:
        return self._document[key]

    def __iter__(self) -> Iterator[str]:
        yield from self._document

    def __len__(self) -> int:
        return len(self._document)

    def to_json(self) -> str:
        return json.dumps(self._document, indent=2, allow_nan=False)

    def to_frame(self) -> "pd.DataFrame":
        """Returns the table that `--csv` writes."""
        import pandas as pd

        with reading(self):
            return pd.DataFrame(flat_rows(whole_of(self)))

    def to_tables(self, path: Any) -> None:
        """Writes what `--tables` does: a folder of CSV files, or a workbook for .xlsx."""
        with reading(self):
            files = table_files(whole_of(self), _checks.path("path", path))
        for file, content in files.items():
            write_output(file, content)

    def to_html(self) -> str:
        """Returns the page that `--html` writes."""
        from quantail.report._page import page

        with reading(self):
            return page(document_of(self))

    def _repr_html_(self) -> str:
        from quantail.report._page import fragment

        with reading(self):
            return fragment(document_of(self))

    def __repr__(self) -> str:
        with reading(self):
            return to_text(document_of(self))


@contextmanager
def reading(result: Result) -> Iterator[None]:
    """A stored result whose parts do not fit together is bad input, and no fault of ours."""
    try:
        yield
    except _MISFITS as error:
        if result._file is None or isinstance(error, InputError):
            raise
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "a part is damaged"
        raise InputError(f"{result._file} is no whole result: {cause}.") from error


def result_of(document: Callable[[int | None], Any], most_rows: int) -> Result:
    """`document` gives the document with so many rows of each table, or with all of them."""
    result = Result(document(most_rows))
    result._whole = partial(document, None)
    return result


def document_of(result: Result) -> Any:
    return presentable(result._document)


def whole_of(result: Result) -> Any:
    """Returns the document with every row of its tables. A stored one has only the first."""
    document = document_of(result)
    if not any(table.get("count", 0) > len(table["rows"]) for table in document["tables"].values()):
        return document
    if result._whole:
        return to_plain(result._whole())
    text = (
        "A stored result has only the first rows of a long table. Repeat it with run_job for all."
    )
    _warnings.warn(DataWarning(text))
    return document


def load_result(path: Any) -> Result:
    """Reads a stored result. It runs no code.

    Parameters
    ----------
    path
        A file with what `--json` printed, in this release or an earlier one.

    Returns
    -------
    Result
        As from `run_job`.

    Examples
    --------
    >>> import quantail as qt
    >>> import io
    >>> stored = qt.run_job("examples/discrete.toml").to_json()
    >>> qt.load_result(io.StringIO(stored))["command"]
    'run'
    """
    result = Result({})
    result._file, document = read_document(path)
    with reading(result):
        result._document = to_plain(document)
        # Most damage shows now, and the rest in the view that needs that part.
        to_text(document_of(result))
    return result
