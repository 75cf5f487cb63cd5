"""A book's hierarchy of desks: each one's figures alone, as a component, and incrementally."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.cases import Grouping, Outcome, Table, label_of, table_name
from quantail.errors import InputError
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.questions._scenario_losses import figures_of, losses_by
from quantail.io import Column, Records, key

_JOIN = " / "
_TAKEN = ("position", "underlying", "factor")  # the names of the book's own groupings


class Hierarchy(NamedTuple):
    columns: Sequence[str] = ()  # from the top
    paths: Sequence[tuple[str, ...]] = ()  # each position's cells in them

    def labels(self, depth: int) -> list[str]:
        return [_JOIN.join(path[:depth]) for path in self.paths]

    def groupings(self) -> list[Grouping]:
        return [
            Grouping(
                name + " column" * (name in _TAKEN), self.labels(k), f"Contributions by {name}"
            )
            for k, name in enumerate(self.columns, 1)
        ]


def columns_named(records: Records, names: Sequence[str]) -> list[Column]:
    """Returns the columns of --by, which the account then counts as used."""
    by_key, columns = {key(column.name): column for column in records.sheet.columns}, []
    for name in names:
        if key(name) not in by_key:
            known = listing([column.name for column in records.sheet.columns], 30)
            raise InputError(f"--by is {name!r}, and the columns of {records.name} are {known}.")
        columns.append(column := by_key[key(name)])
        records.uses |= {column: "groups the positions"} if column in records.unread else {}
    return list(dict.fromkeys(columns))


def hierarchy_of(records: Records, columns: Sequence[Column]) -> Hierarchy:
    """Names that differ only in their capitals are one desk."""
    cells = []
    for column in columns:
        texts = [text.replace(_JOIN, "/") or "(none)" for text in column.texts(records.rows)]
        spellings = {text.casefold(): text for text in reversed(texts)}
        cells.append([spellings[text.casefold()] for text in texts])
    return Hierarchy([column.name for column in columns], list(zip(*cells, strict=True)))


def desk_exhibits(
    hierarchy: Hierarchy, book: OptionBook, history: PriceHistory, historical: Outcome
) -> Iterator[Table]:
    losses = _losses_of_nodes(hierarchy, book, history.moves)
    measures = [estimate.measure for estimate in historical.run.estimates]
    alone = {node: figures_of(own, measures) for node, own in losses.items()}
    nodes = sorted(set(losses) - {()})
    names = [_JOIN.join(node) for node in nodes]
    added = np.array([alone[()] - figures_of(losses[()] - losses[x], measures) for x in nodes])
    saved = {node[:-1]: -alone[node[:-1]] for node in nodes}
    for node in nodes:
        saved[node[:-1]] = saved[node[:-1]] + alone[node]
    components = {
        (parts.total.measure, name): value
        for grouping in hierarchy.groupings()
        for parts in historical.parts[grouping.name]
        for name, value in zip(parts.names, parts.values, strict=True)
    }
    for k, measure in enumerate(measures):
        label, total = label_of(measure), alone[()][k]
        columns = {
            "desk": names,
            "alone": [alone[node][k] for node in nodes],
            "component": [components.get((measure, name)) for name in names],
            "incremental": added[:, k],
            "diversification": [saved[node][k] if node in saved else None for node in nodes],
        }
        yield Table(
            table_name(f"desks {label}"),
            f"Historical {label} by desk",
            columns,
            {name: name.capitalize() for name in columns} | {"desk": _JOIN.join(hierarchy.columns)},
            total={"alone": total, "component": total, "diversification": saved[()][k]},
            note="Incremental is what the whole book would shed without the desk. Diversification "
            "is the sum of its parts alone, less its own figure.",
            lead=k < 2,
            scale=True,
        )
    days: dict[str, Any] = {"date": [history.day_of(row) for row in range(len(history.moves))]}
    gains = {f"{name} P&L": -losses[node] for name, node in zip(names, nodes, strict=True)}
    columns = days | {"P&L": -losses[()]} | gains
    shown = {"date": "Date", "P&L": "P&L"}
    shown |= {name: name for name, node in zip(gains, nodes, strict=True) if len(node) == 1}
    yield Table("pnl_by_desk", "Each historical scenario's P&L by desk", columns, shown)


def _losses_of_nodes(
    hierarchy: Hierarchy, book: OptionBook, moves: Floats
) -> dict[tuple[str, ...], Floats]:
    """The whole book's node is the empty path."""
    labels = hierarchy.labels(len(hierarchy.columns))
    path_of = dict(zip(labels, hierarchy.paths, strict=True))
    names, columns = losses_by(book, labels, moves)
    losses: dict[tuple[str, ...], Floats] = {}
    for name, column in zip(names, columns.T, strict=True):
        path = path_of[str(name)]
        for node in (path[:depth] for depth in range(len(path) + 1)):
            losses[node] = losses.get(node, 0) + column
    return losses
