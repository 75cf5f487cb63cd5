"""The tables of contributions: one for each grouping, with a column for each model and measure."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from quantail.cases import Case, Exhibit, Grouping, Note, Outcome, Table, label_of, table_name
from quantail.engine import Contributions
from quantail.measures import ES
from quantail.results import usual_headings

_MOST_SHOWN = 4  # columns of contributions, which with the others fill a terminal's width


def part_exhibits(case: Case, outcomes: Mapping[str, Outcome]) -> Iterator[Exhibit]:
    lead, (run, parts) = case.subjects[0], outcomes[case.subjects[0].name]
    groupings = [
        grouping for grouping in lead.groupings if grouping.title and parts.get(grouping.name)
    ]
    coarsest = min(groupings, key=lambda grouping: len(parts[grouping.name][0].names), default=None)
    for grouping in groupings:
        split = [
            (s, own) for s in case.subjects for own in outcomes[s.name].parts.get(grouping.name, ())
        ]
        several = any(subject is not lead for subject, _ in split)
        keys = [
            label_of(own.total.measure) + f", {subject.name}" * several for subject, own in split
        ]
        columns = dict(zip(keys, _aligned([own for _, own in split]), strict=True))
        shown = {
            key: label_of(own.total.measure)
            for key, own in zip(keys, parts[grouping.name], strict=False)
        }
        note = f"These are under the {lead.title} model." * several
        yield _table(grouping, columns, shown, note, lead=grouping is coarsest)
    if run.size and all(estimate.method == "exact" for estimate in run.estimates):
        text = f"The contributions come from {run.size:,} scenarios, scaled to the exact totals."
        yield Note("method", text)


def _aligned(splits: list[Contributions]) -> Iterator[Contributions]:
    """Gives every split the same parts. One may list only those that reach its own tail."""
    if all(parts.names == splits[0].names for parts in splits):
        yield from splits
        return
    names = tuple(dict.fromkeys(name for parts in splits for name in parts.names))
    for parts in splits:
        places = {name: k for k, name in enumerate(parts.names)}
        picked = [places.get(name, -1) for name in names]
        values, stderr = (np.append(column, 0)[picked] for column in (parts.values, parts.stderr))
        yield replace(parts, names=names, values=values, stderr=stderr)


def _table(
    grouping: Grouping,
    split: Mapping[str, Contributions],
    shown: Mapping[str, str],
    note: str,
    *,
    lead: bool,
) -> Table:
    shown = dict(list(shown.items())[:_MOST_SHOWN])
    # The shares and the order are by the first ES, as the headline is.
    first = next(
        (key for key in shown if isinstance(split[key].total.measure, ES)), next(iter(shown))
    )
    main, share = split[first], f"% of {first}"
    errors = {key: f"{key} standard error" for key in split}
    columns: dict[str, Any] = {
        grouping.name: np.array(list(map(str, main.names)), object),
        **grouping.columns,
        **{key: parts.values for key, parts in split.items()},
        share: 100 * main.values / (main.total.value or np.inf),
        **{errors[key]: parts.stderr for key, parts in split.items()},
        "standard error": list(split.values())[-1].stderr,  # a released key
    }
    total = {key: columns[key].sum() for key in (*grouping.summed, *split, share)}
    total |= {errors[key]: parts.total.stderr for key, parts in split.items()}
    order = (
        np.argsort(-np.abs(main.values), kind="stable")
        if grouping.order is None
        else grouping.order
    )
    return Table(
        table_name(f"by {grouping.name}"),
        grouping.title,
        {key: np.asarray(column)[order] for key, column in columns.items()},
        usual_headings(
            [grouping.name, *(key for key in grouping.columns if key not in grouping.hidden)], {}
        )
        | shown
        | {share: f"% of {shown[first]}"},
        errors,
        total,
        note,
        lead,
        grouping.order is not None,
    )
