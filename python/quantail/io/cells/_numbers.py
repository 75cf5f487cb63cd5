"""A column of text as numbers. Each step works on the whole column as one string, for speed."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.io._remedies import Option, UnclearError
from quantail.io.cells._kinds import CURRENCY, LONGEST_VALUE, MISSING, is_number
from quantail.io.cells._packed import Packed
from quantail.io.cells._shapes import Lines, shapes

_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\t": " ", '"': None, "=": None}
)
# A mark is decimal if it cannot be one of thousands, or if the other mark comes before it.
_DECIMAL = (
    r"[{mark}](?:\d{{0,2}}|\d{{4,}}|\d*[eE].*)$|(?:^[-+]?0?|\d{{4}}|[{other}_]\d{{3}})[{mark}]"
    r"|[{other}]\d+[{other}]"
)


@dataclass(frozen=True)
class Spelling:
    """What is known of a file's numbers beyond one column."""

    decimal: str | None = None  # as the user gave it
    separator: str | None = ","  # None if numbers were stored as numbers
    others: Sequence[str] = ()  # a sample of cells from all the columns
    missing: Sequence[str] = ()  # further marks of a missing value


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where one is missing; without any scaling for a percent sign
    percent: bool
    decimal: str
    dashes: int  # of the missing ones, which accountants may mean as zeros


class _Column:
    def __init__(self, name: str, cells: list[str], lines: Sequence[int]) -> None:
        self.name, self.cells, self.lines = name, cells, lines

    def refuse(self, place: int, cause: str) -> InputError:
        return InputError(
            f"line {self.lines[place]}: {show(self.cells[place])} in column {self.name!r} {cause}"
        )

    def forbid(self, pattern: str, lines: Lines, cause: str) -> None:
        if (place := lines.first(pattern)) is not None:
            raise self.refuse(place, cause)


NO_NUMBER = "is not a finite number; correct it, leave it empty, or name it with --missing."


def parse_numbers(
    name: str, cells: list[str] | Packed, lines: Sequence[int], spelling: Spelling
) -> Numbers:
    if not isinstance(cells, Packed):
        return _any_numbers(name, cells, lines, spelling)
    for decimal in "" if spelling.missing else spelling.decimal or ".,":
        if numbers := _plain_numbers(cells, decimal, given=bool(spelling.decimal)):
            return numbers
    return _any_numbers(name, cells.to_list(), lines, spelling)


def _plain_numbers(cells: Packed, decimal: str, *, given: bool) -> Numbers | None:
    """By the core, if each cell is a bare number or missing, and the mark is beyond doubt."""
    if not all(map(str.isascii, cells.texts())):
        return None
    values, others, marked, shown = _core.read_numbers(cells.texts(), len(cells), decimal)
    if values is None or not MISSING.issuperset(map(str.casefold, others)):
        return None
    return (
        Numbers(values, False, decimal, others.get("-", 0))
        if given or shown or not marked
        else None
    )


def _any_numbers(name: str, cells: list[str], lines: Sequence[int], spelling: Spelling) -> Numbers:
    if cells and len(longest := max(cells, key=len)) > 4 * LONGEST_VALUE:
        raise _Column(name, cells, lines).refuse(cells.index(longest), NO_NUMBER)
    marks = MISSING | {mark.strip().casefold() for mark in spelling.missing}
    present = np.arange(len(cells))
    if not marks.isdisjoint(map(str.casefold, cells)):
        present = np.flatnonzero([cell.casefold() not in marks for cell in cells])
    values = np.full(len(cells), np.nan)
    dashes = 0
    if len(present) < len(cells):
        dashes = cells.count("-") + cells.count("\u2013")
        cells, lines = [cells[k] for k in present.tolist()], [lines[k] for k in present.tolist()]
    column, text = _Column(name, cells, lines), "\n".join(cells)
    if not cells:
        return Numbers(values, False, spelling.decimal or ".", dashes)
    if text.count("\n") >= len(cells):
        raise column.refuse(next(k for k, cell in enumerate(cells) if "\n" in cell), NO_NUMBER)
    percent = False
    if text.encode(errors="replace").translate(None, b"0123456789.,eE+-\n") or "-\n" in f"{text}\n":
        text = _bare(text, column)
        if percent := "%" in text:
            column.forbid(
                r"^[^%\n]*[1-9][^%\n]*$",
                Lines(text),
                "has no percent sign, and others have; give all or none one.",
            )
            text = text.replace("%\n", "\n").removesuffix("%")
    decimal = spelling.decimal or _decimal_mark(text, column, spelling)
    group = ",.".replace(decimal, "")
    if group in text or "_" in text:
        wrong = (
            rf"[{group}_](?!\d{{3}}(?!\d)|\d\d,\d)"  # Indian groups have two digits
            rf"|(?<!\d)[{group}_]|\d{{4}}[{group}_]|[{decimal}].*[{group}_]"
        )
        column.forbid(
            wrong,
            Lines(text),
            f"is no number with the decimal mark {decimal!r}; correct it, or give --decimal.",
        )
        text = text.replace(group, "").replace("_", "")
    values[present] = _floats(text.replace(",", ".").split("\n"), column)
    dashed = np.isnan(values[present]).sum()
    typed = (mark.translate(_SPELLINGS).replace(",", ".").strip(" %") for mark in spelling.missing)
    codes = [float(mark) for mark in typed if re.fullmatch(r"[-+]?\d+\.?\d*", mark)]
    values[np.isin(values, codes)] = np.nan
    return Numbers(values, percent, decimal, dashes + int(dashed))


