"""A transition matrix as agencies print it, made into probabilities that add up."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Names, distinct, listing
from quantail.errors import InputError

_WITHDRAWN = re.compile(
    r"N\.?R\.?|WR|WD|W|NOT ?RATED|UNRATED|(RATINGS? )?WITHDRAW(N|ALS?)|PAID ?OFF|PIF"
)
_DEFAULT = re.compile(r"S?D|D/SD|SD/D|RD/D|DEF\.?|DEFAULT(ED|S)?")
_MOST_STATES = 40  # the agencies' notches are 22
_ROUNDING = 0.005  # of a row's sum: ten entries that are printed to a tenth of a percent


def rating_key(rating: Any) -> str:
    return str(rating).strip().upper().replace("\N{MINUS SIGN}", "-").removesuffix(".0")


def is_default(state: Any) -> bool:
    return bool(_DEFAULT.fullmatch(rating_key(state)))


class Transitions(NamedTuple):
    states: Names  # from the best to default
    matrix: Floats  # square; a row is NaN if it was not given
    notes: list[str]  # what was done to the figures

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
            f"{name} has the entry {figures.min():g}; give probabilities, in fractions or in percent."
        )
    figures, notes = _as_fractions(name, rows, figures)
    withdrawn = np.array([bool(_WITHDRAWN.fullmatch(rating_key(x))) for x in columns])
    states = tuple(x for x, gone in zip(columns, withdrawn, strict=True) if not gone)
    _checks.whole(f"the number of states in {name}", len(states), 2, _MOST_STATES)
    if any(map(is_default, states[:-1])):
        raise InputError(
            f"{name} has the columns {listing(states, 40)}; give them from the best rating to one default."
        )
    result = Transitions(states, np.full((len(states), len(states)), np.nan), notes)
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


def _labelled(given: Any, name: str) -> tuple[Names, Names, Floats]:
    if (
        isinstance(given, Mapping)
        and given
        and all(isinstance(row, Mapping) for row in given.values())
    ):
        rows, columns = tuple(given), tuple(max(given.values(), key=len))
        if strays := [state for row in given.values() for state in row if state not in columns]:
            raise InputError(
                f"no row of {name} has {listing(strays)} beside all the other states; give one that does."
            )
        return (
            rows,
            columns,
            _checks.finite_floats(name, [[given[x].get(y, 0) for y in columns] for x in rows]),
        )
    figures = _checks.finite_floats(name, given)
    if figures.ndim != 2 or figures.size == 0:
        raise InputError(
            f"{name} has shape {figures.shape}; give a row for each rating, and a column for each state."
        )
    if hasattr(given, "columns"):
        return distinct(name, given.index), distinct(name, given.columns), figures
    return tuple(range(len(figures))), tuple(range(figures.shape[1])), figures


def _as_fractions(name: str, rows: Names, figures: Floats) -> tuple[Floats, list[str]]:
    sums = figures.sum(axis=1)
    whole = 100 if np.median(sums) > 10 else 1
    for k in np.flatnonzero(np.abs(sums / whole - 1) > _ROUNDING)[:1]:
        remedy = "give every state its column, withdrawn ratings too, and leave out any other"
        if (np.abs(figures.sum(axis=0) / whole - 1) <= _ROUNDING).all():
            remedy = "its columns do, so give it with the ratings at the start in its rows"
        raise InputError(
            f"the row {_checks.show(rows[k])} of {name} adds up to {sums[k]:.6g}, and not to {whole}; {remedy}."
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
