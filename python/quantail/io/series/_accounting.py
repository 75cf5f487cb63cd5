"""The account of a table that holds series."""

import numpy as np

from quantail.io._account import HEADER, Account, ColumnUse, left_out, new_account
from quantail.io.series._select import Selection


def series_account(selection: Selection, kind: str) -> Account:
    table, plan = selection.table, selection.plan
    lines = np.asarray(table.lines)
    used = np.zeros(len(lines), bool)
    for raw in selection.series:
        used[raw.rows] = True
    named = np.isin(lines, [line for left in selection.left_out.values() for line in left])
    entries = [
        left_out(HEADER, table.header_lines),
        left_out("a title or a note", table.title_lines, table.title),
        left_out(
            "no data", [line for line, _ in table.skipped], "".join(t for _, t in table.skipped[:1])
        ),
        left_out("not chosen", lines[~selection.chosen & ~named]),
        left_out(
            "a missing value, or a date that repeats", lines[selection.chosen & ~used & ~named]
        ),
        *(left_out(reason, sorted(set(left))) for reason, left in selection.left_out.items()),
    ]
    for other in selection.other_tables:
        rest = [*other.title_lines, *other.header_lines, *other.lines, *dict(other.skipped)]
        entries.append(left_out("another table", sorted(rest), other.grid.label or other.title))
    columns = [_use(selection, k, kind) for k in range(len(plan.columns.names))]
    return new_account(f"a table of {kind}", table.grid.form, int(used.sum()), entries, columns)


def _use(selection: Selection, place: int, kind: str) -> ColumnUse:
    plan = selection.plan
    name, field, note = plan.columns.label(place), None, ""
    if place in plan.places:
        field = kind
    elif any(place in calendar.places for calendar in plan.calendars):
        field = "date"
    elif plan.weights and place == plan.weights.place:
        field = plan.weights.role
    elif place in plan.columns.ignored:
        note = "ignored, as asked"
    elif name in selection.unused:
        note = "may matter, so it gets a warning"
    elif place in selection.key_places:
        note = "chooses the rows"
    elif place in plan.others:
        note = "another series"
    else:
        note = {"nothing": "empty", "numbers": "numbers that the model has no use for"}.get(
            plan.columns.contents[place], "labels"
        )
    return ColumnUse(name=name, field=field, note=note)
