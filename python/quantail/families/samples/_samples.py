"""Losses that the caller already has."""

from typing import Any

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail.errors import InputError
from quantail.families.samples._reading import Sample


class Empirical(Sample):
    """Observed losses, as in historical simulation.

    Parameters
    ----------
    losses
        Shape (n,). A gain is a negative loss. NaN and infinity are errors.
    weights
        Shape (n,): probabilities, which are rescaled to sum to 1; equal by default. Zero weights
        change nothing. Two pandas Series are matched by their index.

    Contiguous float64 arrays are read in place, so a later change to them changes the results.
    Their first 65,536 entries are checked here, and all of them by each estimate.
    The standard errors are those of n independent observations.
    """

    weights: Floats | None

    def __init__(self, losses: Any, weights: Any = None) -> None:
        values = column("losses", losses)
        given = None if weights is None else beside("weights", weights, losses, len(values))
        self._set(losses=values, weights=given, _native=_core.Sample.empirical(values, given))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.losses, self.weights)


class WeightedSample(Sample):
    """Independent scenarios from someone else's importance sampler.

    Parameters
    ----------
    losses
        Shape (n,). NaN and infinity are errors.
    log_likelihood_ratios
        Shape (n,): the logarithm of the true density over the sampling density. A scenario weighs
        its ratio over n, which is never rescaled. Minus infinity is a weight of zero.

    Contiguous float64 arrays are read in place, so a later change to them changes the results.
    Their first 65,536 entries are checked here, and all of them by each estimate.
    """

    log_likelihood_ratios: Floats

    def __init__(self, losses: Any, log_likelihood_ratios: Any) -> None:
        values = column("losses", losses)
        ratios = beside("log_likelihood_ratios", log_likelihood_ratios, losses, len(values))
        native = _core.Sample.importance(values, ratios)
        self._set(losses=values, log_likelihood_ratios=ratios, _native=native)

    @property
    def _log_ratios(self) -> Floats:
        return self.log_likelihood_ratios

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.losses, self.log_likelihood_ratios)


def column(name: str, values: Any) -> Floats:
    array = _checks.floats(name, values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give a one-dimensional array.")
    return _checks.read_only(array)


def beside(name: str, values: Any, losses: Any, size: int) -> Floats:
    """A column with one entry for each loss."""
    array = column(name, values)
    indexed = all(hasattr(getattr(x, "index", None), "equals") for x in (values, losses))
    if indexed and not values.index.equals(losses.index):
        labels = _labels.distinct(name, values.index)
        wanted = _labels.distinct("losses", losses.index)
        return _checks.read_only(array[_labels.order(name, labels, wanted, "losses")])
    if len(array) != size:
        raise InputError(f"{name} has {len(array)} entries, and losses has {size}; match them.")
    return array
