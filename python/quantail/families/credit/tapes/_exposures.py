"""A tape's exposures at default: drawn and undrawn, long and short, in one currency."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import listing
from quantail.errors import InputError
from quantail.io import (
    Option,
    Records,
    amount_text,
    code_of,
    in_unit_of,
    key,
    read_shares,
    row_currencies,
    settle_money,
    warn_of_data,
    with_sides,
    words,
)

_OF_ONE_LOAN = r"\b(avg|average|mean|each|per (loan|obligor|borrower|account|name))\b"


def is_jump_to_default(records: Records) -> bool:
    """True if the exposure is the loss at a default already."""
    return "exposure" in records and bool(
        re.search("jtd|jumptodefault", key(records.header("exposure")))
    )


def exposures_of(records: Records, counts: Floats | None, *, shorts: bool) -> Floats:
    """In each row's own currency. With `shorts`, a negative one needs no warning."""
    drawn = records.numbers("exposure")
    if "side" in records:
        drawn = np.array(with_sides(drawn.tolist(), records.texts("side"), records.place))
    elif (drawn < 0).any() and not (shorts or is_jump_to_default(records)):
        rows = np.flatnonzero(drawn < 0).tolist()
        warn_of_data(
            [
                f"The negative exposures of {records.name} count as short positions, which gain at "
                f"a default: {records.listed(rows, lambda row: records.cell('exposure', row))}. "
                "Confirm that with --shorts, or set them to 0."
            ]
        )
    exposures = drawn + _drawings(records, drawn)
    if (
        counts is None
        or "exposure" not in records
        or not re.search(_OF_ONE_LOAN, words(records.header("exposure")))
    ):
        return np.asarray(exposures)
    records.notes.append(
        f"{records.header('exposure')!r} is of one loan, so a row's exposure is that times its "
        "count."
    )
    return np.asarray(exposures * counts)


def _drawings(records: Records, drawn: Floats) -> Any:
    """Returns what would be drawn before a default, beside what is drawn today."""
    field = next((name for name in ("undrawn", "limit") if name in records), None)
    header = records.header("exposure") if "exposure" in records else ""
    is_asked = {"undrawn", "limit", "ccf"} & {*map(key, records.form.columns), *records.defaults}
    if re.search("ead|atdefault", key(header)) and not is_asked:
        if field:
            records.notes.append(
                f"{header!r} is taken to hold what will be drawn too; "
                f"{Option('columns', records.header(field), field)} adds that to it."
            )
        records.fields = {
            name: own
            for name, own in records.fields.items()
            if name not in ("undrawn", "limit", "ccf")
        }
        return 0
    if field is None:
        if records.has("ccf"):
            warn_of_data(
                [
                    f"{records.name} has no undrawn amount for its conversion factor; give "
                    f"{Option('columns', 'COLUMN', 'undrawn')}."
                ]
            )
        return 0
    amounts = in_unit_of(records, "exposure", field, records.loose(field))
    undrawn = np.maximum(np.nan_to_num(amounts - drawn * (field == "limit")), 0)
    if not records.has("ccf"):
        warn_of_data(
            [
                f"The undrawn {amount_text(undrawn.sum())} in {records.header(field)!r} of "
                f"{records.name} is not counted; give the share that is drawn before a default, as "
                f"in {Option('defaults', '0.4', 'ccf')}, or "
                f"{Option('ignore', records.header(field))}."
            ]
            * bool(undrawn.any())
        )
        return 0
    records.require(field, ~(records.numbers(field, 0) < 0), "give 0 or more")
    factors = read_shares(records, ["ccf"], undrawn > 0, np.nan)["ccf"]
    records.require("ccf", ~np.isnan(factors) | (undrawn == 0), "give a number, or a --default")
    drawings = undrawn * np.nan_to_num(factors)
    records.notes.append(
        f"The exposure adds {amount_text(drawings.sum())} of the undrawn "
        f"{amount_text(undrawn.sum())}, by the conversion factors."
    )
    return drawings


def exchange(records: Records, fx: Mapping[str, float] | None, base: str | None) -> tuple[Any, str]:
    """Returns the rate that converts each row's amounts, and the unit that they are then in."""
    if not fx:
        unit = settle_money(records, ["exposure"])
        if base and code_of(base) not in unit:
            raise InputError(
                f"the base is {base!r}, and no exchange rate is given; give one as in --fx "
                "EUR=1.08."
            )
        return 1.0, unit
    if stated := records.unit("exposure").currency:
        raise InputError(f"{records.header('exposure')!r} is in {stated} already; leave out --fx.")
    currencies = row_currencies(records, ["exposure"])
    records.require("currency", currencies != "", "give each loan's, or a --default")
    held, places = np.unique(currencies.astype(str), return_inverse=True)
    base, prices = _prices(fx, base, held.tolist())
    records.refuse(
        np.flatnonzero(~np.isin(held, list(prices))[places]).tolist(),
        currencies.__getitem__,
        "a currency with no exchange rate",
        f"give its price in {base} with --fx",
    )
    rates = [f"1 {code} = {prices[code]:.6g} {base}" for code in held.tolist() if code != base]
    records.notes += [f"The exchange rates are held still at {', '.join(rates)}."] * bool(rates)
    unit = records.unit("exposure")._replace(currency=base, share=None).text
    return np.array([prices[code] for code in held.tolist()])[places], unit


def _prices(
    fx: Mapping[str, float], base: str | None, held: list[str]
) -> tuple[str, dict[str, float]]:
    """Returns the base, and each currency's price in it. A rate is named as EUR or as EURUSD."""
    rates = {
        re.sub(r"\W", "", str(name)).upper(): _checks.positive(f"the rate of {name}", x)
        for name, x in fx.items()
    }
    pairs = [(name[:3], name[3:], rate) for name, rate in rates.items() if len(name) == 6]
    unpriced = [code for code in held if rates.get(code, 1) == 1]
    if pairs:
        common = set.intersection(*({first, second} for first, second, _ in pairs))
        unpriced = [code for code in unpriced if code in common] or sorted(common)
    if base is None and 0 < len(pairs) < len(rates):
        alone = listing(name for name in rates if len(name) != 6)
        raise InputError(
            f"the rate of {alone} does not say what it is in; write each as a pair, or name that "
            "currency with --base."
        )
    if base is None and len(unpriced) != 1:
        raise InputError(
            f"the tape has the currencies {listing(held)}; say which the rates convert to, as in "
            f"--base {(unpriced or ['USD'])[-1]}."
        )
    base = code_of(base or unpriced[0])
    prices = {name: rate for name, rate in rates.items() if len(name) != 6}
    for first, second, rate in pairs:
        if base not in (first, second):
            raise InputError(
                f"the rate {first}{second} is not against the base, {base}; give one that is."
            )
        prices |= {first: rate} if second == base else {second: 1 / rate}
    if prices.setdefault(base, 1.0) != 1:
        raise InputError(
            f"the base is {base}, and its own rate is {prices[base]:g}; give the others' prices in "
            f"{base}."
        )
    return base, prices
