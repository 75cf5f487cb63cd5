"""The distribution of a file whose rows have probabilities or weights."""

from quantail._checks import Floats
from quantail.families.samples._discrete import Discrete
from quantail.families.samples._samples import Empirical
from quantail.io import Series


def own_distribution(series: Series, losses: Floats) -> Discrete | Empirical:
    """Probabilities give a distribution with no sampling error, and weights a weighted sample."""
    if series.probabilities is not None:
        return Discrete(losses, series.probabilities)
    return Empirical(losses, series.sample_weights)
