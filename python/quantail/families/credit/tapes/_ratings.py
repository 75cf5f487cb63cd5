"""Tables of ratings, and what an agency's ratings say of the unit of their pds."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.families.credit._transitions import rating_key
from quantail.families.credit.tapes._tape_schema import RATINGS
from quantail.io import Format, Option, Records, Source, UnclearError, read_shares, read_table

# The order of the agencies' one-year default rates, good to a factor of three or so.
_USUAL_PDS = {"AAA": 1e-4, "AA": 2e-4, "A": 6e-4, "BBB": 2e-3, "BB": 8e-3, "B": 0.04, "CCC": 0.25}
_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC"}
_FAR = 25  # times the usual pd. A slip between percent and fractions is 100 times.


def ratings_with_source(file: Any, form: Format) -> tuple[dict[str, float], Source]:
    return read_table(file, form, [RATINGS], ratings_of)


def ratings_of(records: Records) -> dict[str, float]:
    ratings = records.labels("rating")
    keys = list(map(rating_key, ratings))
    records.require(
        "rating", [keys.count(rating) == 1 for rating in keys[:10_000]], "give each rating once"
    )
    check_against_ratings(records)
    return dict(zip(ratings, read_shares(records, ["pd"])["pd"].tolist(), strict=True))


def check_against_ratings(records: Records) -> None:
    """Asks for the unit if the pds are 100 times what their ratings mean, or a hundredth."""
    if not ("rating" in records and "pd" in records) or "pd" in records.units:
        return
    column = records.fields["rating"]
    grades = {label: grade_of(label) for label in column.labels[:200]}
    # A bank's own scale of A to G is not the agencies'.
    if column.count > 200 or not any(
        len(grade) > 1 and grade in _USUAL_PDS for grade in grades.values()
    ):
        return
    usual = column.each(lambda label: _USUAL_PDS.get(grades[label], np.nan), float)[records.rows]
    pds = records.loose("pd")
    if not (rows := np.flatnonzero(pds / usual > 0)).size or records.marked("pd").any():
        return
    ratio, stated = np.median(pds[rows] / usual[rows]), records.unit("pd").share
    too_large = ratio > _FAR and not stated and pds[rows].max() <= 1
    too_small = ratio < 1 / _FAR and stated == "percent" and pds[rows].max() <= 0.01
    if too_large or too_small:
        row = int(rows[0])
        raise UnclearError(
            f"column {records.header('pd')!r} of {records.name} gives "
            f"{records.cell('rating', row)!r} a pd of {100 * pds[row]:.3g}%, where "
            f"{100 * usual[row]:.2g}% is usual. Say whether it holds percent or fractions with "
            "--unit.",
            [Option("units", "percent" if too_large else "fraction", "pd")],
        )


def grade_of(label: str) -> str:
    letters = re.sub(r"[-+123]$", "", rating_key(label))
    return _MOODYS.get(letters, letters)


def rated_pds(records: Records, ratings: Mapping[Any, Any]) -> list[Any] | Floats:
    known = {rating_key(rating): pd for rating, pd in ratings.items()}
    ratings_used = records.aliased(records.texts("rating"))
    pds = {text: known.get(rating_key(text)) for text in set(ratings_used)}
    grades = {text: grade_of(text) for text, pd in sorted(pds.items()) if pd is None}
    notched = [Option("aliases", grade, text) for text, grade in grades.items() if grade in known]
    records.require(
        "rating",
        [pds[text] is not None for text in ratings_used],
        f"the ratings are {listing(known, 30)}, and --alias gives another name for one of them"
        + ". Those here give each notch the pd of its whole grade" * bool(notched),
        *notched,
    )
    return [pds[text] for text in ratings_used]
