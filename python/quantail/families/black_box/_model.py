"""A loss that is known only as a function of the risk factors."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail.engine import Capabilities, named_methods
from quantail.errors import InputError
from quantail.factors import Marginals, Normal, StudentT
from quantail.factors.internal import fitted_again, log_density_of, source_of
from quantail.families.black_box._base import LossFunction, OutsideLoss
from quantail.families.black_box._default import GuidedCalls, PlainCalls

MOST_FACTORS = 1000  # the guide's fit grows with the cube of their number
_METHODS = named_methods(None, PlainCalls(), GuidedCalls())


class BlackBox(LossFunction):
    """The loss that your own function gives for each scenario of the risk factors.

    It is `loss(x)`, with x drawn from `factors`.

    Parameters
    ----------
    loss
        Maps an array of shape (n, d), whose columns are in the order of `factors.names`, to shape
        (n,). It must be finite for all values of the factors, extreme ones too.
    factors
        A `Normal`, a `StudentT` or `Marginals`, of up to 1,000 factors.
    vectorised
        False if `loss` takes one row, of shape (d,), and returns one number.
    batch_size
        The rows in one call, or in one task of an executor, and so between two writes of a
        checkpoint. By default 256, or 16 for a function of one row. With `rounds`, a call by
        default takes a whole round.
    parts
        Names, such as those of trades. `loss` then returns a column for each, which add up to the
        loss, and `contributions` splits a measure among them.

    Notes
    -----
    The simulation fits a quadratic surrogate, searches for design points, and samples a defensive
    mixture. `n` is the exact number of calls.

    References
    ----------
    Bettels and Weber (2026). An integrated approach to importance sampling and machine learning for
    efficient Monte Carlo estimation of distortion risk measures in black box models.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.BlackBox(lambda x: x.max(axis=1), qt.Normal(cov=[1, 1]))
    >>> round(qt.estimate(model, qt.VaR(0.999), n=10_000, seed=1).value, 1)
    3.3
    """

    def __init__(
        self,
        loss: Callable[[Any], Any],
        factors: Normal | StudentT | Marginals,
        *,
        vectorised: bool = True,
        batch_size: int | None = None,
        parts: Iterable[Hashable] | None = None,
    ) -> None:
        if not callable(loss):
            raise InputError(f"loss is {_checks.show(loss)}; give a function of the factors.")
        if not isinstance(factors, Normal | StudentT | Marginals):
            raise InputError(
                f"factors is {_checks.show(factors)}; give a Normal, a StudentT or "
                "Marginals([...])."
            )
        _checks.whole("the number of factors", factors.dimension, 1, MOST_FACTORS)
        vectorised = _checks.flag("vectorised", vectorised)
        size = (256 if vectorised else 16) if batch_size is None else batch_size
        if parts is not None and (isinstance(parts, str) or not isinstance(parts, Iterable)):
            raise InputError(f"parts is {_checks.show(parts)}; give a list of names.")
        names = None if parts is None else _labels.distinct("parts", parts) or None
        self._set(
            loss=loss,
            factors=factors,
            vectorised=vectorised,
            batch_size=_checks.whole("batch_size", size, 1, 1_000_000),
            parts=names,
            _whole_rounds=vectorised and batch_size is None,
        )

    def _capabilities(self) -> Capabilities:
        has_parts = self.parts or isinstance(self.loss, OutsideLoss)
        splitter = self._splitter if has_parts else None
        offered = Capabilities(_METHODS, checkpoint=True, splitter=splitter)
        if isinstance(factors := self.factors, Marginals):
            return offered
        refitted = source_of(factors) and (
            lambda seed: self._changed(factors=fitted_again(factors, seed))
        )
        return offered._replace(
            refitted=refitted, log_density=log_density_of(factors), draw_factors=self._draw_factors
        )

    def _draw_factors(self, count: int) -> Floats:
        shape = count, self._gaussian.coordinates
        return self._gaussian.to_factors(np.random.default_rng(0).standard_normal(shape))

    def __repr__(self) -> str:
        name = getattr(self.loss, "__name__", type(self.loss).__name__)
        name = "an outside engine" if isinstance(self.loss, OutsideLoss) else name
        return f"BlackBox({name}, {self.factors})"
