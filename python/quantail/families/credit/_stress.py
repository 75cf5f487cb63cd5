"""The factors, given that some of their indices are among their worst."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import listing
from quantail.errors import InputError
from quantail.families.credit._loans import Stress

_MOST_STRESSES, _LEAST_PROBABILITY = 12, 1e-12  # as in the core
_PARALLEL = 1e-5  # the sine of an angle; a smaller one is rounding


def checked_stresses(
    given: Any, factors: Mapping[Hashable, Floats], earlier: Sequence[Stress]
) -> tuple[Stress, ...]:
    """Returns all that then hold, from the severest. Of two on one index, that one alone counts."""
    if not hasattr(given, "items") or not len(given):
        raise InputError(
            f"the stress is {_checks.show(given)}; give a dict such as "
            f"{{{next(iter(factors))!r}: 0.01}}."
        )
    spelt = {str(name).casefold(): direction for name, direction in factors.items()}
    stresses = list(earlier)
    for name, share in given.items():
        if (direction := factors.get(name, spelt.get(str(name).casefold()))) is None:
            raise InputError(
                f"the stress names {_checks.show(name)}; the factors are {listing(factors, 40)}."
            )
        if not _LEAST_PROBABILITY <= _checks.number(f"the stress of {name!r}", share) <= 1:
            raise InputError(
                f"the stress of {name!r} is {share:g}; give the share of its years that are as "
                "bad, such as 0.01 for the worst 1%."
            )
        stresses += [Stress(direction, float(share))] * (share < 1)
    kept: list[Stress] = []
    for stress in sorted(stresses, key=lambda own: own.probability):
        if all(np.linalg.norm(stress.direction - own.direction) > _PARALLEL for own in kept):
            kept.append(stress)
    _checks.whole("the number of stressed factors", len(kept), 0, _MOST_STRESSES)
    if kept and np.linalg.matrix_rank([own.direction for own in kept], _PARALLEL) < len(kept):
        raise InputError(
            f"one of the stressed factors {listing(given)} follows from the others; leave it out."
        )
    return tuple(kept)


def axes_of(stresses: Sequence[Stress]) -> Floats:
    """Returns an orthonormal column for each stress, whose direction lies in those so far."""
    axes, entries = np.linalg.qr(np.transpose([own.direction for own in stresses]))
    return np.asarray(axes * np.sign(entries.diagonal()))


def stressed(stresses: Sequence[Stress], normals: Floats) -> tuple[Floats, Floats]:
    """Maps standard normal coordinates on those axes into the stress, as the core does.

    A high index is bad. It also returns each row's weight, which is yet to be normalised.
    """
    entries = np.array([own.direction for own in stresses]) @ axes_of(stresses)
    mapped, weights = np.zeros_like(normals), np.ones(len(normals))
    for k, (_, probability) in enumerate(stresses):
        mass = ndtr((ndtri(probability) + mapped @ entries[k]) / entries[k, k])
        mapped[:, k] = -ndtri(np.clip(mass * ndtr(-normals[:, k]), 1e-300, 1 - 1e-16))
        weights *= mass
    return mapped, weights
