"""The model, and what it can do."""

from functools import partial

from quantail import _checks
from quantail.engine import Capabilities, Exact, Model, named_methods
from quantail.errors import InputError

from ._distribution import DefaultRate
from ._methods import ShiftedFactor

_METHODS = named_methods(Exact(), ShiftedFactor(shifted=False), ShiftedFactor(shifted=True))


class Vasicek(Model):
    """The default rate of infinitely many equal loans under a one-factor Gaussian copula."""

    pd: float
    correlation: float

    def __init__(self, pd: float, correlation: float) -> None:
        for name, value in {"pd": pd, "correlation": correlation}.items():
            if not 0 < _checks.number(name, value) < 1:
                raise InputError(f"{name} is {value:g}; give a number between 0 and 1.")
        self._set(pd=pd, correlation=correlation)

    def _capabilities(self) -> Capabilities:
        return Capabilities(_METHODS, partial(DefaultRate, self.pd, self.correlation))

    def __repr__(self) -> str:
        return f"Vasicek(pd={self.pd:g}, correlation={self.correlation:g})"
