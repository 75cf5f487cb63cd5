"""The rows that the user has chosen with `where` and `exclude`."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._remedies import Option
from quantail.io.cells._synonyms import key
from quantail.io.tables._column import Column, Indices, Mask
from quantail.io.tables._records import Records, Sheet
from quantail.io.tables._schema import column_called

LINE = "line"  # stands for a column of the rows' lines


def spelt_alike(label: str, wanted: str) -> bool:
    """Case and spaces do not count, and numbers are compared as numbers."""
    if " ".join(label.casefold().split()) == " ".join(wanted.casefold().split()):
        return True
    try:
        return len(label) < 16 and math.isclose(float(label), float(wanted), rel_tol=1e-15)
    except ValueError:
        return False


def rows_on_lines(flag: str, lines: Sequence[int] | Indices, wanted: Sequence[str]) -> Mask:
    """Each of `wanted` is a line, or a range such as 4-9."""
    line_numbers, chosen = np.asarray(lines), np.zeros(len(lines), bool)
    for text in wanted:
        first, _, last = text.partition("-")
        valid = all(end.isdecimal() and len(end) < 10 for end in (first, last or first))
        within = (
            (line_numbers >= int(first)) & (line_numbers <= int(last or first))
            if valid
            else chosen[:0]
        )
        if not within.any():
            raise InputError(f"{flag} names line {text!r}, which is no row of the table.")
        chosen |= within
    return chosen


def _rows_on_sheets_lines(flag: str, sheet: Sheet, wanted: Sequence[str]) -> Mask:
    """Where several sheets are joined, a line may need its sheet's name, as in Retail!4."""
    owners = np.repeat(np.array(list(sheet.sizes), object), list(sheet.sizes.values()))
    chosen = np.zeros(len(sheet.lines), bool)
    for text in wanted:
        name, _, span = text.rpartition("!")
        lines = np.where(owners == name, sheet.lines, -1) if name else sheet.lines
        rows = rows_on_lines(flag, lines, [span])
        if len(set(owners[rows])) > 1:
            raise InputError(
                f"{flag} names line {text}, which several sheets have; name one, as in "
                f"{Option(flag[2:], f'{owners[rows][0]}!{span}', LINE)}."
            )
        chosen |= rows
    return chosen


def unwanted_rows(records: Records) -> Iterator[tuple[Mask, str]]:
    """Yields each option's rows to leave out, among all the table's, with the reason."""
    for argument in "exclude", "where":
        for name, wanted in getattr(records.form, argument).items():
            options = " ".join(str(Option(argument, value, name)) for value in wanted)
            chosen = _rows_with(records, f"--{argument}", name, wanted)
            yield (
                (chosen, f"by {options}") if argument == "exclude" else (~chosen, f"not {options}")
            )


def _rows_with(records: Records, flag: str, name: str, wanted: Sequence[str]) -> Mask:
    if (column := _column(records, name)) is None:
        if key(name) == LINE:
            return _rows_on_sheets_lines(flag, records.sheet, wanted)
        names = listing((own.name for own in records.sheet.columns), 40)
        raise InputError(f"{flag} names the column {name!r}; the columns are {names}.")
    records.uses[column] = f"chooses the rows, by {flag}"
    labels, codes = column.labels, list[int]()
    for value in wanted:
        exact = [labels.index(value)] if len(labels) > 10_000 and value in labels else []
        if not (
            matching := exact or [k for k, own in enumerate(labels) if spelt_alike(own, value)]
        ):
            raise InputError(
                f"{flag} asks for {value!r}, but column {column.name!r} has {listing(labels[:50])}."
            )
        codes += matching
    return np.isin(column.codes, codes)


def _column(records: Records, name: str) -> Column | None:
    columns = [*records.sheet.columns, records.sheet.heading]
    if places := column_called(name, [column.name for column in columns]):
        return columns[places[0]]
    return records.fields.get(field.name) if (field := records.schema.field_called(name)) else None
