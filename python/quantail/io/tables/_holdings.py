"""What the readers of weights and of positions share."""

from collections.abc import Callable, Sequence
from typing import Any

from quantail import _warnings
from quantail._checks import Floats, show
from quantail.errors import DataWarning, InputError
from quantail.io.bytes._source import LARGEST_FILE, Grid, Source
from quantail.io.cells._kinds import is_summary
from quantail.io.cells._numbers import Numbers
from quantail.io.cells._synonyms import key, says_percent
from quantail.io.series._layout import Table
from quantail.io.series._tables import Format, read_table

_LONG = ("long", "l", "buy", "b", "bought", "bot", "bto", "buytoopen", "kauf")
_SHORT = ("short", "s", "sell", "sold", "sld", "written", "write", "sto", "selltoopen", "sellshort")
_SIGNS = dict.fromkeys(_LONG, 1) | dict.fromkeys((*_SHORT, "verkauf"), -1)


def warn_of_data(texts: Sequence[str]) -> None:
    for text in texts:
        _warnings.warn(DataWarning(text))


def read_holdings(
    file: Any, form: Format, wanted: Callable[[Table], list[int]], limit: int = LARGEST_FILE
) -> tuple[Source, Table]:
    """A line that is left out might be a holding, so each but a total is named."""
    source, table, _ = read_table(file, form, wanted, short=True, limit=limit)
    warn_of_data(
        [
            f"line {line} of {source.name}, {show(text)}, is no holding and is left out."
            for line, text in table.skipped
            if not is_summary(text) and not is_summary(text.split()[0])
        ]
    )
    return source, table


def as_fractions(found: Numbers, name: str, grid: Grid) -> Floats:
    # A workbook stores a cell that shows 1% as 0.01, and a typed 1 as 1.
    if says_percent(name) and not found.percent and grid.form == "a workbook":
        raise InputError(
            f"column {name!r} may hold percent or fractions; write fractions, under a "
            "name without '%'."
        )
    return found.values / 100 if found.percent or says_percent(name) else found.values


def sign_of(side: Any) -> int | None:
    """1 for long and -1 for short. None for what is no side."""
    text = str(side).strip().removesuffix(".0")
    return {"1": 1, "+1": 1, "+": 1, "-1": -1}.get(text) or _SIGNS.get(key(text[:20]))


def with_sides(
    amounts: list[float], sides: Sequence[Any], place: Callable[[int], str]
) -> list[float]:
    """The amounts may be sizes, or carry the sides' signs already; but not some of each."""
    signs = [sign_of(side) for side in sides]
    if None in signs:
        row = signs.index(None)
        given = "no side" if sides[row] in (None, "") else f"the side {show(sides[row])}"
        raise InputError(f"{place(row)} has {given}; give long, short, buy or sell.")
    signed = any(amount < 0 for amount in amounts)
    for row, (amount, sign) in enumerate(zip(amounts, signs, strict=True)):
        if signed and sign and amount * sign < 0:
            raise InputError(
                f"{place(row)} has the side {show(sides[row])} and the amount {amount:g}, in a "
                "column with signs; make them agree, or write every amount without a sign."
            )
    return [abs(amount) * (sign or 1) for amount, sign in zip(amounts, signs, strict=True)]
