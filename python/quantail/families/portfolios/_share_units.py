"""Whether a share's history is in pounds or in pence, and its quote in its own currency."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from quantail.families.portfolios.instruments._options import STALE
from quantail.families.portfolios.positions._kinds import lacks
from quantail.families.portfolios.positions._pairs import PENNY, POUNDS
from quantail.families.portfolios.positions._table import Positions
from quantail.io import Records, warn_of_data

_SAME_UNIT, _PENCE_GAP = 0.5, 0.1  # of a quote from its spot, where a factor of 100 is at stake
_IN_LONDON = (".L", " LN")  # the ends of tickers, as Yahoo and Bloomberg have them


def settle_units(
    records: Records,
    positions: Positions,
    spots: Mapping[Any, float],
    exchange_rates: Mapping[str, float],
) -> None:
    """Changes the shares' prices and multipliers to suit their spots."""
    shown: dict[Any, float] = {}  # the multiplier that a quote has shown for a share's history
    for one in positions:
        if one["kind"] == "stock" and one["underlying"] in spots and not lacks(one.get("price")):
            before = one.get("multiplier", 1)
            _in_spots_unit(records, one, spots[one["underlying"]], exchange_rates)
            if one.get("multiplier", 1) != before:
                shown[one["underlying"]] = one["multiplier"]
    _settle_pence(records, positions, shown)


def _in_spots_unit(
    records: Records, share: dict[str, Any], spot: float, exchange_rates: Mapping[str, float]
) -> None:
    """A share's quote shows whether its history is in pence or in pounds."""
    currency, multiplier = share.get("currency") or records.money, share.get("multiplier", 1)
    rate = exchange_rates.get(currency, 1.0)
    quotes = [share["price"], share["price"] / rate]  # some files have every price in the base
    quote = min(
        quotes, key=lambda x: abs(math.remainder(math.log(x / spot + 1e-300), math.log(100)))
    )
    if multiplier == PENNY and abs(quote * PENNY / spot - 1) < _SAME_UNIT:
        share |= {"price": quote * PENNY, "multiplier": 1.0}
    elif (
        (currency == POUNDS or str(share["underlying"]).endswith(_IN_LONDON))
        and multiplier == 1
        and abs(quote / PENNY / spot - 1) < _PENCE_GAP
    ):
        share |= {"price": quote / PENNY, "multiplier": PENNY}
        records.notes.append(f"The prices of {share['underlying']} are in pence, by its quote.")
    elif abs(quote / spot - 1) < STALE:
        share["price"] = quote


def _settle_pence(records: Records, positions: Positions, shown: Mapping[Any, float]) -> None:
    """All the lots of a share have one history. Only a value confirms that it is in pounds."""
    shares = {
        row: one
        for row, one in enumerate(positions)
        if one["kind"] == "stock" and (one.get("currency") or records.money) == POUNDS
    }
    known = {x["underlying"]: PENNY for x in shares.values() if x.get("multiplier") == PENNY}
    known |= shown
    valued, rows = np.isfinite(records.loose("value")) | records.has("multiplier"), []
    for row, one in ((k, x) for k, x in shares.items() if x.get("multiplier", 1) in (1, PENNY)):
        if one["underlying"] in known:
            one["multiplier"] = known[one["underlying"]]
        elif str(one["underlying"]).endswith(_IN_LONDON) and not valued[row]:
            rows.append(row)
    if rows:
        listed = records.listed(rows, lambda row: positions[row]["underlying"])
        warn_of_data(
            [
                f"London quotes most shares in pence, and the prices of those on {listed} are "
                "taken as pounds. Give them the currency GBX, or add their market values, or "
                "confirm pounds with --default multiplier:NAME=1."
            ]
        )
