"""A loss that is known only as a function of the risk factors."""

from collections.abc import Callable
from typing import Any

from quantail import _checks
from quantail.engine import Capabilities, named_methods
from quantail.errors import InputError
from quantail.factors import Marginals, Normal, StudentT
from quantail.factors.internal import fitted_again, log_density_of, source_of
from quantail.families.black_box._base import LossFunction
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
        checkpoint. By default 256, or 16 for a function of one row.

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
        self._set(
            loss=loss,
            factors=factors,
            vectorised=vectorised,
            batch_size=_checks.whole("batch_size", size, 1, 1_000_000),
        )

    def _capabilities(self) -> Capabilities:
        offered = Capabilities(_METHODS, checkpoint=True)
        if isinstance(factors := self.factors, Marginals):
            return offered
        refitted = source_of(factors) and (
            lambda seed: BlackBox(self.loss, fitted_again(factors, seed))
        )
        return offered._replace(refitted=refitted, log_density=log_density_of(factors))

    def __repr__(self) -> str:
        name = getattr(self.loss, "__name__", type(self.loss).__name__)
        return f"BlackBox({name}, {self.factors})"
