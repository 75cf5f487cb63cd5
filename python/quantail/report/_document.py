"""A result as one versioned JSON object, which every view is made from."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quantail import _warnings
from quantail._core import __version__
from quantail._result import Estimate
from quantail.analysis import Contributions
from quantail.errors import InputError
from quantail.io._source import Source, read_bytes
from quantail.measures import Measure

if TYPE_CHECKING:
    import pandas as pd

SCHEMA = 1
_MISFITS = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    StopIteration,
    RecursionError,
)
_NEEDED = ("version", "command", "inputs", "settings", "results", "warnings")


class Result(Mapping[str, Any]):
    """The outcome of `quantail report`, `run` or `backtest`, with the keys of its JSON."""

    _file: str | None = None  # if it was loaded, and so may have been edited or damaged

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document: dict[str, Any] = _plain(document)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """A stored result whose parts do not fit together is bad input, and no fault of ours."""
        try:
            yield
        except _MISFITS as error:
            if self._file is None or isinstance(error, InputError):
                raise
            cause = f"it lacks {error}" if isinstance(error, KeyError) else "a part is damaged"
            raise InputError(f"{self._file} is no whole result: {cause}.") from error

    def __getitem__(self, key: str) -> Any:
        return self._document[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._document)

    def __len__(self) -> int:
        return len(self._document)

    def to_json(self) -> str:
        return json.dumps(self._document, indent=2, allow_nan=False)

    def to_frame(self) -> "pd.DataFrame":
        """The table that `--csv` writes."""
        import pandas as pd

        from quantail.report._flat import flat_rows

        with self._reading():
            return pd.DataFrame(flat_rows(self))

    def to_html(self) -> str:
        """The page that `--html` writes."""
        from quantail.report._page import page

        with self._reading():
            return page(self)

    def _repr_html_(self) -> str:
        from quantail.report._page import fragment

        with self._reading():
            return fragment(self)

    def __repr__(self) -> str:
        from quantail.report._terminal import to_text

        with self._reading():
            return to_text(self)


def _plain(item: Any) -> Any:
    """JSON's own types. It has no token for a number that is not finite, so each becomes null."""
    if isinstance(item, Mapping):
        return {str(key): _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    if hasattr(item, "tolist"):
        return _plain(item.tolist())
    return None if isinstance(item, float) and not math.isfinite(item) else item


def load_result(path: Any) -> Result:
    """Reads what `--json` printed. It runs no code."""
    source, data = read_bytes(path, as_table=False)
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is not valid JSON: {error}.") from None
    if not isinstance(document, dict) or type(document.get("schema")) is not int:
        raise InputError(f"{source.name} is no result of quantail; it has no 'schema'.")
    if document["schema"] > SCHEMA:
        raise InputError(
            f"{source.name} has schema {document['schema']}, and this release reads up to "
            f"{SCHEMA}; upgrade quantail."
        )
    if lacking := [key for key in _NEEDED if key not in document]:
        raise InputError(f"{source.name} is no whole result; it lacks {lacking[0]!r}.")
    from quantail.report._terminal import to_text

    result = Result({})
    result._file = source.name
    with result._reading():
        result._document = _plain(document)
        to_text(result)  # most damage shows now, and the rest in the view that needs that part
    return result


def head(command: str, sources: Mapping[str, Source]) -> dict[str, Any]:
    """`sources` has each input under the name that the command or the job gave it."""
    inputs = [
        {
            "name": name,
            "path": None if source.name == "-" else str(Path(source.name).absolute()),
            "sha256": source.sha256,
        }
        for name, source in sources.items()
    ]
    return {"schema": SCHEMA, "version": __version__, "command": command, "inputs": inputs}


@contextmanager
def collected(texts: list[str]) -> Iterator[None]:
    """Adds the package's warnings to `texts` instead of showing them."""
    with _warnings.captured() as caught:
        yield
    texts[:] = dict.fromkeys([*texts, *map(str, caught)])


def percent(level: float) -> str:
    return f"{100 * level:.12g}%"


def named(measure: Measure) -> dict[str, Any]:
    """The keys that say which measure a row is of."""
    kind = type(measure).__name__
    given = {f.name: getattr(measure, f.name) for f in fields(measure)}  # type: ignore[arg-type]
    level = given.pop("level", None)
    words = [kind, *([] if level is None else [percent(level)])]
    words += [
        f"{name} {value:.12g}" if isinstance(value, float) else str(value)
        for name, value in given.items()
    ]
    return {"measure": kind, "level": level, "label": " ".join(words)}


def result_row(
    model: str,
    found: Estimate,
    *,
    exact: float | None = None,
    estimation: Estimate | None = None,
    parts: Contributions | None = None,
    names: Any = None,
) -> dict[str, Any]:
    row = {"model": model} | named(found.measure)
    row |= {
        key: getattr(found, key)
        for key in ("value", "stderr", "ci", "method", "n", "seed", "step_bias", "step_bias_stderr")
    }
    row |= {
        "tail_ess": found.diagnostics.get("tail_ess"),
        "diagnostics": found.diagnostics,
        "exact": exact,
    }
    row["estimation"] = estimation and {
        "stderr": estimation.stderr,
        # A replicate may be simulated more coarsely than the result, so only its offsets count.
        "ci": [found.value + (end - estimation.value) for end in estimation.ci],
        "method": estimation.method,
    }
    row["contributions"] = parts and [
        {"name": str(name), "value": value, "stderr": stderr}
        for name, value, stderr in zip(
            names or parts.names, parts.values, parts.stderr, strict=True
        )
    ]
    return row
