"""The labels of a tape's loans: their own names, their sectors and their obligors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quantail.families.credit.tapes._obligors import as_first_spelt, obligors_of
from quantail.io import Option, Records, UnclearError


def labels_of(records: Records, terms: Mapping[str, Any]) -> dict[str, Any]:
    labels_by_field: dict[str, Any] = {}
    if records.has("sector") and any(records.texts("sector")):
        labels_by_field["sector"] = as_first_spelt(records.aliased(records.labels("sector")))
    if "names" in records:
        labels_by_field["names"] = _distinct_names(records)
    if "obligor" in records:
        shared = ("asset_correlation", *["sector"] * ("sector_correlation" in terms))
        risks = {
            name: group_labels
            for name, group_labels in (labels_by_field | dict(terms)).items()
            if name in shared
        }
        obligors = obligors_of(records, risks)
        if (counts := terms.get("count")) is not None and len(set(obligors)) < len(obligors):
            lines = _by_line(records)  # a pool is many obligors, whatever it is called
            obligors = [
                f"{x} ({line})" if n > 1 else x
                for x, line, n in zip(
                    obligors, lines, np.broadcast_to(counts, len(lines)), strict=True
                )
            ]
        labels_by_field["names" if len(set(obligors)) == len(records) else "obligor"] = obligors
    if "names" not in labels_by_field:
        countries = records.texts("country")
        distinct = len(set(countries)) == len(records) and "country" in records
        labels_by_field["names"] = countries if distinct else _by_line(records)
    return labels_by_field


def _by_line(records: Records) -> list[str]:
    if (np.diff(records.lines) > 0).all():
        return [f"line {line}" for line in records.lines.tolist()]
    return [f"row {row + 1}" for row in records.rows.tolist()]  # of several sheets


def _distinct_names(records: Records) -> list[str]:
    names = records.texts("names")
    if records.fields["names"].blank[records.rows].any():
        names = [name or line for name, line in zip(names, _by_line(records), strict=True)]
    if records.fields["names"].count < len(records.sheet.lines) and len(set(names)) < len(names):
        first: dict[str, int] = {}
        again = [row for row, name in enumerate(names) if first.setdefault(name, row) != row]
        column = records.header("names")
        same = all(
            (
                own.codes[records.rows[again]]
                == own.codes[records.rows[[first[names[k]] for k in again]]]
            ).all()
            for own in records.fields.values()
        )
        if same:
            records.refuse(
                again,
                names.__getitem__,
                "rows that repeat an earlier one",
                f"give each loan once, or if they are different loans, {Option('ignore', column)}",
            )
        raise UnclearError(
            f"column {column!r} of {records.name} repeats on "
            f"{records.listed(again, names.__getitem__)}; give each loan once. If it names "
            "borrowers, say so with --map; if it names nothing, --ignore it.",
            [
                Option("ignore", column)
                if "obligor" in records
                else Option("columns", column, "obligor")
            ],
        )
    return names
