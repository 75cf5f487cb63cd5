"""The distribution of a file whose rows have probabilities or weights."""

from quantail._checks import Floats
from quantail.io._series import Series
from quantail.models import Discrete, Empirical


def own_distribution(series: Series, losses: Floats) -> Discrete | Empirical:
    """Probabilities give a distribution with no sampling error, and weights a weighted sample."""
    if series.probabilities is not None:
        return Discrete(losses, series.probabilities)
    return Empirical(losses, series.sample_weights)
