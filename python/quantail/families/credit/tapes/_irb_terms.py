"""What a tape says for the IRB formulas: asset classes, maturities and turnovers.

Only the regulatory figure rests on most of them, so what cannot be read is a warning.
"""

import re
from datetime import date
from typing import Any

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail._labels import Groups, listing
from quantail.errors import InputError
from quantail.families.credit._basel import CLASSES, USUAL_MATURITY, IrbTerms
from quantail.io import Option, Records, key, on_lines, parse_dates, warn_of_data, words

# The first that is found in a label's words decides.
_CLASS_WORDS = {
    "hvcre": "hvcre|high volatility",
    "corporate": "commercial (mortgage|real|prop)|ipre|income producing|speciali[sz]ed"
    r"|(project|object|commodit\w+) fin|corp",
    "mortgage": r"mortgage|residential|\brre\b|home|housing|secured by (real|immov)",
    "revolving": "qrr|revolving|card",
    "other_retail": "retail|consumer|personal|\\bauto\\b|student",
    "financial": "large (fi|bank)|unregulated|financial|\\bl?fse?\\b|\\bfi\\b",
    "bank": r"\bbanks?\b|institution",
    "sovereign": "sovereign|government|central|public sector|\\bpse\\b|\\bmdb\\b",
}
_PER_YEAR = {"years": 1, "months": 12, "days": 365}
_LAST_YEAR = 2200  # a larger number is a date
_LONGEST_YEARS = 50  # a longer maturity with no unit is in months
_LARGEST_TURNOVER = 1e4  # in millions; a column whose median is higher is not in millions


def _class_of(label: str) -> str | None:
    spelt = re.sub(r"\bnon (smes?|financial)\b", "", words(label))
    if re.search(
        r"\b(non|not|excl\w*|unsecured|other than)\b", spelt
    ):  # its other words may mislead
        return (
            "other_retail"
            if re.search(r"(?<!non )\bretail\b", spelt) and not re.search("qrr|mortgage", spelt)
            else None
        )
    if re.search("central (bank|gov)", spelt):
        return "sovereign"
    found = (name for name, pattern in _CLASS_WORDS.items() if re.search(pattern, spelt))
    return next(found, "corporate" if re.search(r"\bsmes?\b", spelt) else None)


def irb_terms_of(records: Records, today: date | None, maturities: Floats | None) -> IrbTerms:
    """Reads the `maturities` unless they are given. Doubts of them wait for the IRB figure."""
    terms = IrbTerms()
    if maturities is None:
        try:
            with _warnings.captured() as caught:
                maturities = maturities_of(records, today)
            terms = terms._replace(doubts=tuple(map(str, caught)))
        except InputError as error:
            terms = terms._replace(
                doubts=(
                    f"The IRB figure takes every maturity as {USUAL_MATURITY} years, since {error}",
                )
            )
    if records.has("asset_class"):
        labels = Groups.of(
            "asset_class", records.aliased(records.texts("asset_class")), range(len(records))
        )
        classes = {str(label): _class_of(str(label)) for label in labels.names}
        if unknown := [label for label, name in classes.items() if name is None]:
            warn_of_data(
                [
                    f"The asset class {listing(unknown)} of {records.name} is taken as corporate. "
                    "Name another as in "
                    f"{Option('aliases', 'other_retail', unknown[0] or 'LABEL')}; the classes are "
                    f"{listing(CLASSES)}."
                ]
            )
        if read := [
            f"{label!r} as {name}"
            for label, name in classes.items()
            if name and key(name) != key(label)
        ]:
            records.notes.append(f"The asset classes are read so: {', '.join(read)}.")
        distinct = Groups.of(
            "asset_class", [name or "corporate" for name in classes.values()], list(classes)
        )
        terms = terms._replace(classes=Groups(distinct.names, distinct.places[labels.places]))
    if records.has("turnover"):
        terms = terms._replace(turnover=_turnovers(records))
    if maturities is not None:
        if (lacking := np.isnan(maturities) & ~terms.of_class("is_retail")).any():
            records.notes.append(
                f"There is no maturity on {on_lines(records.lines[lacking].tolist())}, so it is "
                f"{USUAL_MATURITY} years."
            )
        terms = terms._replace(maturity=np.nan_to_num(maturities, nan=USUAL_MATURITY))
    return terms


