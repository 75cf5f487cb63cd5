"""The side of a holding, long or short, which gives its amount a sign."""

from collections.abc import Callable, Sequence
from typing import Any

from quantail._checks import show
from quantail.errors import InputError
from quantail.io.cells._kinds import is_number
from quantail.io.cells._synonyms import key
from quantail.io.tables._schema import Field

_LONG = ("long", "l", "buy", "b", "bought", "bot", "bto", "buytoopen", "kauf")
_SHORT = ("short", "s", "sell", "sold", "sld", "written", "write", "sto", "selltoopen", "sellshort")
_SIGNS = dict.fromkeys(_LONG, 1) | dict.fromkeys((*_SHORT, "verkauf"), -1)


def sign_of(side: Any) -> int | None:
    """1 for long and -1 for short. None for what is no side."""
    text = str(side).strip().removesuffix(".0")
    return {"1": 1, "+1": 1, "+": 1, "-1": -1}.get(text) or _SIGNS.get(key(text[:20]))


def are_sides(cells: list[str]) -> bool:
    """True for a column of words such as long and short. Single letters may be grades or sizes."""
    return all(len(cell) > 1 and not is_number(cell) and sign_of(cell) for cell in cells)


SIDE_FIELD = Field(
    "side",
    ["side|direction|longshort|buysell|ls|bs|action|(position|trade)(side|type|direction)"],
    accepts=lambda cells: not cells or any(map(sign_of, cells)),
    shows=are_sides,
)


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
