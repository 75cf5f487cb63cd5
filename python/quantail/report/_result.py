"""A result document with its views."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from quantail.errors import InputError
from quantail.report._flat import flat_rows
from quantail.report._terminal import to_text
from quantail.results import read_document, to_plain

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
    """The outcome of `quantail report`, `run` or `backtest`, with the keys of its JSON."""

    _file: str | None = None  # if it was loaded, and so may have been edited or damaged

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document: Any = to_plain(document)

    def __getitem__(self, key: str) -> Any:
        return self._document[key]

    def __iter__(self) -> Iterator[str]:
        yield from self._document

    def __len__(self) -> int:
        return len(self._document)

    def to_json(self) -> str:
        return json.dumps(self._document, indent=2, allow_nan=False)

    def to_frame(self) -> "pd.DataFrame":
        """The table that `--csv` writes."""
        import pandas as pd

        with reading(self):
            return pd.DataFrame(flat_rows(self._document))

    def to_html(self) -> str:
        """The page that `--html` writes."""
        from quantail.report._page import page

        with reading(self):
            return page(self._document)

    def _repr_html_(self) -> str:
        from quantail.report._page import fragment

        with reading(self):
            return fragment(self._document)

    def __repr__(self) -> str:
        with reading(self):
            return to_text(self._document)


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


def document_of(result: Result) -> Any:
    return result._document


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
        to_text(
            result._document
        )  # most damage shows now, and the rest in the view that needs that part
    return result
