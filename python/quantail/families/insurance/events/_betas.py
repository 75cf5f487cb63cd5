"""The events with a beta loss, of which a large table's crowds are binned by shape."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quantail import _core
from quantail._checks import Floats

_FEWEST_BINNED = 20_000  # events; fewer take a quarter of a second as they are
# Of a rate, between the cubic and the quintic blends. The quintic's own error is then about 1e-6.
_MOST_GAP = 1e-4
_RAREST = 1e-9  # a year; no return period depends on a smaller rate


class BetaEvents:
    """`table` has a row for each event: its rate, its exposure and its two shapes."""

    def __init__(self, table: Floats) -> None:
        self.table = table
        self._lattice: _core.EventLattice | None = None
        self._mixtures: list[_core.BetaMixture] = []
        if len(table) < _FEWEST_BINNED or not self._bin():
            self._mixtures = [_core.BetaMixture(table)]

    def _bin(self) -> bool:
        """Returns False if that would save little, or if it is not accurate at every loss."""
        lattice = _core.EventLattice(self.table)
        nodes, members = lattice.nodes, lattice.members
        if 4 * len(nodes) >= len(members):
            return False
        rest = _core.BetaMixture(np.delete(self.table, members, axis=0))
        quintic = _core.BetaMixture(nodes)
        cubic_nodes = np.column_stack([lattice.cubic_rates, nodes[:, 1:]])
        cubic = _core.BetaMixture(cubic_nodes[cubic_nodes[:, 0] != 0])
        losses = np.geomspace(1e-6 * nodes[:, 1].min(), nodes[:, 1].max(), 2000)
        rates = quintic.rates_above(losses)
        allowed = _MOST_GAP * (rates + rest.rates_above(losses) + _RAREST)
        if (np.abs(rates - cubic.rates_above(losses)) > allowed).any():
            return False
        self._lattice, self._mixtures = lattice, [rest, quintic]
        return True

    def rates_above(self, losses: Floats) -> Floats:
        return np.asarray(sum(mixture.rates_above(losses) for mixture in self._mixtures))

    def each(self, work: Callable[[Floats], Floats]) -> Floats:
        """Returns a row of values and a row of their errors, as `work` does for rows of a table.

        It works on the bins in place of their members.
        """
        if (lattice := self._lattice) is None:
            return work(self.table)
        members, nodes = lattice.members, lattice.nodes
        rest: Any = np.delete(np.arange(len(self.table)), members)
        worked = work(np.concatenate([nodes, self.table[rest]]))
        results = np.empty((2, len(self.table)))
        results[:, rest] = worked[:, len(nodes) :]
        (quintic, cubic), (_, errors) = map(lattice.interpolate, worked[:, : len(nodes)].copy())
        results[:, members] = np.maximum(quintic, 0), np.abs(quintic - cubic) + np.abs(errors)
        return results
