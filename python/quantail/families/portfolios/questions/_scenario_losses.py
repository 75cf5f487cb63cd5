"""Figures from a book's losses in its historical scenarios, and their estimation errors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail._labels import Names
from quantail.factors.internal import block_rows, usual_block
from quantail.families.portfolios._base import Portfolio
from quantail.measures import Measure
from quantail.measures.internal import to_natives

_NUMBERS_AT_ONCE = 1 << 22  # 32 MB of losses by position


def losses_by(book: Portfolio[Any], labels: Sequence[str], moves: Floats) -> tuple[Names, Floats]:
    """Returns the distinct labels of the positions, and a column of losses for each."""
    parts = book._split(labels)
    step = max(_NUMBERS_AT_ONCE // parts.terms, 1)
    chunks = (moves[first : first + step] for first in range(0, len(moves), step))
    return parts.names, np.vstack([parts.grouped(parts.losses(rows)) for rows in chunks])


def figures_of(losses: Floats, measures: Sequence[Measure]) -> Floats:
    sample = _core.Sample.empirical(np.ascontiguousarray(losses), None)
    return np.array([own.value for own in sample.estimate(to_natives(list(measures)), 1)])


def errors_of(
    figures: Callable[[Floats], Floats], rows: Floats, overlap: int, replicates: int, seed: int
) -> Floats:
    """Returns the figures' standard errors, by a circular block bootstrap of the scenarios' rows.

    A block spans the usual cube root of the rows, and twice the days that neighbours share.
    """
    if not replicates:
        return np.zeros_like(figures(rows))
    size = len(rows)
    block = min(usual_block(size) + 2 * (overlap - 1), max(size // 4, 1))
    values = [figures(rows[picked]) for picked in block_rows(size, block, replicates, seed, size)]
    return np.asarray(np.std(values, axis=0, ddof=1))
