"""Totals and statistics beside a series without dates, checked against its values."""

import numpy as np

from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.io._remedies import Option
from quantail.io.cells._kinds import is_number
from quantail.io.series._select import Selection
from quantail.io.series._tables import numbers_of
from quantail.io.tables._format import Format
from quantail.io.tables._totals import is_sum_beyond_chance

_ROUNDED = 0.006  # of a statistic, which may show as few as three digits


def check_summaries(selection: Selection, form: Format) -> None:
    """Leaves out a first or last row that sums the others, and doubts a label that is none."""
    raw, table = selection.series[0], selection.table
    if raw.dates or len(raw.values) < 4:
        return
    for end in -1, 0:
        line = int(raw.lines[end])
        if line not in form.keep and is_sum_beyond_chance(
            np.delete(raw.values, end), raw.values[end]
        ):
            selection.left_out.setdefault("a total", []).append(line)
            selection.notes.append(f"line {line} left out, since it is the sum of the others")
            for own in selection.series:
                own.take(own.lines != line)
                own.size -= 1
    place = selection.plan.places[0]
    for line, label, cells in table.summaries[:20]:
        if place < len(cells) and is_number(cells[place]):
            try:
                value = numbers_of(form, table, "", [cells[place].strip()], [line]).values[0]
            except InputError:
                continue
            above = raw.values[raw.lines < line]
            if not any(_is_statistic(value, own) for own in (raw.values, above) if len(own) > 1):
                selection.warnings.append(
                    f"Line {line}, {show(label)}, is left out as a summary, but it is no sum, mean "
                    f"or extreme of the other rows. If it is data, give {Option('keep', line)}."
                )


def _is_statistic(value: float, values: Floats) -> bool:
    usual = values.mean(), np.median(values), values.min(), values.max(), len(values)
    sums = np.cumsum(values[::-1])  # a subtotal is of the rows right above it
    statistics = np.array([*usual, values.std(), values.std(ddof=1)])
    near = np.abs(statistics - value) <= _ROUNDED * max(abs(value), values.std() / 10)
    return bool(near.any() or (np.abs(sums - value) <= _ROUNDED * abs(value) / 10).any())
