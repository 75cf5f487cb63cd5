"""The account of a table that holds series."""

import numpy as np

from quantail.io._account import HEADER, Account, ColumnUse, left_out, new_account
from quantail.io.series._select import Selection


def series_account(found: Selection, kind: str) -> Account:
    table, plan = found.table, found.plan
    lines = np.asarray(table.lines)
    used = np.zeros(len(lines), bool)
    for raw in found.series:
        used[raw.rows] = True
    named = np.isin(lines, [line for own in found.left_out.values() for line in own])
    entries = [
        left_out(HEADER, table.header_lines),
        left_out("a title or a note", table.title_lines, table.title),
        left_out(
            "no data", [line for line, _ in table.skipped], "".join(t for _, t in table.skipped[:1])
        ),
        left_out("not chosen", lines[~found.chosen & ~named]),
        left_out("a missing value, or a date that repeats", lines[found.chosen & ~used & ~named]),
        *(left_out(reason, sorted(set(own))) for reason, own in found.left_out.items()),
    ]
    for other in found.other_tables:
        rest = [*other.title_lines, *other.header_lines, *other.lines, *dict(other.skipped)]
        entries.append(left_out("another table", sorted(rest), other.grid.label or other.title))
    columns = [_use(found, k, kind) for k in range(len(plan.columns.names))]
    return new_account(f"a table of {kind}", table.grid.form, int(used.sum()), entries, columns)


def _use(found: Selection, place: int, kind: str) -> ColumnUse:
    plan = found.plan
    name, field, note = plan.columns.label(place), None, ""
    if place in plan.places:
        field = kind
    elif any(place in calendar.places for calendar in plan.calendars):
        field = "date"
    elif plan.weights and place == plan.weights.place:
        field = plan.weights.role
    elif place in plan.columns.ignored:
        note = "ignored, as asked"
    elif name in found.unused:
        note = "may matter, so it gets a warning"
    elif place in found.key_places:
        note = "chooses the rows"
    elif place in plan.others:
        note = "another series"
    else:
        note = {"nothing": "empty", "numbers": "numbers that the model has no use for"}.get(
            plan.columns.contents[place], "labels"
        )
    return ColumnUse(name=name, field=field, note=note)
