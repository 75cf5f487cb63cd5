"""Amounts that are added must be in one currency and one scale."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.io._remedies import Option
from quantail.io.cells._currencies import SIGN, currencies_in, currency_of
from quantail.io.cells._kinds import is_missing
from quantail.io.cells._synonyms import words
from quantail.io.cells._units import SCALE_NAMES, unit_of
from quantail.io.tables._column import Mask
from quantail.io.tables._records import Records, warn_of_data


def code_of(text: str) -> str:
    return "" if is_missing(text) else currency_of(text) or text.upper()


def row_currencies(records: Records, amounts: Sequence[str]) -> Any:
    """Returns each row's currency, or "" where the file does not say.

    It comes from a column, else from a sign beside one of the `amounts`, else from a heading.
    """
    sources = []
    if "currency" in records:
        sources.append(records.fields["currency"].each(code_of))
    for column in (records.fields[field] for field in amounts if field in records):
        if len(signs := column.currency_signs()) > 1:
            sources.append(column.each(lambda cell: code_of("".join(SIGN.findall(cell)[:1]))))
        elif signs and "currency" not in records:
            sources.append(np.full(len(records.sheet.lines), code_of(signs.pop()), object))
    heading = records.sheet.heading
    if len({_named_currency(text) for text in heading.sample} - {""}) > 1:
        sources.append(heading.each(_named_currency))
    currencies = np.full(len(records), "", object)
    for source in sources:
        currencies = (
            source[records.rows]
            if source is sources[0]
            else np.where(currencies == "", source[records.rows], currencies)
        )
    if default := records.defaults.get("currency"):
        currencies[currencies == ""] = code_of(default)
    return currencies


def _named_currency(heading: str) -> str:
    named = set(currencies_in(heading))
    return named.pop() if len(named) == 1 else ""


def require_one_currency(records: Records, currencies: Any, voters: Mask | None = None) -> str:
    """Returns the currency that most of the `voters` have, and refuses the rows in any other."""
    counts = Counter((currencies if voters is None else currencies[voters]).tolist())
    del counts[""]
    known = counts or Counter(label for label in currencies.tolist() if label)
    if not known:
        return ""
    main = known.most_common(1)[0][0]
    converted = (
        ". If the amounts are converted already, give "
        f"{Option('ignore', records.header('currency'))}"
        if "currency" in records and voters is None
        else ""
    )
    if len(known) > 1 or voters is not None:
        records.refuse(
            np.flatnonzero((currencies != "") & (currencies != main)).tolist(),
            currencies.__getitem__,
            f"a second currency beside {main}",
            f"give all in one currency, such as {main}, or run each by itself with --where"
            f"{records.schema.exchanging}{converted}",
        )
    return str(main)


def settle_money(records: Records, amounts: Sequence[str]) -> str:
    """Checks the currency of the amounts, the main one first. Returns their unit, in words."""
    main = next((field for field in amounts if field in records), amounts[0])
    unit = records.unit(main)
    if unit.currency and "currency" in records:
        records.uses[records.fields["currency"]] = f"the amounts are in {unit.currency} already"
    elif (
        "currency" in records
        or len(records.sheet.starts) > 1
        or any(records.fields[field].currency_signs() for field in amounts if field in records)
    ):
        currency = require_one_currency(records, row_currencies(records, amounts))
        unit = unit._replace(currency=unit.currency or currency or None)
    named = {records.unit(field).currency for field in amounts} - {None}
    if len(named) > 1:
        headers = listing(
            records.header(field) for field in amounts if records.unit(field).currency
        )
        warn_of_data(
            [
                f"The columns {headers} of {records.name} are in different currencies, and are "
                "taken as in one."
            ]
        )
    _warn_of_scaled_headings(records)
    if main in records.units:
        unit = unit._replace(scale=None)
    return unit._replace(share=None).text


def _warn_of_scaled_headings(records: Records) -> None:
    heading = records.sheet.heading
    texts = heading.labels_in(records.rows)[:1000] if len(records.sheet.starts) > 1 else []
    scales = {
        text: SCALE_NAMES.get(unit_of(text).scale or 1)
        for text in texts
        if unit_of(text).currency or {"in", "000", "000s"} & set(words(text).split())
    }
    if any(scales.values()) and (len(set(scales.values())) > 1 or len(scales) < len(texts)):
        warn_of_data(
            [
                f"The headings of {records.name} state different units, as "
                f"{listing(text for text, scale in scales.items() if scale)} does, and the amounts "
                "are added as they stand. Write them all in one."
            ]
        )


def in_unit_of(records: Records, main: str, field: str, values: Floats) -> Floats:
    """Converts a field's amounts to the thousands or millions that the `main` field is in."""
    field_unit, wanted = records.unit(field), records.unit(main)
    if field in records.units or field_unit.scale == wanted.scale or field not in records:
        return values
    if not ((field_unit.scale or field_unit.currency) and (wanted.scale or wanted.currency)):
        warn_of_data(
            [
                f"Only one of {records.header(main)!r} and {records.header(field)!r} states its "
                "unit, and both are taken to be in it. If not, give "
                f"{Option('units', 'NUMBER', field)}."
            ]
        )
        return values
    return values * ((field_unit.scale or 1) / (wanted.scale or 1))
