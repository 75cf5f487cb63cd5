"""A Poisson sum of a few fixed amounts, by listing every total that is not negligible.

The amounts' counts are independent. This serves where they differ too much in size for any grid.
"""

import math
from collections.abc import Sequence

import numpy as np

from quantail._checks import Floats
from quantail.families.insurance.compound._compound import Compound
from quantail.families.samples import Discrete

_MOST_AMOUNTS, _MOST_TOTALS = 20, 1 << 21  # the second takes a quarter of a second to sort
_LEAST_MASS = 1e-22  # so all that is left out is under a millionth of the least tail that is read


def enumerated(models: Sequence[Compound]) -> Discrete | None:
    """Returns None if the models are of another kind, or have too many totals."""
    rates: dict[float, float] = {}
    for model in models:
        atoms, count = model._severity.atoms, model._count
        if count.family != "poisson" or count.fixed or not atoms or atoms.rest:
            return None
        if len(atoms.values) > _MOST_AMOUNTS or atoms.probabilities.sum() < 1 - 1e-12:
            return None
        payments = np.clip(atoms.values - model.deductible, 0, model.limit)
        for amount, share in zip(payments.tolist(), atoms.probabilities, strict=True):
            rates[amount] = rates.get(amount, 0) + count.size * share
    totals, masses = np.zeros(1), np.ones(1)
    for amount, rate in sorted(rates.items(), key=lambda item: item[1]):
        if not (amount and rate):
            continue
        counts, chances = _poisson(rate)
        if len(totals) * len(counts) > _MOST_TOTALS:
            return None
        joint = np.outer(masses, chances)
        kept = joint > _LEAST_MASS
        totals, masses = np.add.outer(totals, amount * counts)[kept], joint[kept]
    return Discrete(totals, masses)


def _poisson(rate: float) -> tuple[Floats, Floats]:
    reach = 11 * math.sqrt(rate) + 30  # past which the chances are under the least mass
    counts = np.arange(max(math.floor(rate - reach), 0), rate + reach)
    logs = np.append(0, np.cumsum(np.log(rate / counts[1:])))
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    return counts[chances > _LEAST_MASS].astype(float), chances[chances > _LEAST_MASS]
