"""A DataFrame as a table of text, so that it is read as its file would be."""

import hashlib
from typing import Any

import numpy as np

from quantail.io.bytes._rows import StoredRows
from quantail.io.bytes._source import MOST_COLUMNS, MOST_ROWS, Grid, Source, require_within
from quantail.io.cells._kinds import filled


def is_frame(given: object) -> bool:
    """A pandas DataFrame or Series."""
    return hasattr(given, "iloc") and hasattr(given, "index")


def frame_source(frame: Any) -> Source:
    import pandas as pd

    try:
        rows = pd.util.hash_pandas_object(frame)
    except TypeError:  # it holds lists or the like
        rows = pd.util.hash_pandas_object(frame.astype(str))
    return Source("the DataFrame", hashlib.sha256(rows.to_numpy().tobytes()).hexdigest())


def frame_grid(name: str, frame: Any, form: str = "a DataFrame") -> Grid:
    import pandas as pd

    if frame.ndim == 1:
        frame = frame.to_frame("values" if frame.name is None else frame.name)
    require_within(name, len(frame), MOST_ROWS, "rows")
    require_within(name, frame.shape[1], MOST_COLUMNS, "columns")
    nameless = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    if nameless and not any(map(pd.api.types.is_numeric_dtype, frame.dtypes)):
        # A sheet that was loaded whole, with its titles and header among the rows.
        rows = StoredRows(iter([[texts(column) for _, column in named_columns(frame)]]))
        return Grid(rows.rows(), form, runs=rows.runs)
    columns = [column for _, column in named_columns(frame)]
    return Grid(iter(()), form, frame=frame, frame_columns=columns)


def named_columns(frame: Any) -> list[tuple[tuple[str, ...], Any]]:
    """The index's levels, unless they just number the rows, and then the columns.

    Each has a name, which may be empty, for every level of the header.
    """
    import pandas as pd

    def parts(label: Any) -> tuple[str, ...]:
        given = [
            "" if x is None else str(x) for x in (label if isinstance(label, tuple) else [label])
        ]
        names = ["" if name.startswith("Unnamed: ") else name for name in given]
        return (*[""] * (frame.columns.nlevels - len(names)), *names)[-frame.columns.nlevels :]

    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    telling = [
        level
        for level in levels
        if level.name is not None
        or len(levels) > 1
        or not pd.api.types.is_integer_dtype(level.dtype)
        or (len(level) and level.dropna().min() >= 1500)  # years or other dates
    ]
    return [(parts(level.name), level.to_series()) for level in telling] + [
        (parts(label), frame.iloc[:, k]) for k, label in enumerate(frame.columns)
    ]


def texts(column: Any) -> list[str]:
    """Numbers keep every digit, periods become their first moment, and times keep their zone."""
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = [*texts(column.cat.categories.to_series()), ""]
        return [labels[code] for code in column.cat.codes.tolist()]
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        times = column.to_numpy().astype("datetime64[us]")
        days = ((times == times.astype("datetime64[D]")) | np.isnat(times)).all()
        cells = np.datetime_as_string(times, "D" if days else "us").tolist()
    elif isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
        # A single-precision 0.1 is meant as 0.1, and not as the double that is nearest to it.
        numbers = column.tolist() if column.dtype.itemsize == 8 else column.to_numpy()
        cells = [str(number).removesuffix(".0") for number in numbers]
    else:
        cells = [_text(cell) for cell in column.tolist()]
    for row in np.flatnonzero(column.isna().to_numpy()):
        cells[row] = ""
    return list(cells)


def _text(cell: Any) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    text = str(getattr(cell, "start_time", cell)).strip().removeprefix("0 days ")
    return text.removesuffix(".0") if isinstance(cell, float) else text


def filled_rows(grid: Grid) -> list[tuple[int, list[str]]]:
    """Without blank rows, and without blank columns at the left."""
    rows: Any = grid.rows
    if grid.frame is not None:
        columns = [
            [" ".join(filled(list(parts))), *texts(frame_column)]
            for parts, frame_column in named_columns(grid.frame)
        ]
        rows = enumerate(zip(*columns, strict=True), 1)
    kept = [(line, [cell.strip() for cell in cells]) for line, cells in rows if filled(cells)]
    margin = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in kept), default=0)
    ends = [max(k for k, cell in enumerate(cells) if cell) + 1 for _, cells in kept]
    return [(line, cells[margin:end]) for (line, cells), end in zip(kept, ends, strict=True)]
