"""A table's rows under their schema, and the running account of what is done with them."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from quantail import _warnings
from quantail._checks import Floats, show
from quantail.errors import DataWarning, InputError
from quantail.io._account import (
    Account,
    ColumnUse,
    LeftOut,
    left_out,
    new_account,
    on_lines,
)
from quantail.io._remedies import Option, RowsError, first_rows, rows_listed
from quantail.io.bytes._source import Source
from quantail.io.cells._kinds import is_missing
from quantail.io.cells._numbers import Spelling, parse_numbers
from quantail.io.cells._units import SHARES, Unit, unit_of
from quantail.io.tables._column import Column, Indices, Mask, last_digit
from quantail.io.tables._format import Format, factor_of, scaled
from quantail.io.tables._guesses import guess_fields, is_hinted
from quantail.io.tables._schema import Schema, is_called


def warn_of_data(texts: Sequence[str]) -> None:
    for text in texts:
        _warnings.warn(DataWarning(text))


class Sheet(NamedTuple):
    """The tables that were chosen, joined into one."""

    schema: Schema
    form: str  # such as "UTF-8 text, separated by commas"
    lines: Indices
    columns: list[Column]  # all of them, in the file's order
    fields: dict[str, Column]
    ignored: list[Column]
    heading: Column  # the title or heading over each row
    starts: list[int]  # the rows at which a table or a heading begins
    sizes: dict[str, int]  # the rows from each of a workbook's sheets, in their order
    stored: bool  # its numbers were stored as numbers, in a workbook
    titles: Sequence[str] = ()  # the text above and below the tables
    left_out: Sequence[LeftOut] = ()
    doubtful: Sequence[int] = ()  # lines that are left out as headings, and look like records
    added: Mapping[Column, str] = {}  # the columns that are terms of a field

    def line_name(self, row: int) -> str:
        """Returns a line as an option names it. Lines repeat where several sheets are joined."""
        if len(self.sizes) < 2:
            return str(self.lines[row])
        place = int(np.searchsorted(np.cumsum(list(self.sizes.values())), row, "right"))
        return f"{list(self.sizes)[place]}!{self.lines[row]}"


class Records:
    """Every array that it gives has an entry for each of the `rows` that are still in use."""

    def __init__(self, source: Source, form: Format, sheet: Sheet) -> None:
        self.source, self.form, self.sheet = source, form, sheet
        self.schema, self.fields = sheet.schema, dict(sheet.fields)
        self.rows: Indices = np.arange(len(sheet.lines))
        self.units = self.schema.entries("--unit", form.units)
        self.defaults = self.schema.entries("--default", form.defaults)
        self.place: Callable[[int], str] = self._line
        self.notes: list[str] = []  # what was assumed
        self.money = ""  # the unit of the amounts, such as "millions of EUR", if the file says
        self.checks: list[str] = []  # how the file agrees with itself
        # A note on a column, for the account.
        self.uses = {column: f"added to the {field}" for column, field in sheet.added.items()}
        self.totals: dict[str, float] = {}
        self.means: dict[str, float] = {}
        self._left_out = list(sheet.left_out)
        self._aliased: set[str] = set()

    def copy(self) -> "Records":
        """Returns records whose changes leave these as they are."""
        other = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list | dict | set):
                setattr(other, name, value.copy())
        other.place = other._line
        return other

    def _line(self, row: int) -> str:
        return f"line {self.sheet.line_name(int(self.rows[row]))}"

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, field: str) -> bool:
        return field in self.fields

    @property
    def name(self) -> str:
        return "standard input" if self.source.name == "-" else self.source.name

    @property
    def lines(self) -> Indices:
        return self._in_use(self.sheet.lines)  # type: ignore[no-any-return]

    def _in_use(self, values: Any) -> Any:
        return values if len(self.rows) == len(values) else values[self.rows]

    @property
    def unread(self) -> list[Column]:
        """The columns that are no field, and that the user has not ruled out."""
        taken = {*self.fields.values(), *self.sheet.ignored, *self.sheet.added}
        return [column for column in self.sheet.columns if column not in taken]

    def is_context(self, column: Column) -> bool:
        """True if the schema knows the column's name, and has no use for its numbers."""
        return is_called(self.schema.context, column.name)

    def guesses(self, field: str, *, hinted: bool = False) -> list[Option]:
        """Returns --map for the unread column that is likeliest to be this field, if any may be.

        With `hinted`, its name must suggest the field.
        """
        declaration = self.schema.by_name[field]
        columns = [c for c in self.unread if not hinted or is_hinted(declaration, c.name)]
        names, samples = [c.name for c in columns], [c.sample[:200] for c in columns]
        guessed = guess_fields(self.schema, [[field]], names, samples, {})
        return [Option("columns", names[place], field) for place in guessed.values()]

    def header(self, field: str) -> str:
        return self.fields[field].name

    def has(self, field: str) -> bool:
        """True if the field has a column or a default."""
        return field in self or any(name.partition(":")[0] == field for name in self.defaults)

    # Labels

    def texts(self, field: str) -> list[str]:
        """An empty cell takes the field's default, if there is one, and else is ""."""
        texts = self.fields[field].texts(self.rows) if field in self else [""] * len(self)
        if (defaults := self._defaults_for(field)) is None:
            return texts
        return [
            default if default and is_missing(text) else text
            for text, default in zip(texts, defaults, strict=True)
        ]

    def labels(self, field: str) -> list[str]:
        """Returns texts, of which none may be empty."""
        texts = self.texts(field)
        if (field not in self or self.fields[field].blank.any()) and "" in texts:
            self.require(field, list(map(bool, texts)), "fill it in, or give a --default")
        return texts

    def codes(self, field: str) -> Any:
        """Returns numbers that are equal where the field's cells are."""
        return self._in_use(self.fields[field].codes)

    def cell(self, field: str, row: int) -> str:
        return self.fields[field].cell(int(self.rows[row])) if field in self else ""

    def aliased(self, names: list[str]) -> list[str]:
        """Returns the names as another file has them."""
        if not (aliases := self.form.aliases):
            return names
        self._aliased.update(aliases.keys() & set(names))
        return [aliases.get(name, name) for name in names]

    @property
    def unused_aliases(self) -> list[str]:
        return [name for name in self.form.aliases if name not in self._aliased]

    # Numbers

    def unit(self, field: str) -> Unit:
        """Returns what the name of the field's column says of its unit."""
        declaration = self.schema.by_name[field]
        unit = unit_of(self.header(field)) if field in self else Unit()
        # A name such as K is no unit.
        unit = unit if unit.rest or unit.share else Unit()
        return (
            unit._replace(scale=None)
            if declaration.holds != "amount"
            else unit._replace(share=None)
        )

    def written(self, field: str) -> Floats:
        """Returns the numbers as they are written, with NaN for any other cell."""
        if field not in self:
            return np.full(len(self), np.nan)
        return self._in_use(self.fields[field].parsed.values)  # type: ignore[no-any-return]

    def last_digit(self, field: str) -> float:
        return last_digit(self.written(field))

    def marked(self, field: str) -> Mask:
        """Returns where a cell has a percent sign, or a workbook's percent format."""
        column = self.fields[field]
        shown = column.shown_in_percent
        return self._in_use(column.parsed.percent | (False if shown is None else shown))  # type: ignore[no-any-return]

    def loose(self, field: str) -> Floats:
        """Returns the numbers in the field's own unit, with NaN for any other cell.

        An amount stays in the thousands or millions that its column's name may state.
        """
        values = self.written(field)
        if field not in self:
            return values
        given = self.units.get(field)
        if given is None or given in self.schema.by_name[field].words:
            factor = SHARES[self.unit(field).share or "fraction"]
        else:
            factor = factor_of(field, given)
        if not (marked := self.marked(field)).any():
            return values if factor == 1 else scaled(values, factor)
        signs = self._in_use(self.fields[field].parsed.percent)
        return np.where(signs, values / 100, np.where(marked, values, scaled(values, factor)))

    def numbers(self, field: str, missing: float | None = None, *, fill: bool = True) -> Floats:
        """An empty cell takes the field's default if `fill`, else `missing`; or it is an error."""
        values = self.loose(field)
        if field in self:
            self.require(field, ~self._in_use(self.fields[field].parsed.wrong), "give a number")
        if fill and np.isnan(values).any() and (defaults := self._defaults_for(field)):
            filling = self.default_numbers(field, defaults)
            if field in self and (lines := self.lines[np.isnan(values) & ~np.isnan(filling)]).size:
                self.notes.append(f"--default gives the {field} on {on_lines(lines.tolist())}.")
            values = np.where(np.isnan(values), filling, values)
        if missing is None:
            self.require(field, ~np.isnan(values), "give a number, or a --default")
            return values
        return np.where(np.isnan(values), missing, values)

    def _defaults_for(self, field: str) -> list[str] | None:
        scoped = any(name.startswith(f"{field}:") for name in self.defaults)
        labels = [
            c for name, c in self.fields.items() if self.schema.by_name[name].holds == "label"
        ]
        subjects = [column.texts(self.rows) for column in labels] if scoped else []
        return self.default_texts(field, *subjects)

    def default_texts(self, field: str, *subjects: Sequence[Any]) -> list[str] | None:
        """Returns each row's default or "". One such as `lgd:Retail` is for rows of a subject."""
        entries = {
            name.partition(":")[2]: value
            for name, value in self.defaults.items()
            if name.partition(":")[0] == field
        }
        if not entries:
            return None
        texts = [entries.get("", "")] * len(self)
        for subject in subjects:
            texts = [
                entries.get(x, text) if x else text for x, text in zip(subject, texts, strict=True)
            ]
        return texts

    @staticmethod
    def default_numbers(field: str, texts: list[str]) -> Floats:
        values = {"": np.nan}
        for text in set(texts) - {""}:
            try:
                numbers = parse_numbers(field, [text], [0], Spelling("."))
            except InputError:
                raise InputError(
                    f"--default gives {field} the value {show(text)}; give a number such as 0.3."
                ) from None
            values[text] = float(numbers.values[0]) / (100 if numbers.percent else 1)
        return np.array([values[text] for text in texts])

    # The account

    def note_money(self, unit: str) -> None:
        self.money = unit
        self.notes += [f"Amounts are in {unit}."] * bool(unit)

    def require(self, field: str, holds: Any, remedy: str, *options: Option) -> None:
        """Refuses the rows for which `holds` is false, and shows their cells of this field."""
        if not (rows := np.flatnonzero(~np.asarray(holds, dtype=bool))).size:
            return
        listed = self.listed(rows.tolist(), lambda row: self.cell(field, row))
        finding = (
            f"column {self.header(field)!r} of {self.name} is wrong on {listed}"
            if field in self
            else f"{self.place(int(rows[0]))} has no {field}"
            + f", nor have {len(rows) - 1:,} more" * (len(rows) > 1)
        )
        raise RowsError(f"{finding}; {remedy}.", rows.tolist(), f"no usable {field}", options)

    def refuse(
        self,
        rows: Sequence[int],
        shown: Callable[[int], Any],
        fault: str,
        remedy: str,
        *options: Option,
    ) -> None:
        """Refuses these rows, if there are any, each with what is `shown` of it."""
        if len(rows):
            finding = f"{self.name} has {fault}: {self.listed(rows, shown)}; {remedy}."
            raise RowsError(finding, rows, fault, options)

    def listed(self, rows: Sequence[int], shown: Callable[[int], Any]) -> str:
        places = [f"{self.place(row)} ({_shown(shown(row))})" for row in first_rows(rows)]
        return rows_listed(places, len(rows))

    def name_of(self, row: int) -> str:
        """Returns the key or else the first text of a row, counted among all the table's."""
        keys = [
            self.fields[key_field.fields[0]]
            for key_field in self.schema.keys
            if key_field.fields[0] in self
        ]
        texts = [column for column in self.sheet.columns[:8] if column.content != "numbers"]
        texts.sort(
            key=lambda key_field: (key_field.content != "text", len(set(key_field.sample[:50])) < 3)
        )
        cells = (column.cell(row) for column in [*keys, *texts])
        return next((cell for cell in cells if not is_missing(cell)), "")

    def amount_of(self, chosen: Any) -> tuple[str, float] | None:
        """Returns the table's main column, and these rows' sum in it, if they have any."""
        for field in (field for field in self.schema.sums if field in self):
            if not np.isnan(values := self.loose(field)[chosen]).all():
                return self.header(field), float(np.nansum(values))
        return None

    def leave_out(self, chosen: Mask, reason: str) -> None:
        if not chosen.any():
            return
        amount, first = self.amount_of(chosen), int(self.rows[chosen.argmax()])
        entry = left_out(reason, self.lines[chosen], self.name_of(first), amount and amount[1])
        self._left_out.append(entry)
        self.rows = self.rows[~chosen]

    def mask_of(self, rows: Iterable[int]) -> Mask:
        """Marks the rows in use that are among these, which are counted among all the table's."""
        return np.isin(self.rows, np.fromiter(rows, np.intp))

    def account(self) -> Account:
        field_of = {column: name for name, column in self.fields.items()}
        columns = [
            ColumnUse(name=column.name, field=field_of.get(column), note=self._note(column))
            for column in self.sheet.columns
        ]
        account = new_account(self.schema.noun, self.sheet.form, len(self), self._left_out, columns)
        for field in self.schema.sums:
            if field in self and len(self):
                account["totals"][field] = float(np.nansum(self.loose(field)))
        account["totals"] |= self.totals
        account["means"] |= self.means
        account["checks"] += dict.fromkeys(self.checks)
        return account

    def _note(self, column: Column) -> str:
        for field in (name for name, own in self.fields.items() if own is column):
            if column in self.uses or self.schema.by_name[field].holds == "label":
                break
            unit = self.units.get(field) or self.unit(field).text
            unit = "percent" if self.marked(field).any() else unit
            return unit and (f"in {unit}" if unit[0].isalpha() else f"times {unit}")
        return "ignored, as asked" if column in self.sheet.ignored else self.uses.get(column, "")


def _shown(value: Any) -> str:
    """A contract's symbol is longer than `show` allows."""
    return repr(value) if isinstance(value, str) and len(value) < 60 else show(value)
