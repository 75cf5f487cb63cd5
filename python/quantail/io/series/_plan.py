"""What each column of a table is for, as its header and first rows show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from quantail.errors import InputError
from quantail.io.cells._kinds import is_date, is_summary
from quantail.io.cells._synonyms import is_identifier, key
from quantail.io.series._calendars import TIME_ROLES, Calendar, calendars
from quantail.io.series._columns import Columns
from quantail.io.series._keys import key_columns
from quantail.io.series._layout import Table
from quantail.io.series._row_weights import WeightColumn, may_be_probabilities, weight_column
from quantail.io.series._tables import ChoiceError
from quantail.io.series._unused import MOST_EXAMINED, sort_out
from quantail.io.tables._filters import LINE
from quantail.io.tables._format import Format


@dataclass(frozen=True)
class Request:
    kind: str
    column: str | None
    holdings: Sequence[str] | None  # of columns or of stacked series
    series: Sequence[str]  # each a name, or KEY=VALUE
    row_weights: dict[str, str] = field(default_factory=dict)  # see `weight_column`

    @property
    def spellings(self) -> list[str]:
        keys = [part for item in self.series for part in item.split("=")]
        return [self.column or "", *(self.holdings or ())[:50], *keys, *self.row_weights.values()]


class Plan:
    """Raises `InputError` for a table that cannot meet the request."""

    def __init__(self, table: Table, form: Format, request: Request) -> None:
        self.columns = columns = Columns(table, form.ignore)
        _refuse_period_losses(columns)
        self.filters, self.names, self._field = _split(columns, request)
        self.filters |= _by_column(columns, "--where", form.where)
        self.excluded = _by_column(columns, "--exclude", form.exclude)
        table.kept_lines = form.keep
        self.calendars = calendars(
            columns, form, windows=request.kind != "prices", several=len(self.names) > 1
        )
        self._require_rows_of_dates()
        self.absent: list[str] = []  # names that the user allows to be skipped
        self._may_skip = form.skip_unmodelled
        dating = {k for calendar in self.calendars for k in calendar.places}
        rest = [k for k in columns.places if k not in dating and k not in self.filters]
        asked = {
            k for name in [*self.names, self._field or ""] if name for k in columns.find(name, rest)
        }
        self.weights: WeightColumn | None = weight_column(
            columns,
            [k for k in rest if k not in asked],
            request.row_weights,
            detect=request.kind != "prices" and len(columns.series(rest)) > 1,
        )
        rest = [k for k in rest if not self.weights or k != self.weights.place]
        self.series = columns.series(rest)
        self.places, self.stacked = self._choose(rest, key_columns(columns, rest))
        rest = [k for k in rest if k not in self.places]
        # Beside blocks, a column of labels belongs to one block's rows alone.
        stackable = rest if len(self.calendars) < 2 or self.stacked else []
        self.keys = [*self.filters, *key_columns(columns, stackable)]
        if self.stacked and not self.keys:  # the only column of labels holds the numbers too
            raise InputError(f"there is no column {self.names[0]!r}, and none of labels.")
        self.others, self.suspects = sort_out(columns, rest, self.places)
        self.fractions = [k for k in self.others if may_be_probabilities(columns.samples[k])]
        del self.fractions[MOST_EXAMINED:]
        labels = [label for chosen_filter in self.filters.values() for label in chosen_filter]
        table.keeps_totals = any(map(is_summary, [*labels, *self.names]))

    @property
    def wanted(self) -> list[int]:
        """The columns whose cells are needed."""
        dating = [k for place in self.places for k in self._dating(place)]
        weights = [self.weights.place] if self.weights else []
        examined = [*self.suspects[:MOST_EXAMINED], *self.fractions]
        return list(
            dict.fromkeys([*dating, *self.keys, *self.excluded, *self.places, *weights, *examined])
        )

    def calendar_of(self, place: int) -> Calendar | None:
        return next((calendar for calendar in self.calendars if place in calendar.members), None)

    def _dating(self, place: int) -> list[int]:
        return calendar.places if (calendar := self.calendar_of(place)) else []

    def _require_rows_of_dates(self) -> None:
        table = self.columns.table
        if self.calendars:
            return
        if sum(map(is_date, self.columns.names if table.header else table.sample[0])) > 2:
            raise InputError("the dates run across the top of the table; transpose it.")
        if not table.header:
            raise InputError(
                f"line {table.line} starts the numbers with no names above them; add a header row."
            )

    def _choose(self, rest: list[int], keys: list[int]) -> tuple[list[int], bool]:
        """The columns to read, and whether the names are labels in a stacked table."""
        columns, names = self.columns, self.names
        listed = f"the file's series are {columns.listing(self.series)}."
        of_field = self.series if self._field is None else columns.find(self._field, self.series)
        if not of_field:
            lacking = "of numbers" if self._field is None else repr(self._field)
            raise InputError(f"there is no column {lacking}; {listed}")
        spare = [] if self._field else [k for k in rest if columns.contents[k] != "text"]
        chosen_places = [
            columns.find(name, of_field) or columns.find(name, spare) for name in names
        ]
        stacked = bool(keys and names) and not any(chosen_places)
        if self._may_skip and any(chosen_places):
            self.absent = [
                name for name, places in zip(names, chosen_places, strict=True) if not places
            ]
            names = self.names = [name for name in names if name not in self.absent]
            chosen_places = list(filter(None, chosen_places))
        for name, places in zip(names, chosen_places, strict=True):
            if not places and not stacked:
                raise InputError(f"there is no column {name!r}; {listed}")
        if stacked or not names:
            measured = [k for k in of_field if not self._labels_rows(k)]
            chosen_places = [measured or of_field]
        choices = [columns.preferred(places) for places in chosen_places]
        for places in choices:
            if len(places) > 1:
                option = "--column" if names else "--column or --weights"
                shown = columns.listing(places if names and not stacked else self.series)
                error = ChoiceError(f"choose with {option}; the file's series are {shown}.")
                error.names = [] if names else list(map(columns.label, places))
                raise error
        return [places[0] for places in choices], stacked

    def _labels_rows(self, place: int) -> bool:
        """True if the column's whole numbers name scenarios, policies or parts of a date."""
        columns = self.columns
        labelling = is_identifier(columns.names[place]) or columns.means(
            place, "remark", *TIME_ROLES
        )
        return labelling and columns.is_whole(place)


