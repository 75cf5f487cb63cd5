"""A file of deltas and gammas by trade and risk factor, such as ORE writes."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from quantail import _labels
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.io import (
    CURRENCY_FIELD,
    Field,
    Key,
    Option,
    Records,
    Schema,
    UnclearError,
    in_unit_of,
    key,
    require_within,
    settle_money,
    warn_of_data,
)

MOST_FACTORS = 10_000  # their gamma and covariance take 800 MB each
ABSOLUTE = "absolute"  # the unit of a covariance of the factors themselves, and not of their shifts
SENSITIVITIES = Schema(
    noun="a file of sensitivities",
    rows="sensitivities",
    fields=[
        Field("trade", ["trade(id|name|ref)?", "(position|deal|instrument)(id|name)?|id"]),
        Field("second factor", ["(risk)?factor(2|b|j)|(cross|second|other)factor"]),
        Field(
            "factor",
            ["(risk)?factor(1|a|i|name)?", "underlying|ticker|symbol|asset|name"],
            hint="factor|risk|curve|index",
        ),
        Field("delta", ["(cash|dollar)?delta|sensitivity"], "amount", hint="delta|v01|sens|amount"),
        Field("gamma", ["(cash|dollar|cross)?gamma"], "amount", hint="gamma|convex"),
        Field("risk class", ["(risk|asset)(class|type)"]),
        Field("shift", ["shift(size)?1?"], "number"),
        Field("second shift", ["shift(size)?2"], "number"),
        Field("par", ["ispar"]),
        Field("covariance", [], words=(ABSOLUTE,), accepts=lambda _: False),  # for its --unit
        CURRENCY_FIELD,
    ],
    needed=[["delta", "gamma"], ["factor"]],
    sums=["delta", "gamma"],
    complete=["factor"],
    keys=[Key(("factor", "second factor", "trade", "par"), unique=False)],
    parts=r"(sub)?(portfolio|book|desk|account|strategy|fund|trader|entity|counterparty|nettingset|leg)"
    "(id|name|no|code)?",
    # Newer versions of ORE repeat these in the trade's own currency.
    context="(base)?npv(trade)?|(delta|gamma)trade",
    checked_names=True,
)
_ORE_FACTOR = re.compile(r"(\w+/.+?/\d+)(/.*)?")  # type, name and index; and the tenor's label


class Sensitivity(NamedTuple):
    """Each entry has a value for every row that is read."""

    trades: list[str]
    first: list[str]
    second: list[str]  # the first again, unless the row is a cross gamma
    delta: Floats
    gamma: Floats
    classes: list[str] | None
    shifts: dict[str, float]  # by `factor_key`, where the file gives them
    steps: Any = 1.0  # each row's own shift, in the units that its delta is for


def factor_key(factor: str) -> str:
    """ORE's factors match on their type, name and index, and not on the tenor's label."""
    return match[1] if (match := _ORE_FACTOR.fullmatch(factor)) else factor.replace("\xa0", " ")


def sensitivities_of(records: Records, trades: Iterable[str] | None = None) -> Sensitivity:
    _choose_trades(records, trades)
    first = records.aliased(records.labels("factor"))
    second = [
        b or a for a, b in zip(first, records.aliased(records.texts("second factor")), strict=True)
    ]
    require_within(
        records.name, len(set(map(factor_key, {*first, *second}))), MOST_FACTORS, "factors"
    )
    if unit := settle_money(records, ["delta", "gamma"]):
        records.notes.append(f"Amounts are in {unit}.")
    for column in records.unread:
        if key(column.name) == "currencytrade":
            records.uses[column] = "the trade's own currency, from which the amounts are converted"
    if "par" in records:
        codes = records.codes("par")
        usual = Option("where", records.cell("par", 0), records.header("par"))
        records.require(
            "par", codes == codes[0], "give par or zero sensitivities, and not both", usual
        )
    delta, gamma = _figures(records, "delta"), _figures(records, "gamma")
    if "delta" in records:
        gamma = in_unit_of(records, "delta", "gamma", gamma)
    _require_gammas_unit(records, gamma)
    owners = records.labels("trade") if "trade" in records else first
    _require_single_crosses(records, owners, first, second, delta)
    classes = records.labels("risk class") if records.has("risk class") else None
    return _in_one_shift(records, Sensitivity(owners, first, second, delta, gamma, classes, {}))


def _choose_trades(records: Records, trades: Iterable[str] | None) -> None:
    if trades is None:
        return
    owners = records.texts("trade" if "trade" in records else "factor")
    wanted = {trades} if isinstance(trades, str) else set(trades)
    if (unknown := sorted(map(str, wanted - set(owners)))) or not wanted:
        raise InputError(
            f"trades names {_labels.listing(unknown) or 'none'}; the file has "
            f"{_labels.listing(dict.fromkeys(owners), 40)}."
        )
    records.leave_out(np.array([owner not in wanted for owner in owners]), "other trades")


def _figures(records: Records, name: str) -> Floats:
    """An empty cell is 0. So is one such as #N/A, but that may be a figure that failed."""
    values = records.numbers(name, np.nan)
    if failed := [
        row
        for row in np.flatnonzero(np.isnan(values)).tolist()
        if records.cell(name, row).strip("-")
    ]:
        listed = records.listed(failed, lambda row: records.cell(name, row))
        warn_of_data([f"The {name} is no number on {listed}, and is taken as 0."])
    return np.nan_to_num(values)