def _numbers(records: Records, field: str) -> Floats:
    """A cell that is no number counts as an empty one."""
    defaults = records.default_texts(field, records.texts("asset_class"), records.texts("sector"))
    values = records.loose(field)
    return (
        np.where(np.isnan(values), records.default_numbers(field, defaults), values)
        if defaults
        else values
    )


def _turnovers(records: Records) -> Floats:
    """In millions. NaN is a large firm."""
    values, unit = _numbers(records, "turnover"), records.unit("turnover")
    values = np.where(values > 0, values, np.nan)
    if "turnover" not in records or "turnover" in records.units or np.isnan(values).all():
        return values
    scale, header = (
        unit.scale or (1 if np.nanmedian(values) > _LARGEST_TURNOVER else 1e6),
        records.header("turnover"),
    )
    records.notes.append(
        f"{header!r} is read as the annual sales in "
        f"{'millions of ' * (scale == 1e6)}{'thousands of ' * (scale == 1e3)}euros, of which under "
        "50 million lower a corporate's Basel correlation. "
        f"{Option('units', 'NUMBER', 'turnover')} multiplies it to millions of euros."
    )
    return values * (scale / 1e6)


def maturities_of(records: Records, today: date | None) -> Floats | None:
    """Returns the years from today, with NaN for an empty cell. Dates need `today`."""
    if "maturity" not in records:
        return _numbers(records, "maturity") if records.has("maturity") else None
    column, header, values = (
        records.fields["maturity"],
        records.header("maturity"),
        records.loose("maturity"),
    )
    known = values[~np.isnan(values)]
    if column.content == "dates" or (known.size and known.min() > 1900 and not _unit_of(records)):
        if today is None:
            raise InputError(f"{header!r} of {records.name} holds dates; give today's with --date.")
        if known.size and known.max() < _LAST_YEAR:
            records.notes.append(
                f"{header!r} has years alone, so each loan matures at the end of its year."
            )
            years = values + 1 - today.year - today.timetuple().tm_yday / 365.25 + 1 / 365.25
        else:
            years = _from_dates(records, today)
    elif column.content == "text":
        years = column.each(_from_words, float)[records.rows]
    else:
        years = values / _PER_YEAR[_unit_of(records) or _guessed_unit(records, known)]
    blank = column.blank[records.rows]
    records.require(
        "maturity", blank | (years >= 0), "give a date that is yet to come, or the years until it"
    )
    if blank.any() and (defaults := records.default_texts("maturity")):
        years = np.where(blank, records.default_numbers("maturity", defaults), years)
    return np.asarray(years)


def _unit_of(records: Records) -> str | None:
    if given := records.units.get("maturity"):
        return given if given in _PER_YEAR else "years"
    patterns = {"months": r"month|\bm(th|o)s?\b", "days": r"\bdays?\b", "years": r"year|\byr?s?\b"}
    return next(
        (
            unit
            for unit, pattern in patterns.items()
            if re.search(pattern, words(records.header("maturity")))
        ),
        None,
    )


def _guessed_unit(records: Records, known: Floats) -> str:
    if not known.size or (
        known.max() <= _LONGEST_YEARS and not (known.min() >= 12 and (known % 6 == 0).all())
    ):
        return "years"
    unit = "months" if known.max() <= 12 * _LONGEST_YEARS else "days"
    warn_of_data(
        [
            f"{records.header('maturity')!r} of {records.name} is read in {unit}. Confirm that "
            f"with {Option('units', unit, 'maturity')}."
        ]
    )
    return unit


def _from_words(cell: str) -> float:
    """Reads such as 36 months, or 5Y."""
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(y|m|d|$)[a-z]*", cell.strip().casefold())
    return float(found[1]) / {"m": 12, "d": 365}.get(found[2], 1) if found else np.nan


def _from_dates(records: Records, today: date) -> Any:
    column = records.fields["maturity"]
    rows = records.rows[~column.blank[records.rows]]
    _, first, places = np.unique(column.codes[rows], return_index=True, return_inverse=True)
    lines = records.sheet.lines[rows[first]].tolist()
    times: Any = parse_dates(
        column.name, column.texts(rows[first]), lines, records.form.dates
    ).local
    years = np.full(len(records), np.nan)
    years[~column.blank[records.rows]] = (
        (times.astype("datetime64[D]") - np.datetime64(today)).astype(float) / 365.25
    )[places]
    return years