def _by_column(columns: Columns, flag: str, given: Mapping[str, Any]) -> dict[int, list[str]]:
    """Returns an option's labels by their columns. Lines are left to the caller."""
    return {
        columns.require(flag, name, columns.places)[0]: list(labels)
        for name, labels in given.items()
        if name != LINE or columns.find(name, columns.places)
    }


def _split(columns: Columns, request: Request) -> tuple[dict[int, list[str]], list[str], Any]:
    """The labels wanted in each key column, the names of the series, and the field to read."""
    filters: dict[int, list[str]] = {}
    bare = []
    for item in request.series:
        name, sign, label = item.partition("=")
        # A ticker such as EURUSD=X names no column.
        if sign and (places := columns.find(name.strip(), columns.places)):
            filters.setdefault(places[0], []).append(label.strip())
        else:
            bare.append(item)
    if bare and request.holdings is not None:
        raise InputError(
            f"--weights names its own series; leave --series {bare[0]!r} out, or give it as "
            "KEY=VALUE, with the name of its column."
        )
    if len(bare) > 1:
        raise InputError(
            f"--series is given {len(bare)} times with no key; give each as KEY=VALUE, with one of "
            f"the columns {columns.listing(columns.places)}, or add series up with --weights."
        )
    if request.holdings is not None or bare:
        return filters, list(request.holdings or bare), request.column
    return filters, [request.column] if request.column else [], None


class PeriodLossError(ChoiceError):
    """The table is one of simulated years, and no series."""


def _refuse_period_losses(columns: Columns) -> None:
    """Any column of it, read alone, would give the risk of an event and not that of a year."""
    for k in columns.places:
        if key(columns.names[k]) == "periodweight":
            raise PeriodLossError(
                f"column {columns.names[k]!r} marks a period loss table, whose rows are events and "
                "which leaves out the periods with no loss; give it to quantail catastrophe, with "
                "no options for a series, or to read_years."
            )
