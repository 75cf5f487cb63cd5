"""A transition matrix as agencies print it, made into probabilities that add up."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Names, distinct, listing
from quantail.errors import InputError
from quantail.io import warn_of_data

_WITHDRAWN = re.compile(
    r"N\.?R\.?|WR|WD|W|NOT ?RATED|UNRATED|(RATINGS? )?WITHDRAW(N|ALS?)|PAID ?OFF|PIF"
)
_DEFAULT = re.compile(r"S?D|D/SD|SD/D|RD/D|DEF\.?|DEFAULT(ED|S)?")
_TOTAL = re.compile(
    r"(ROW |GRAND )?(TOTAL|SUM|ALL)|N|COUNT"
    r"|(NO\.? OF |NUMBER OF |# ?)?(ISSUERS|OBLIGORS|RATINGS)|(ISSUER|OBLIGOR) COUNT"
)
_NOTCH = re.compile(r"(AAA|AA|A|BBB|BAA|BB|BA|B|CCC|CAA|CC|CA|C) ?([-+123]?)([/-]C+A?)?")
_GRADES = {
    "AAA": 0,
    "AA": 1,
    "A": 2,
    "BBB": 3,
    "BAA": 3,
    "BB": 4,
    "BA": 4,
    "B": 5,
    "CCC": 6,
    "CAA": 6,
    "CC": 7,
    "CA": 7,
    "C": 8,
}
_MOST_STATES = 40  # the agencies' notches are 22
_CLEAR_GAP = 0.002  # between two pds; the best grades' own are too noisy to be in order
_ROUNDING = 0.005  # of a row's sum: ten entries that are printed to a tenth of a percent


def rating_key(rating: Any) -> str:
    spelt = unicodedata.normalize("NFKC", str(rating)).strip().upper()
    return spelt.replace("\N{MINUS SIGN}", "-").removesuffix(".0").rstrip(".")


def is_default(state: Any) -> bool:
    return bool(_DEFAULT.fullmatch(rating_key(state)))


class Transitions(NamedTuple):
    states: Names  # from the best to default
    matrix: Floats  # square; a row is NaN if it was not given
    notes: list[str]  # what was done to the figures
    given_places: tuple[int, ...]  # of the states, among those that were given

    def place_of(self, rating: Any) -> int | None:
        """Returns the rating's state. CCC is found as CCC/C too, if that is its only match."""
        keys, wanted = list(map(rating_key, self.states)), rating_key(rating)
        if wanted in keys or is_default(wanted):
            return keys.index(wanted) if wanted in keys else len(keys) - 1
        joint = [k for k, key in enumerate(keys) if wanted in re.split(r"/|(?<=\w)-(?=[A-Z])", key)]
        return joint[0] if len(joint) == 1 else None

    def with_pds(self, pds: Floats) -> "Transitions":
        """Returns the matrix with these pds, and the other entries in their old proportions."""
        others = self.matrix[:, :-1]
        sums = np.maximum(others.sum(axis=1, keepdims=True), 1e-300)
        return self._replace(matrix=np.column_stack([others / sums * (1 - pds[:, None]), pds]))


def transitions_of(given: Any, name: str = "transitions") -> Transitions:
    if isinstance(given, Transitions):
        return given
    rows, columns, figures = _labelled(given, name)
    if (figures < 0).any():
        raise InputError(
            f"{name} has the entry {figures.min():g}; give probabilities, in fractions or in "
            "percent."
        )
    kept = [k for k, row in enumerate(rows) if not _TOTAL.fullmatch(rating_key(row))]
    order = _best_first(columns)
    rows, figures = tuple(rows[k] for k in kept), figures[kept][:, order]
    figures, notes = _as_fractions(name, rows, figures)
    given_order, columns = order, tuple(columns[k] for k in order)
    withdrawn = np.array([bool(_WITHDRAWN.fullmatch(rating_key(x))) for x in columns])
    states = tuple(x for x, gone in zip(columns, withdrawn, strict=True) if not gone)
    _checks.whole(f"the number of states in {name}", len(states), 2, _MOST_STATES)
    if any(is_default(state) and rating_key(state) != "D" for state in states[:-1]):
        raise InputError(
            f"{name} has the columns {listing(states, 40)}; give them from the best rating to one "
            "default."
        )
    places = tuple(np.argsort(np.argsort(np.array(given_order)[~withdrawn])).tolist())
    if list(places) != sorted(places):
        notes.append(f"The states of {name} are put in the order {listing(states, 40)}.")
    result = Transitions(states, np.full((len(states), len(states)), np.nan), notes, places)
    for label, row in zip(rows, figures, strict=True):
        if _WITHDRAWN.fullmatch(rating_key(label)):
            continue
        if (place := result.place_of(label)) is None or not np.isnan(result.matrix[place, 0]):
            raise InputError(
                f"{name} has a row for {_checks.show(label)}, which has no column of its own; its "
                f"columns are {listing(states, 40)}. Give each rating one row and one column."
            )
        result.matrix[place] = _completed(name, label, row[~withdrawn], place, row[withdrawn].sum())
    _require_default_last(name, result)
    _doubt_the_order(name, result)
    result.matrix[-1] = np.eye(len(states))[-1]
    if withdrawn.any():
        notes.append(
            f"In {name}, withdrawn ratings are spread over the other states in proportion."
        )
    if (miss := np.abs(figures.sum(axis=1) - 1).max()) > 1e-9:
        notes.append(
            f"Rows of {name} miss 100% by up to {100 * miss:.2g}%, which is put on the diagonal."
        )
    return result


