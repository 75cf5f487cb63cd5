"""Totals and subtotals among an engine's answers, found by their figures alone."""

from collections.abc import Iterator

import numpy as np

from quantail._checks import Floats

_ROUNDING = 1e-3  # of a total's largest value; files round each figure, often to whole units
_FEWEST_SCENARIOS = 3  # in which a total is not 0; fewer may agree by chance


def total_columns(parts: Floats) -> Iterator[int]:
    """Yields each column that is the sum of two or more that stand just before or after it.

    `parts` has a row for each scenario. A total that has been found counts in no other.
    """
    kept = np.flatnonzero(np.count_nonzero(parts, axis=0) > 0)
    while found := [*_sums_of_runs(parts[:, kept])]:
        yield from kept[found].tolist()
        kept = np.delete(kept, found)


def _sums_of_runs(parts: Floats) -> Iterator[int]:
    sums = np.pad(parts.cumsum(axis=1), [(0, 0), (1, 0)])  # of the columns before each place
    largest = np.abs(parts).argmax(axis=0)
    for k, column in enumerate(parts.T):
        if np.count_nonzero(column) < _FEWEST_SCENARIOS:
            continue
        row = largest[k]
        slack = _ROUNDING * abs(column[row])
        before, after = np.arange(k - 1), np.arange(k + 3, sums.shape[1])
        for edge, sign, ends in (k, -1, before), (k + 1, 1, after):
            # A few scenarios rule out nearly every run, before all the others are compared.
            for some in [row], slice(8), slice(None):
                runs = sign * (sums[some][:, ends] - sums[some, edge][:, None])
                ends = ends[(np.abs(runs - column[some, None]) <= slack).all(axis=0)]
            # A run that is one large trade and dust is a twin of that trade, and no total.
            if any(_is_shared(parts[:, slice(*sorted((edge, end)))], slack) for end in ends):
                yield k
                break


def _is_shared(run: Floats, slack: float) -> bool:
    return bool((np.abs(run).max(axis=0) > slack).sum() > 1)


def holds_its_total(rows: Floats) -> bool:
    """Whether each scenario's row of unnamed answers has one that is the sum of its others."""
    halves = rows.sum(axis=1, keepdims=True) / 2
    matched = np.abs(rows - halves).min(axis=1) <= _ROUNDING * np.abs(rows).max(axis=1)
    several = (np.count_nonzero(rows, axis=1) > 2).sum() >= _FEWEST_SCENARIOS
    return bool(several and matched.all())
