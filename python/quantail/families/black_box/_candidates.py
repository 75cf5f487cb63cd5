"""The distributions that a mixture may be made of."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.families.black_box._guide import Guide
from quantail.families.black_box._mixture import Component
from quantail.families.black_box._pilots import tail_of

_EVEN_SHARE = 0.1  # for all regions alike, since a ray that is askew makes its region seem far


@dataclass(frozen=True)
class Candidate:
    """Components that gain or lose their share together."""

    kind: Literal["plain", "wide", "tilt", "regions"]
    components: list[Component]
    proportions: Floats
    trial: float  # its share of a pilot, before rescaling
    basic: bool = False  # it keeps a small share, whatever the pilots say


@dataclass(frozen=True)
class Rung:
    """A tail to aim at."""

    depth: float  # in normal deviations
    loss: float | None  # if it is known


def _one(
    kind: Literal["plain", "wide", "tilt"],
    component: Component,
    trial: float,
    *,
    basic: bool = False,
) -> Candidate:
    return Candidate(kind, [component], np.ones(1), trial, basic)


def untargeted(size: int, guide: Guide | None, depth: float) -> list[Candidate]:
    """The true distribution, stratified on the guide, and a wider one."""
    plain = Component(np.zeros(size), np.ones(size), guide.diagonal[1:] if guide else None)
    wide = Component.spread(size, math.sqrt(1 + max(depth, 1) ** 2 / size))
    return [_one("plain", plain, 0.15), _one("wide", wide, 0.1)]


def tilts(guide: Guide, rungs: list[Rung], deeper: bool) -> list[Candidate]:
    """The guide's tilts at each rung, and beside those: shallower ones suit an inexact guide."""
    _, linear, squares = guide.diagonal
    form = _core.QuadraticForm(0, linear, squares, math.inf)
    basic = [rung.depth for rung in rungs if rung.depth > 0]
    first, last = rungs[0].depth, rungs[-1].depth
    extra = [first + 0.6] + [last + 1.5, last + 3] * deeper
    if not guide.exact:
        extra += [0.85 * first, 0.6 * first]
    depths: list[float] = []
    for depth in basic + extra:
        if depth > 0.2 and all(abs(depth - other) > 0.3 for other in depths):
            depths.append(min(depth, 37))
    candidates = []
    for depth in depths:
        aim = min(form.upper_quantile(tail_of(depth)), form.supremum - 1e-9 * form.scale)
        theta = form.tilt(aim, _core.TiltRule.ghs)
        variances = 1 / (1 - 2 * theta * squares)
        # A narrow distribution has huge weights wherever the guide is wrong.
        scale = np.sqrt(np.maximum(variances, 0 if guide.fit > 0.995 else 0.6))
        component = Component(theta * linear * variances, scale, (linear, squares))
        share = (2 if depth in basic else 1) / (len(depths) + len(basic))
        candidates.append(_one("tilt", component, share, basic=depth in basic))
    return candidates


def shifts(
    regions: list[_core.Region], axes: Floats, rungs: list[Rung], *, means: bool
) -> list[Candidate]:
    """For each rung, a shift into every region, stratified along its direction.

    For `means` over the tail, a region also counts by the size of its losses.
    """
    directions = np.array([region.direction for region in regions]) @ axes
    rungs = rungs[: max(2, 64 // len(regions))]
    candidates = []
    for rung in rungs:
        level = max(r.loss_at(rung.depth) for r in regions) if rung.loss is None else rung.loss
        distances = np.array([region.distance_to(level) for region in regions])
        if distances.min() > rung.depth + 2.5:  # the rays do not tell the whole loss
            distances = np.full(len(regions), rung.depth)
        weights = np.exp(-(distances**2 - distances.min() ** 2) / 3)
        excesses = np.array([region.excess_over(level) * means for region in regions])
        if 0 < excesses.max() < math.inf:
            weights = np.maximum(weights, (excesses / excesses.max()) ** (2 / 3))
        near = np.flatnonzero(weights > 1e-3)
        components = [
            Component(
                directions[k] * (distances[k] + 0.2),
                np.ones(len(axes)),
                (directions[k], 0 * directions[k]),
            )
            for k in near
        ]
        proportions = weights[near] / weights[near].sum()
        proportions += _EVEN_SHARE * (1 / len(near) - proportions)
        candidates.append(
            Candidate("regions", components, proportions, 0.6 / len(rungs), len(near) > 1)
        )
    return candidates