def _best_first(columns: Names) -> list[int]:
    """Returns the places of the columns but totals. A pivot table sorts them by their spelling."""
    keys = {k: rating_key(x) for k, x in enumerate(columns) if not _TOTAL.fullmatch(rating_key(x))}
    named = [k for k, key in keys.items() if is_default(key)]
    # On a scale of A to G, D is a grade like the others.
    defaults = [k for k in named if keys[k] != "D"] or named
    last = defaults + [k for k, key in keys.items() if _WITHDRAWN.fullmatch(key)]
    rated = [k for k in keys if k not in last]
    if all(notches := [_NOTCH.fullmatch(keys[k]) for k in rated]):
        ranks = [(_GRADES[own[1]], "+1 2-3".index(own[2] or " ")) for own in notches if own]
        return [k for _, k in sorted(zip(ranks, rated, strict=True))] + last
    numbers = [keys[k] for k in rated]
    if all(map(str.isdecimal, numbers)) and numbers == sorted(numbers):
        return sorted(rated, key=lambda k: int(keys[k])) + last
    return (rated[::-1] if defaults and rated and defaults[0] < rated[0] else rated) + last


def _doubt_the_order(name: str, transitions: Transitions) -> None:
    """A wrong order understates the tail, and leaves the expected loss as it is."""
    pds = transitions.matrix[:-1, -1]
    riskiest = np.fmax.accumulate(pds)
    for k in np.flatnonzero(riskiest > 2 * pds + _CLEAR_GAP)[:1]:
        first = transitions.states[int(np.nanargmax(pds[:k]))]
        warn_of_data(
            [
                f"In {name}, {_checks.show(first)} stands before "
                f"{_checks.show(transitions.states[k])} and defaults far more often. The states "
                "are taken to run from the best to default; if they do not, put the columns in "
                "that order."
            ]
        )


def _labelled(given: Any, name: str) -> tuple[Names, Names, Floats]:
    if (
        isinstance(given, Mapping)
        and given
        and all(isinstance(row, Mapping) for row in given.values())
    ):
        rows, columns = tuple(given), tuple(max(given.values(), key=len))
        if strays := [state for row in given.values() for state in row if state not in columns]:
            raise InputError(
                f"no row of {name} has {listing(strays)} beside all the other states; give one "
                "that does."
            )
        return (
            rows,
            columns,
            _checks.finite_floats(name, [[given[x].get(y, 0) for y in columns] for x in rows]),
        )
    figures = _checks.finite_floats(name, given)
    if figures.ndim != 2 or figures.size == 0:
        raise InputError(
            f"{name} has shape {figures.shape}; give a row for each rating, and a column for each "
            "state."
        )
    if hasattr(given, "columns"):
        return distinct(name, given.index), distinct(name, given.columns), figures
    return tuple(range(len(figures))), tuple(range(figures.shape[1])), figures


def _as_fractions(name: str, rows: Names, figures: Floats) -> tuple[Floats, list[str]]:
    sums = figures.sum(axis=1)
    if not (figures % 1).any() and sums.min() > 0 and np.ptp(sums) > 0.1 * sums.max() > 1:
        return figures / sums[:, None], [
            f"The figures in {name} are read as counts, and each row is divided by its sum."
        ]
    whole = 100 if np.median(sums) > 10 else 1
    for k in np.flatnonzero(np.abs(sums / whole - 1) > _ROUNDING)[:1]:
        remedy = "give every state its column, withdrawn ratings too, and leave out any other"
        if (np.abs(figures.sum(axis=0) / whole - 1) <= _ROUNDING).all():
            remedy = "its columns do, so give it with the ratings at the start in its rows"
        raise InputError(
            f"the row {_checks.show(rows[k])} of {name} adds up to {sums[k]:.6g}, and not to "
            f"{whole}; {remedy}."
        )
    return figures / whole, [f"The figures in {name} are read as percent."] * (whole == 100)


def _completed(name: str, label: Any, row: Floats, place: int, withdrawn: float) -> Floats:
    row = row / max(1 - withdrawn, 1e-300)
    missing = 1 - row.sum()
    if abs(missing) > 10 * _ROUNDING:
        raise InputError(
            f"nearly all of the row {_checks.show(label)} of {name} is withdrawn; leave it out."
        )
    row[place if row[place] + missing >= 0 else row.argmax()] += missing
    return row


def _require_default_last(name: str, transitions: Transitions) -> None:
    """A last state that is not called default must at least be one that nothing leaves."""
    last, stays = transitions.states[-1], transitions.matrix[-1, -1]
    if stays < 1 - _ROUNDING and not is_default(last):
        raise InputError(
            f"the last state of {name} is {_checks.show(last)}, which loans can leave; give the "
            "columns from the best rating to default."
        )
