"""Reading a history of defaults: a row for each year and grade, or two columns for each grade."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail._labels import Groups, listing
from quantail.errors import InputError
from quantail.families.credit._default_fit import DefaultFit, fit_defaults
from quantail.families.credit._transitions import is_default, rating_key
from quantail.families.credit.tapes._columns import numbers_in
from quantail.families.credit.tapes._ratings import check_against_ratings, grade_of
from quantail.families.credit.tapes._tape_schema import DEFAULT_HISTORY
from quantail.io import Column, Format, Option, Records, Source, read_shares, read_table

_WORDS = {
    "obligors": r"(?i:obligors?|issuers?|firms?|companies|borrowers?|loans?|accounts?"
    r"|at.?risk|total|count)"
    r"|(?<![A-Za-z])[Nn](?![A-Za-z])",
    "defaults": r"(?i:default(s|ed|ers)?|(?<![a-z])defs?(?![a-z]))",
}
_FEWEST_DEFAULTS = 20  # in the tape's own grades; fewer say too little of the correlation


class DefaultHistory(NamedTuple):
    grades: tuple[str, ...]  # one that is empty, if the file has no grades
    obligors: Floats  # a row for each year, and a column for each grade
    defaults: Floats


def history_with_source(file: Any, form: Format) -> tuple[DefaultHistory, Source]:
    return read_table(file, form, [DEFAULT_HISTORY], history_of)


def history_of(records: Records) -> DefaultHistory:
    years = records.labels("year") if "year" in records else None
    if years:
        records.require(
            "year",
            [bool(re.search(r"\d", year)) for year in years],
            "give a year, or leave a total out with --exclude",
        )
    if pairs := _pairs(records):
        for column in filter(None, map(records.fields.get, ("obligors", "defaults"))):
            records.uses[column] = "of all the grades together"
        obligors, defaults = (
            numbers_in(
                records, [own[name] for own in pairs.values()], f"that grade's {name}", np.nan
            )
            for name in _WORDS
        )
        records.refuse(
            np.flatnonzero((np.isnan(defaults) & (obligors > 0)).any(axis=1)).tolist(),
            lambda _: "",
            "obligors with no count of defaults",
            "give 0 if there was none",
        )
        grades, rows, columns = (
            tuple(records.aliased(list(pairs))),
            *np.indices(obligors.shape).reshape(2, -1),
        )
        obligors, defaults = np.nan_to_num(obligors.ravel()), np.nan_to_num(defaults.ravel())
    else:
        obligors, defaults = _counts(records)
        groups = Groups.of(
            "rating",
            _as_first_spelt(records.aliased(records.labels("rating")))
            if "rating" in records
            else [""] * len(records),
            range(len(records)),
        )
        grades, rows, columns = (
            tuple(map(str, groups.names)),
            np.arange(len(records)),
            groups.places,
        )
    if years is None and "rating" in records:
        raise InputError(
            f"{records.name} has grades and no years; name their column with --map year=COLUMN."
        )
    places = Groups.of("year", years, range(len(records))).places[rows] if years else rows
    _, first = np.unique(places * len(grades) + columns, return_index=True)
    repeats = np.unique(np.delete(rows, first)).tolist()
    records.refuse(
        repeats,
        lambda row: records.cell("year", row),
        "a year twice for one grade",
        "give each once, or choose with --where",
    )
    wrong = np.unique(
        rows[(defaults > obligors) | (defaults < 0) | (obligors % 1 != 0) | (defaults % 1 != 0)]
    ).tolist()
    records.refuse(
        wrong,
        lambda row: records.cell("year", row),
        "counts that cannot be",
        "give whole numbers, with no more defaults than obligors",
    )
    tables = np.zeros((2, places.max() + 1, len(grades)))
    tables[:, places, columns] = obligors, defaults
    records.totals |= {"obligor years": float(obligors.sum()), "defaults": float(defaults.sum())}
    return DefaultHistory(grades, *tables)


def _as_first_spelt(grades: list[str]) -> list[str]:
    first: dict[str, str] = {}
    return [first.setdefault(rating_key(grade), grade) for grade in grades]


def _pairs(records: Records) -> dict[str, dict[str, Column]]:
    """Finds columns such as BBobligors and BBdefaults."""
    found: dict[str, dict[str, Column]] = {}
    for column in records.unread:
        for name, pattern in reversed(_WORDS.items()):
            grade, count = re.subn(pattern, "", column.name, count=1)
            if count and (
                grade := re.sub(r"(?i)^(n|no|num|number)[ _.]+(of[ _])?", "", grade).strip(" _.:()")
            ):
                found.setdefault(grade, {})[name] = column
                break
    return {grade: pair for grade, pair in found.items() if len(pair) == 2}


def _counts(records: Records) -> tuple[Floats, Floats]:
    if not (records.has("obligors") and ("defaults" in records or "pd" in records)):
        raise InputError(
            f"{records.name} lacks the number of obligors or of defaults; give both for each year, "
            "as in the columns year, rating, obligors and defaults. Rates alone do not show how "
            "sure they are."
        )
    obligors = records.numbers("obligors")
    if "defaults" in records:
        return obligors, records.numbers("defaults")
    check_against_ratings(records)
    records.notes.append("The defaults are the obligors times the default rate, rounded.")
    return obligors, (obligors * read_shares(records, ["pd"])["pd"]).round()


class FittedGrades(NamedTuple):
    fit: DefaultFit
    history: DefaultHistory  # of the grades that were fitted
    places: Any  # each loan's among them, or -1 if it is in default


def fitted_to(history: DefaultHistory, records: Records, ratings: Collection[Any]) -> FittedGrades:
    """Fits the grades that the tape holds, or all of them if those have had too few defaults."""
    held = Groups.of("rating", ratings, range(len(ratings)))
    known = {rating_key(grade): k for k, grade in enumerate(history.grades)}
    known |= {
        part: k for grade, k in known.items() for part in grade.split("/") if part not in known
    }
    places = [
        -1 if is_default(name) else known.get(rating_key(name), known.get("", -2))
        for name in held.names
    ]
    if history.grades == ("",) and sum(place == 0 for place in places) > 1:
        raise InputError(
            f"the history has no grades, and {records.name} has {listing(held.names)}; give it a "
            "column of ratings."
        )
    if len(history.grades) == 1 and "rating" not in records:
        places = [0]
    notches = {
        str(name): grade_of(str(name))
        for name, place in zip(held.names, places, strict=True)
        if place == -2
    }
    records.require(
        "rating",
        np.array(places)[held.places] > -2,
        f"the history has the grades {listing(history.grades, 40)}, and --alias gives another name "
        "for one of them",
        *(Option("aliases", grade, name) for name, grade in notches.items() if grade in known),
    )
    used = sorted(set(places) - {-1})
    if history.defaults[:, used].sum() < _FEWEST_DEFAULTS:
        used = sorted({*used, *np.flatnonzero(history.obligors.any(axis=0)).tolist()})
    own = DefaultHistory(
        tuple(history.grades[k] for k in used), history.obligors[:, used], history.defaults[:, used]
    )
    if left_out := [grade for k, grade in enumerate(history.grades) if k not in used]:
        records.notes.append(
            f"The history's grades {listing(left_out, 40)} are not held, and are left out of the "
            "fit."
        )
    fit = fit_defaults(*(dict(zip(own.grades, table.T, strict=True)) for table in own[1:]))
    return FittedGrades(
        fit, own, np.array([used.index(k) if k >= 0 else k for k in places])[held.places]
    )
