"""The error of a grid where the distribution is not smooth on the scale of its step.

Spreading each payment to two nodes adds noise to the total. That blurs point masses, narrow modes
and kinks, and the results of finer grids may then agree with one another and not with the truth.
"""

import math

import numpy as np

from quantail._checks import Floats
from quantail.engine import ROUNDING
from quantail.families.insurance.fft._grid import Grid, factors
from quantail.families.insurance.fft._sum import Part

_MODE_WIDTH = 5  # in cells; a narrower mode of the severity is not resolved
_FINE_CELLS = 1 << 20  # of the grid on which point masses are searched for a common spacing
_LEAST_COHERENCE = 0.3  # a floor, for frequencies that the grid does not resolve
_STENCIL = 6  # cells, whose third differences show a kink or a spike
_LEAK = 1e-6  # the share of the tail that the noise may carry further than its reach


class Lumps:
    """What a grid may have blurred near the loss x, above which lies about `tail`."""

    def __init__(self, grid: Grid, x: float, tail: float, *, lumpy: bool) -> None:
        self._grid, self._total, self._x, self._tail, self._lumpy = grid, grid.total, x, tail, lumpy
        # Hoeffding's inequality gives the noise's reach.
        claims = sum(part.most_claims(_LEAK * tail) for part in grid.total.parts)
        noise = grid.step * min(claims, math.sqrt(claims * -math.log(_LEAK * tail) / 2))
        self.reach = noise + 1.5 * grid.step  # how far a lump can have been moved

    def probability_error(self, *, proved: bool) -> float:
        """If `proved`, a bound on the whole error, which assumes nothing but is far too wide for a
        smooth distribution. Otherwise, what to add to the error that convergence shows."""
        grid, x = self._grid, self._x
        band = grid.probability(x - self.reach) - grid.probability(x + self.reach)
        if proved:
            return abs(band) + _LEAK * self._tail + ROUNDING
        # A point mass on a node is where it belongs, so only this side of it counts.
        misplaced = self._misplaced(grid.cells_around(x, _STENCIL))
        blurred = min(misplaced + self._between_cells(), abs(band))
        return blurred + abs(band) * self._finest / self.reach + ROUNDING

    def _between_cells(self) -> float:
        """The error of reading between two cells. It hangs on where x falls between them, so finer
        grids may share it by chance."""
        grid, x = self._grid, self._x
        start, within = grid.cells_around(x, 3), grid.place(x) - 0.5 - grid.cells_around(x, 2)
        if (cells := grid.survivals[start : start + 3]).min() <= 0:
            return 0.0
        return float(abs(np.diff(np.log(cells), 2)[0] * within * (1 - within))) / 2 * self._tail

    def var_error(self, *, proved: bool) -> float:
        def band(change: float) -> float:
            tails = self._tail + change, max(self._tail - change, 1e-300)
            return max(abs(self._grid.var(tail) - self._x) for tail in tails)

        # A level at a gap between two modes leaves the quantile to the least change in probability.
        if proved:
            return self.reach + band(_LEAK * self._tail + ROUNDING)
        moved = min(band(self._misplaced_at_var()), self.reach)
        return moved + self._finest + band(1e-8 * self._tail + ROUNDING)

    def es_error(self, *, proved: bool) -> float:
        return self.reach * (1 if proved else min(self._misplaced_at_var() / self._tail, 1))

    @property
    def _finest(self) -> float:
        """A spacing of point masses that is finer than any grid here."""
        return 2 * self._span / _FINE_CELLS if self._total.has_atoms else 0.0

    @property
    def _span(self) -> float:
        return self._grid.step * len(self._grid.payments[0].survivals)

    def _misplaced_at_var(self) -> float:
        start = round(self._grid.place(self._x)) - _STENCIL // 2
        return self._misplaced(min(max(start, 0), len(self._grid.survivals) - _STENCIL))

    def _misplaced(self, start: int) -> float:
        """The probability near x that may be in the wrong place, read from the cells at `start`."""
        cells = self._grid.survivals[start : start + _STENCIL]
        visible = float(abs(np.convolve(cells, [1, -3, 3, -1], "valid")).max())  # third differences
        return visible + (self._hidden() if self._lumpy else 0)

    def _hidden(self) -> float:
        """Returns the mass of totals near x in which no claim is smooth enough to blur the rest."""
        grid, parts = self._grid, self._total.parts
        split = [
            self._split(part, part_payments.survivals)
            for part, part_payments in zip(parts, grid.payments, strict=True)
        ]
        coherences = [self._coherence(part) for part in parts]
        lumps = self._compound(
            [
                certain + part_payments * rough
                for (certain, rough), part_payments in zip(split, coherences, strict=True)
            ]
        )
        if any(certain[1:].any() for certain, _ in split):
            lumps -= self._compound([certain for certain, _ in split])
        else:
            lumps[0] = 0
        low, high = (max(grid.place(self._x + side * self.reach), 0) for side in (-1, 1))
        mass = max(float(lumps[int(low) : int(high) + 2].sum()), 0) / min(coherences) ** 2
        if len(parts) == 1 and parts[0].count.family in ("poisson", "nbinom"):
            # With no gaps in the count, the lumps are no further apart than the largest payment.
            beyond = np.cumsum(split[0][1][::-1]) * self._total.mean_count
            mass *= min(1, grid.step * (beyond > 1e-6).sum() / self.reach)
        return mass

    def _split(self, part: Part, survivals: Floats) -> tuple[Floats, Floats]:
        """A payment's point masses on nodes, which the grid does not move, and its other lumps."""
        grid, masses = self._grid, -np.diff(survivals, prepend=1)
        certain = np.zeros(len(masses))
        certain[0] = 1 - part.paying
        if 0 < grid.steps_in_limit < len(masses):
            just_under = part.model.limit * (1 - 1e-12)
            certain[grid.steps_in_limit] = part.native.payment_survival(just_under)
        masses = np.maximum(masses - certain, 0)
        smooth = masses.copy()
        if part.atoms:
            last = part.atoms.values[-1] - part.model.deductible - part.least_payment
            smooth[: max(int(min(last / grid.step + 2, len(masses))), 0)] = 0
        return certain, masses - _opening(smooth)

    def _compound(self, masses: list[Floats]) -> Floats:
        """The probability at each node that every claim is from these shares of each part's."""
        decay, exponent, _ = factors(len(masses[0]))
        logs = sum(
            part.count.log_generating(1 - np.fft.rfft(part_masses * decay))
            for part, part_masses in zip(self._total.parts, masses, strict=True)
        )
        return np.asarray(np.fft.irfft(np.exp(logs - self._grid.first * exponent)) / decay)

    def _coherence(self, part: Part) -> float:
        """How nearly the point masses share a spacing that the noise hides, from 0 to 1.

        It is the largest modulus of their characteristic function at such frequencies. Each claim
        weakens the total's lumps by this factor.
        """
        model, grid, span = part.model, self._grid, self._span
        if not (atoms := part.atoms):
            return 1.0
        payments = np.minimum(atoms.values - model.deductible, model.limit)
        moved = (payments > part.least_payment) & (
            (payments < model.limit) | (grid.steps_in_limit == 0)
        )
        if moved.sum() < 50:  # so few always come close to a common spacing
            return 1.0
        nodes = np.round(payments[moved] / span % 1 * _FINE_CELLS).astype(np.intp) % _FINE_CELLS
        masses = atoms.probabilities[moved]
        moduli = np.abs(np.fft.rfft(np.bincount(nodes, masses / masses.sum(), _FINE_CELLS)))
        deviation = grid.step * math.sqrt(max(self._total.mean_count, 1) / 6)  # of the noise
        lowest = min(int(span / deviation / (2 * math.pi)), _FINE_CELLS // 4)
        # Rounding to the fine grid takes up to a tenth off a modulus in this half of its band.
        return min(
            max(1.1 * float(moduli[lowest : _FINE_CELLS // 4 + 1].max()), _LEAST_COHERENCE), 1
        )


def _opening(masses: Floats) -> Floats:
    """The masses with each mode that is narrower than `_MODE_WIDTH` cut off."""
    from scipy import ndimage

    return np.asarray(ndimage.grey_opening(masses, (_MODE_WIDTH,), mode="constant"))
