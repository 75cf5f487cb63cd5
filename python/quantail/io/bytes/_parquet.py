"""A Parquet file as a DataFrame, within the limits."""

import io
from dataclasses import replace
from typing import Any

from quantail.errors import InputError
from quantail.io.bytes._frames import frame_grid
from quantail.io.bytes._source import LARGEST_FILE, MOST_COLUMNS, MOST_ROWS, Grid, require_within

_BATCH_BYTES = 2**25  # of text decoded at once, so that a limit is met before memory fills
_BATCH_ROWS = 2**16  # PyArrow's default


def parquet(name: str, data: bytes) -> Grid:
    try:
        import pyarrow as pa
    except ImportError:
        raise InputError(f"{name} is a Parquet file, which needs pyarrow; install that.") from None
    try:
        return _grid(name, data)
    except InputError:
        raise
    # pandas fails in many ways on a damaged description of its index and columns.
    except (
        pa.ArrowException,
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        AssertionError,
        ArithmeticError,
        SyntaxError,
        RecursionError,
    ) as error:
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(f"{name} is no Parquet file that can be read: {cause}.") from None


def _grid(name: str, data: bytes) -> Grid:
    import pandas.io.parquet
    import pyarrow as pa
    import pyarrow.parquet as pq

    pandas.io.parquet.get_engine("pyarrow")  # type: ignore[attr-defined]  # registers its periods
    file = pq.ParquetFile(io.BytesIO(data))
    facts, fields = file.metadata, list(file.schema_arrow)
    groups = [facts.row_group(k) for k in range(facts.num_row_groups)]
    chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
    rows = max(facts.num_rows, sum(abs(group.num_rows) for group in groups))
    require_within(name, rows, MOST_ROWS, "rows")
    require_within(name, facts.num_columns, MOST_COLUMNS, "columns")
    leaves = [file.schema.column(k) for k in range(facts.num_columns)]
    size = max(
        sum(abs(chunk.total_uncompressed_size) for chunk in chunks),
        rows * sum(max(leaf.length, 4) for leaf in leaves),
    )
    require_within(name, size, LARGEST_FILE, "bytes unpacked")
    nested = [f.name for f in fields if getattr(f.type, "storage_type", f.type).num_fields]
    flat = [field.name for field in fields if field.name not in nested]
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    texts = [path for path in texts if path in flat]
    prefixed = {c.path_in_schema for c in chunks if "DELTA_BYTE_ARRAY" in c.encodings}
    for path in prefixed.intersection(texts):
        longest = max(c.total_uncompressed_size for c in chunks if c.path_in_schema == path)
        batch = min(max(_BATCH_BYTES // max(longest, 1), 1), _BATCH_ROWS)
        for part in file.iter_batches(batch, columns=[path]):
            require_within(name, size := size + part.nbytes, LARGEST_FILE // 4, "bytes unpacked")
    # As a dictionary, a string that repeats is held once.
    coded = [path for path in texts if path not in prefixed]
    table = pq.ParquetFile(io.BytesIO(data), read_dictionary=coded).read(flat, use_threads=False)
    table.validate(full=True)
    for column in table.columns:
        size += sum(map(_text_bytes, column.chunks)) if pa.types.is_dictionary(column.type) else 0
        require_within(name, size, LARGEST_FILE, "bytes unpacked")
    frame = table.to_pandas(use_threads=False)
    return replace(frame_grid(name, frame, "a Parquet file"), size=size, unread=tuple(nested))


def _text_bytes(coded: Any) -> int:
    """What an array of codes would take if each were replaced by its string."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_primitive(coded.dictionary.type):
        return 0
    return int(pc.sum(pc.binary_length(coded.dictionary).take(coded.indices)).as_py() or 0)
