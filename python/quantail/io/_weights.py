"""The value of `--weights`."""

import math
from pathlib import Path

from quantail._checks import show
from quantail._labels import distinct
from quantail.errors import InputError
from quantail.io._table import read_rows


def read_weights(text: str) -> dict[str, float]:
    """Reads NAME=WEIGHT pairs, or a CSV file of them: one to a row, or names over weights."""
    path = Path(text)
    if "=" in text and not (len(text) < 255 and path.is_file()):
        pairs = [item.rsplit("=", 1) for item in text.split(",") if item.strip()]
    else:
        pairs = _pairs_in(read_rows(path)[0])
    if not pairs:
        raise InputError(f"--weights {text} has no weights; give a name and a number in each row.")
    weights = []
    for pair in pairs:
        weight = _number(pair[1]) if len(pair) == 2 and pair[0].strip() else None
        if weight is None or not math.isfinite(weight):
            raise InputError(
                f"--weights has {show(','.join(pair))}; give a name and a number for each holding, "
                "as in SPY=0.6,IEF=0.4."
            )
        weights.append(weight)
    names = [pair[0].strip() for pair in pairs]
    distinct("--weights", names)
    return dict(zip(names, weights, strict=True))


def _pairs_in(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) and None not in map(_number, rows[1]):
        return [list(pair) for pair in zip(*rows, strict=True)]
    # A first row is a header only if it has no digit to mistake for a badly written weight.
    headed = bool(rows) and not any(character.isdigit() for character in rows[0][-1])
    return rows[1:] if headed and rows[0][-1].strip() else rows


def _number(cell: str) -> float | None:
    try:
        return None if "_" in cell else float(cell)
    except ValueError:
        return None