def _require_gammas_unit(records: Records, gamma: Floats) -> None:
    name = records.header("gamma") if gamma.any() and "gamma" not in records.units else ""
    if key(name).startswith(("cash", "dollar")):
        raise UnclearError(
            f"column {name!r} of {records.name} may be the change in the cash delta for a move "
            "of 1%, as desks mostly mean it, or for one of 100%, which is the second derivative "
            "in the return. Give --unit gamma=100 for the first, and --unit gamma=1 for the "
            "second.",
            [Option("units", 100, "gamma")],
        )


def _require_single_crosses(
    records: Records, owners: list[str], first: list[str], second: list[str], delta: Floats
) -> None:
    pairs = [(factor_key(a), factor_key(b)) for a, b in zip(first, second, strict=True)]
    crossed = np.array([a != b for a, b in pairs])
    if not crossed.any():
        return
    trades = owners if "trade" in records else [""] * len(owners)
    listed = {(trade, *pair) for trade, pair in zip(trades, pairs, strict=True)}
    twice = [
        a != b and (trade, b, a) in listed for trade, (a, b) in zip(trades, pairs, strict=True)
    ]
    mirrored = [
        Option("exclude", records.sheet.line_name(int(records.rows[k])), "line")
        for k, pair_count in enumerate(twice)
        if pair_count and pairs[k][0] > pairs[k][1]
    ]
    if any(twice):
        shown = records.listed(np.flatnonzero(twice).tolist(), second.__getitem__)
        raise UnclearError(
            f"{records.name} has both halves of a cross gamma on {shown}; give each once, since "
            "one row fills both triangles.",
            mirrored[:50],
        )
    records.require(
        "delta", ~(crossed & (delta != 0)), "a row with a second factor holds a cross gamma alone"
    )


def _in_one_shift(records: Records, rows: Sensitivity) -> Sensitivity:
    """Sensitivities to one factor add only if they are for one size of its shift."""
    if "shift" not in records:
        return rows
    keys = list(map(factor_key, rows.first)), list(map(factor_key, rows.second))
    crossed = np.array([a != b for a, b in zip(*keys, strict=True)])
    own = records.loose("shift")
    sizes = own, np.where(crossed, records.loose("second shift"), own)
    for names, shifts in zip(keys, sizes, strict=True):
        for name, shift in zip(names, shifts.tolist(), strict=True):
            if shift > 0:
                rows.shifts.setdefault(name, shift)
    absolute = records.units.get("covariance") == ABSOLUTE
    first, second = (
        np.where(
            shifts > 0,
            [1 if absolute else rows.shifts.get(name, 1) for name in names]
            / np.where(shifts > 0, shifts, 1),
            1,
        )
        for names, shifts in zip(keys, sizes, strict=True)
    )
    if absolute:
        records.notes.append(
            "The sensitivities are divided by their shifts, to match the covariance."
        )
    elif odd := np.flatnonzero((first != 1) | (second != 1)).tolist():
        name = rows.first[odd[0]]
        warn_of_data(
            [
                f"{records.name} has several shift sizes for one factor: "
                f"{records.listed(odd, lambda row: records.cell('shift', row))}. Those rows are "
                f"scaled to the factor's first, such as {rows.shifts[factor_key(name)]:g} for "
                f"{name!r}, which the covariance must be for."
            ]
        )
    return rows._replace(
        delta=rows.delta * first, gamma=rows.gamma * first * second, steps=1 / first
    )
