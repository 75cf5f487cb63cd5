"""Numbers as text, with only the digits that their errors leave."""

import math
from collections.abc import Sequence
from typing import Any

from quantail.results import RiskDocument, Row, errors_of

_EXACT_DIGITS = 5  # of a figure that has no error, unless it has more before the point
_ERROR_DIGITS = 2  # a figure ends where its error does, as in the GUM (JCGM 100:2008)
_NEGLIGIBLE = 1e-4  # a figure keeps two digits of its own, unless it is this small beside its error


def _place(size: float, digits: int) -> int:
    """Returns the power of ten of the last of so many significant digits."""
    return math.floor(math.log10(abs(size))) + 1 - digits


def _at(value: float, place: int) -> str:
    if place < -9 or abs(value) >= 1e15:
        return f"{value:.{max(_place(value or 1, 0) - place, 1)}g}"
    return f"{round(value, -place):z,.{max(-place, 0)}f}"


def last_place(value: float | None, error: float | None = None) -> int:
    usual = min(_place(value, _EXACT_DIGITS), 0) if value else 0
    if not error:
        return usual
    error_place = _place(error, _ERROR_DIGITS)
    if not value or abs(value) < error * _NEGLIGIBLE:
        return error_place
    return max(min(error_place, _place(value, _ERROR_DIGITS)), usual)


def number(value: float | None, error: float | None = None, unbounded: str = "infinite") -> str:
    return unbounded if value is None else _at(value, last_place(value, error))


def error_text(error: float | None) -> str:
    return "unknown" if error is None else _at(error, _place(error or 10, _ERROR_DIGITS))


def whole_error(row: Row) -> float:
    """Returns the estimation, simulation and numerical errors together."""
    errors = [error["stderr"] or 0 for error in errors_of(row) if error]
    # A grid's error is a bound and no deviation, so a figure ends at its first digit.
    return math.hypot(*errors, 10 * (row["diagnostics"].get("error_bound") or 0))


class Digits:
    """Gives each of a result's figures one text, wherever it stands."""

    def __init__(self, result: RiskDocument) -> None:
        self._errors = {_key(row["value"]): whole_error(row) for row in result["results"][::-1]}
        rows = {(row["model"], row["label"]): row for row in result["results"]}
        for figure in result["summary"]["figures"]:
            row = rows.get((figure["model"] or "", figure["label"] or ""))
            self._errors.setdefault(
                _key(figure["value"]), whole_error(row) if row else figure["stderr"] or 0
            )
        self._errors.pop(_key(0), None)

    def figure(self, value: float | None, error: float | None = None) -> str:
        return number(value, self._errors.get(_key(value), error))

    def column(
        self, cells: Sequence[Any], errors: Sequence[float | None], *, as_parts: bool = True
    ) -> list[str]:
        """Gives a typical number four digits and the largest at most seven, if errors allow."""
        sizes = sorted(abs(x) for x in cells if isinstance(x, float) and x) or [1e3]
        usual = min(_place(max(sizes[len(sizes) // 2], sizes[-1] / 1000), 4), 0)
        usual *= not all(float(size).is_integer() for size in sizes)
        # Parts have no more digits than their total, which comes last, but keep two.
        total = self._errors.get(_key(cells[-1])) if isinstance(cells[-1], float) else None

        def text(cell: Any, error: float | None) -> str:
            if not isinstance(cell, float):
                return "" if cell is None else f"{cell:,}" if isinstance(cell, int) else str(cell)
            if not cell:
                return "0"
            if _key(cell) in self._errors:
                return self.figure(cell)
            places = [usual, *[_place(error or 1, _ERROR_DIGITS)] * bool(error)]
            if total and as_parts:
                places.append(min(_place(total, _ERROR_DIGITS), _place(cell, 2)))
            return _at(cell, max(places))

        return list(map(text, cells, errors))


def _key(value: float | None) -> str:
    """Figures that differ by rounding alone, as a total and the sum of its parts do, are one."""
    return f"{value or 0:.9e}"
