"""The market values of a table in several currencies, which may be in each row's or in one."""

from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.families.portfolios.positions._money import Money
from quantail.families.portfolios.positions._pairs import PENCE, POUNDS
from quantail.families.portfolios.positions._schema import BASE, LOCAL
from quantail.io import Option, Records, UnclearError, key

OTHER_RATE = 0.03  # by which a file's own exchange rate may differ from the prices'
_FAR = 0.1  # of a value from what is expected, with accrued interest and a stale price


def local_values(
    records: Records, money: Money, values: Floats, expected: Floats, needed: Any
) -> tuple[Floats, Any]:
    """Returns the values in each row's own currency, and where they were converted to it.

    `expected` is the quantity times the price and the usual multiplier, or NaN. Only the `needed`
    rows rest on their values; the others are checked by them.
    """
    local, converted = values.copy(), np.zeros(len(values), bool)
    if not money.is_mixed or np.isnan(values).all():
        return local, converted
    groups = {code: money.currencies == code for code in dict.fromkeys(money.currencies.tolist())}
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.abs(values / expected)
    shown = {
        code: _stated(records, money, code) or _shown(money, code, ratios[rows], list(groups))
        for code, rows in groups.items()
    }
    verdicts = {LOCAL if own == code else own for code, own in shown.items() if code != money.main}
    verdicts -= {"", POUNDS if PENCE in groups else ""}
    for code, rows in groups.items():
        currency = shown[code] or (next(iter(verdicts)) if len(verdicts) == 1 else "")
        currency = code if currency == LOCAL or (not currency and code == money.main) else currency
        rate = money.rate(currency, code) if currency else np.nan
        if np.isnan(rate) and (needed & rows).any():
            raise _unclear(records, money, code, currency)
        if currency and currency != code:
            records.notes.append(f"The market values of the rows in {code} are in {currency}.")
        # Where nothing was expected, a value gives a price that the book checks against the spot.
        unchecked = np.isnan(rate) & np.isnan(expected)
        local[rows] = np.where(unchecked, values, values * rate)[rows]
        converted |= rows & (currency not in ("", code)) & ({currency, code} != {PENCE, POUNDS})
    return local, converted


def _stated(records: Records, money: Money, code: str) -> str:
    unit = records.units.get("value")
    if unit == BASE:
        return money.main
    if unit == LOCAL or "loca" in (name := key(records.header("value"))) or "lokal" in name:
        return code
    return records.unit("value").currency or ""


def _shown(money: Money, code: str, ratios: Floats, others: list[str]) -> str:
    """Returns the currency in which most of these rows have their expected values, if any."""
    if not (ratios := ratios[np.isfinite(ratios) & (ratios > 0)]).size:
        return ""
    rates = {code: 1.0}
    for scale, tolerance in (1, OTHER_RATE), (100, OTHER_RATE), (0.01, OTHER_RATE), (1, _FAR):
        for other in code, *[POUNDS] * (code == PENCE), money.main, *others, "USD", "EUR":
            rates[other] = rates.get(other) or money.rate(other, code)
            if (scale == 1 or code != PENCE) and np.mean(
                np.abs(ratios * scale * rates[other] - 1) < tolerance
            ) >= 0.5:
                return other
    # Multipliers may explain the gaps. With no rate to try, so may another currency.
    return code if np.isfinite(rates[money.main]) or _are_powers_of_ten(ratios) else ""


def _are_powers_of_ten(ratios: Floats) -> bool:
    return bool(np.allclose(ratios, 10 ** np.round(np.log10(ratios)), rtol=1e-3, atol=0))


def _unclear(records: Records, money: Money, code: str, currency: str) -> UnclearError:
    column = f"column {records.header('value')!r} of {records.name}"
    if currency:
        return UnclearError(
            f"{column} is in {currency}, and no exchange rate gives the rows in {code} their own "
            f"amounts; add the series {code}{currency} to the prices, or give quantities and "
            "prices.",
            [],
        )
    return UnclearError(
        f"{column} may be in each row's own currency or in {money.main}, and the rows in {code} "
        f"rest on it. Give --unit value={LOCAL} or --unit value={BASE}.",
        [Option("units", LOCAL, "value")],
    )
