"""What one point of each position is worth: as the file states or shows it, or as is usual."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail.families.portfolios.positions._kinds import OPTIONS, Instruments
from quantail.families.portfolios.positions._market_values import Reconciliation
from quantail.families.portfolios.positions._symbols import (
    listed_multiplier,
    usual_future_multiplier,
)
from quantail.io import (
    Option,
    Records,
    key,
    warn_of_data,
)

_TASTYTRADE = {"expdate", "dte", "strikeprice", "callput"}  # its export counts listed contracts
_ROUND_LOT = 100  # shares under one listed option, so a count of shares is seldom less


class Multipliers(NamedTuple):
    """Each is NaN for a row that it says nothing of."""

    stated: Floats
    assumed: Floats  # unless a market value says otherwise
    usual: Floats  # if a market value bears it out
    listed: Any

    @property
    def expected(self) -> Floats:
        return np.where(np.isnan(self.stated), self.assumed, self.stated)


def stated_multipliers(records: Records, instruments: Instruments) -> Multipliers:
    kinds, names = np.array(instruments.kinds), instruments.underlyings
    is_option, stated = np.isin(kinds, OPTIONS), records.numbers("multiplier", math.nan, fill=False)
    roots = [own.underlying if own else "" for own in instruments.contracts]
    if defaults := records.default_texts("multiplier", names, records.texts("underlying"), roots):
        # A share has no multiplier, unless one is given for its own name and it has no options.
        optioned = {names[row] for row in instruments.rows_of(*OPTIONS, "future")}
        for row in instruments.rows_of("stock", "forward", "bond"):
            own = f"multiplier:{names[row]}" in records.defaults and names[row] not in optioned
            defaults[row] = defaults[row] if own or not optioned else ""
        stated = np.where(np.isnan(stated), records.default_numbers("multiplier", defaults), stated)
    records.require("multiplier", ~(stated <= 0) | (kinds == "stock"), "give a number above 0")
    stated = np.where(stated <= 0, np.nan, stated)
    listed = np.array([bool(own) for own in instruments.contracts])
    listed |= is_option & (set(map(key, (c.name for c in records.sheet.columns))) >= _TASTYTRADE)
    on_futures = np.array(instruments.on_futures)
    listed &= ~on_futures
    assumed, usual = np.ones(len(records)), np.full(len(records), np.nan)
    assumed[listed] = [listed_multiplier(names[row]) for row in np.flatnonzero(listed).tolist()]
    usual[on_futures] = [usual_future_multiplier(names[k]) for k in np.flatnonzero(on_futures)]
    # A bond's price is for a face of 100, whether its file states that as 0.01 or as 1.
    bonds = kinds == "bond"
    assumed[bonds] = 0.01
    stated[bonds] = np.where(np.isin(stated, (0.01, 1)), np.nan, stated / 100)[bonds]
    return Multipliers(stated, assumed, usual, listed)


def multipliers_of(
    records: Records, instruments: Instruments, multipliers: Multipliers, values: Reconciliation
) -> tuple[Floats, Any]:
    """Also returns where the market values confirm them."""
    stated, assumed, usual, listed = multipliers
    sizes, confirmed = values.multipliers(stated, assumed, usual)
    for size in np.unique(sizes[listed & np.isnan(stated) & (sizes == assumed)]).tolist():
        records.notes.append(f"A listed option's multiplier is taken as {size:g}.")
    _doubt_multipliers(records, instruments, np.isnan(stated) & ~confirmed & ~listed)
    return sizes, confirmed


def _doubt_multipliers(records: Records, instruments: Instruments, unknown: Any) -> None:
    """Nothing in the file gives these rows' multiplier, so it is 1."""
    kinds, on_futures = np.array(instruments.kinds), np.array(instruments.on_futures)
    options = unknown & np.isin(kinds, OPTIONS) & ~on_futures
    if "multiplier" in records:
        records.require("multiplier", ~options, "give a number, or a --default")
    if futures := np.flatnonzero(unknown & on_futures).tolist():
        _doubt_futures(records, instruments, futures)
    if options.any():
        records.notes.append("With no column for it, the multiplier is 1.")
        if _seem_contracts(records, instruments, options):
            warn_of_data(
                [
                    f"{records.name} seems to count option contracts, and has no multiplier, so "
                    "each is taken to be on one share. Give --default multiplier=100, or =1."
                ]
            )


def _seem_contracts(records: Records, instruments: Instruments, options: Any) -> bool:
    """True if these options look like listed ones: quoted, or few and dated, or beside far more
    shares than they could cover."""
    if re.search("contracts|lots", key(records.header("quantity"))) or "bid" in records:
        return True
    counts = np.abs(records.loose("quantity"))
    if (counts[options] % 1).any() or np.median(counts[options]) >= _ROUND_LOT:
        return False
    optioned = {instruments.underlyings[row] for row in np.flatnonzero(options).tolist()}
    if all(listed_multiplier(name) == 1 for name in optioned):
        return False
    shares = [k for k in instruments.rows_of("stock") if instruments.underlyings[k] in optioned]
    dated = "expiry" in records and records.fields["expiry"].content == "dates"
    return dated or counts[shares].sum() > _ROUND_LOT / 5 * counts[options].sum()


def _doubt_futures(records: Records, instruments: Instruments, rows: list[int]) -> None:
    """A desk's own table, which calls a row a future, may count units. A listed one never does."""
    names = instruments.underlyings
    sizes = {
        x: usual_future_multiplier(x) for x in list(dict.fromkeys(names[k] for k in rows))[:24]
    }
    guesses = [Option("defaults", size or "NUMBER", f"multiplier:{x}") for x, size in sizes.items()]
    known = [guess for guess in guesses if guess.value != "NUMBER"]
    listed = [
        row
        for row in rows
        if (instruments.kinds[row] != "future" and not records.cell("on_future", row))
        or not (
            any(records.cell(field, row) for field in ("type", "kind", "category"))
            or key(names[row]).endswith(("future", "futures"))
        )
    ]
    records.refuse(
        listed,
        names.__getitem__,
        "futures or options on them with no multiplier",
        f"give what one point is worth, as in {guesses[0]}",
        *known,
    )
    warn_of_data(
        [
            f"{records.name} has no multiplier for the futures on "
            f"{records.listed(rows, names.__getitem__)}, so a point is taken to be worth 1. "
            f"Give {' '.join(map(str, guesses))}."
        ]
    )