def _bare(text: str, column: _Column | None = None) -> str:
    """Without currencies, brackets and padding. A space or a quote between digits becomes _."""
    text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS).replace("_", "?")
    signs = set(re.findall(CURRENCY, "\n".join(set(shapes(text)))))
    if column and len(signs) > 1:
        column.forbid(
            re.escape(max(signs, key=text.find)),
            Lines(text),
            "is in another currency than those above it.",
        )
    for sign in sorted(signs, key=len, reverse=True):
        mark = re.escape(sign)
        text = re.sub(rf"{mark}(?:(?<![\d.,]{mark})|(?!\d))", "", text)
    if " " in text or "'" in text:
        text = re.sub(r"[ '](?=\d)(?<=\d.)", "_", text)
        text = re.sub(r" (?<=\d ) +(?=\d)", "?", text).replace(" ", "").replace("'", "")
    if "(" in text:
        text = re.sub(r"^\(([^-+\n]*(?:[eE][-+]\d+)?)\)(%?)$", r"-\1\2", text, flags=re.MULTILINE)
    if "-\n" in text or text.endswith("-"):
        text = re.sub(r"^(\d[^-\n]*)-$", r"-\1", text, flags=re.MULTILINE)
    return text


def _evidence(text: str) -> dict[str, int]:
    """For each mark that some cell shows to be decimal, the first such cell."""
    lines = Lines(text)
    evidence = {
        mark: lines.first(_DECIMAL.format(mark=mark, other=other)) for mark, other in (".,", ",.")
    }
    return {mark: place for mark, place in evidence.items() if place is not None}


def _decimal_mark(text: str, column: _Column, spelling: Spelling) -> str:
    if "," not in text and (
        (
            spelling.separator in (",", None)
            and b".." not in text.encode().translate(None, b"0123456789")
        )
        or "." not in text
    ):
        others = _bare("\n".join(filter(is_number, spelling.others)))
        if (
            "." not in text
            or re.search(r"\.(?!\d{3}$)", text, re.MULTILINE)
            or set(_evidence(others)) != {","}
        ):
            return "."
    # With one mark alone, the first cells mostly settle it. One that disagrees then fails to parse.
    head = text if "." in text and "," in text else text[:10_000].rpartition("\n")[0]
    evidence = (len(text) > 10_000 and _evidence(head)) or _evidence(text)
    if len(evidence) == 2:
        mark = max(evidence, key=evidence.__getitem__)
        raise column.refuse(
            evidence[mark],
            "has another decimal mark than those above it; write them all alike.",
        )
    evidence = evidence or _evidence(_bare("\n".join(filter(is_number, spelling.others))))
    if len(evidence) == 1:
        return next(iter(evidence))
    mark = "," if "," in text else "."
    # Whole numbers among many with exactly three digits after the mark cannot all be decimals.
    if text.count(mark) >= 10 and len(re.findall(r"^[-+]?[1-9]\d{0,2}$", text, re.MULTILINE)) >= 3:
        return ",.".replace(mark, "")
    unclear = column.refuse(
        text.count("\n", 0, text.index(mark)),
        "may have a decimal mark or one of thousands; say which is decimal with "
        "--decimal point or comma.",
    )
    # Those who write a decimal comma part their cells by semicolons.
    likely = "comma" if spelling.separator == ";" else "point"
    raise UnclearError(str(unclear), [Option("decimal", likely)])


def _floats(texts: list[str], column: _Column) -> Floats:
    try:
        values = np.array(texts, dtype=float)
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    values = np.full(len(texts), np.nan)
    for k, text in enumerate(texts):
        if text == "-":  # after a currency sign
            continue
        try:
            values[k] = float(text)
        except ValueError:
            raise column.refuse(k, NO_NUMBER) from None
        if not np.isfinite(values[k]):
            raise column.refuse(k, NO_NUMBER)
    return values
