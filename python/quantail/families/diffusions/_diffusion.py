"""A stochastic differential equation of the user's own."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.engine import Capabilities
from quantail.errors import InputError
from quantail.families.diffusions._base import PathModel
from quantail.families.diffusions._drifts import PATH_METHODS


class Diffusion(PathModel):
    """A loss that depends on the final state of a diffusion.

    The state follows dX = drift(t, X) dt + diffusion(t, X) dW, by Euler's steps.

    Each function takes many paths at once. `x` has shape (n, d), or (n,) if `x0` is one number.

    Parameters
    ----------
    x0
        The state at the start: one number, or d of them.
    drift
        Maps (t, x) to the shape of x, or to what broadcasts to it.
    diffusion
        The same, if each variable has its own independent Brownian motion. For m shared ones, it
        gives a matrix for each path, of shape (n, d, m), or one for all, of shape (d, m).
    loss
        Maps x to shape (n,).
    horizon, steps, worst
        As for `GBM`.

    Notes
    -----
    The functions are tried at x0 when the model is made, and always run on the calling thread. A
    path that overflows or turns NaN is an error that names the step.

    References
    ----------
    Glasserman (2004). Monte Carlo Methods in Financial Engineering. Springer.

    Examples
    --------
    >>> import quantail as qt
    >>> terms = dict(drift=lambda t, x: -4 * x, diffusion=lambda t, x: 0.5, loss=abs)
    >>> spread = qt.Diffusion(x0=0, horizon=1, steps=25, **terms)
    >>> round(qt.estimate(spread, qt.VaR(0.999), n=20_000, seed=1).value, 1)
    0.6
    """

    x0: Floats
    drift: Callable[[float, Any], Any]
    diffusion: Callable[[float, Any], Any]
    loss: Callable[[Any], Any]
    _shared: int  # the columns of the diffusion's matrix; 0 if it is diagonal
    _in_python = True

    def __init__(
        self,
        *,
        x0: Any,
        drift: Callable[[float, Any], Any],
        diffusion: Callable[[float, Any], Any],
        loss: Callable[[Any], Any],
        horizon: float,
        steps: int = 100,
        worst: bool = False,
    ) -> None:
        super().__init__(horizon, steps, worst)
        start = _checks.finite_floats("x0", x0).copy()
        if start.ndim > 1 or not 1 <= start.size <= _core.MAX_PATH_VARIABLES:
            raise InputError(
                f"x0 has shape {start.shape}; give one number, or a vector of up to "
                f"{_core.MAX_PATH_VARIABLES:,}."
            )
        self._set(
            x0=_checks.read_only(start),
            drift=_function("drift", drift, "t", "x"),
            diffusion=_function("diffusion", diffusion, "t", "x"),
            loss=_function("loss", loss, "x"),
        )
        # With any other number of paths than d, no shape can be read in two ways.
        rows = np.tile(start, (start.size + 2, 1))
        shape = self._call("diffusion", rows.copy(), 0.0).shape
        matrix = start.ndim == 1 and len(shape) >= 2 and shape[-2] == start.size
        self._set(_shared=shape[-1] if matrix else 0)
        _checks.whole("the number of Brownian motions", self._motions, 1, _core.MAX_PATH_VARIABLES)
        self._drift(0.0, rows.copy())
        self._shock(0.0, rows.copy(), np.zeros((len(rows), self._motions)))
        self._loss(rows)

    @property
    def _motions(self) -> int:
        return self._shared or self.x0.size

    def _call(self, name: str, rows: Floats, *time: float) -> Floats:
        with np.errstate(all="ignore"):  # the core checks each value, and can name the step
            result = getattr(self, name)(*time, rows if self.x0.ndim else rows[:, 0])
        return _checks.floats(f"the result of {name}", result)

    def _like_state(self, name: str, values: Floats, rows: Floats, other: str = "") -> Floats:
        if rows.shape[1] == 1 and values.shape == rows.shape[:1]:
            values = values[:, None]
        if values.shape == rows.shape:
            return values
        if values.shape in ((), (1,), rows.shape[1:], (len(rows), 1)):
            return np.full(rows.shape, values)
        expected = rows.shape[: self.x0.ndim + 1]
        raise _wrong_shape(name, values, rows, f"{expected}{other}")

    def _drift(self, t: float, rows: Floats) -> Floats:
        return self._like_state("drift", self._call("drift", rows, t), rows)

    def _shock(self, t: float, rows: Floats, increments: Floats) -> Floats:
        values = self._call("diffusion", rows, t)
        count, size = rows.shape
        with np.errstate(all="ignore"):
            if not self._shared:
                other = f", or ({count}, {size}, m) for m Brownian motions" * self.x0.ndim
                return self._like_state("diffusion", values, rows, other) * increments
            if values.shape == (size, self._shared):
                return np.ascontiguousarray(np.einsum("dm,nm->nd", values, increments))
            if values.shape == (count, size, self._shared):
                return np.ascontiguousarray(np.einsum("ndm,nm->nd", values, increments))
        raise _wrong_shape("diffusion", values, rows, f"{(count, size, self._shared)}")

    def _loss(self, rows: Floats) -> Floats:
        values = self._call("loss", rows)
        if values.shape not in ((len(rows),), (len(rows), 1)):
            raise _wrong_shape("loss", values, rows, f"({len(rows)},)")
        return values

    def _capabilities(self) -> Capabilities:
        return Capabilities(PATH_METHODS, step_bias=True, moment_index=math.inf)

    def _process(self) -> _core.Diffusion:
        return _core.Diffusion(self.x0, self._motions, self._drift, self._shock, self._loss)

    def __repr__(self) -> str:
        return self._describe(f"x0={_checks.show(self.x0.tolist())}")


def _function(name: str, function: Any, *arguments: str) -> Any:
    form = f"give a function {name}({', '.join(arguments)})"
    if not callable(function):
        raise InputError(f"{name} is {_checks.show(function)}; {form}.")
    try:
        inspect.signature(function).bind(*arguments)
    except ValueError:  # some built-in functions have no signature
        pass
    except TypeError:
        raise InputError(f"{name} takes {inspect.signature(function)}; {form}.") from None
    return function


def _wrong_shape(name: str, values: Floats, rows: Floats, expected: str) -> InputError:
    return InputError(
        f"{name} returned shape {values.shape} for {len(rows)} paths; it must take them all at "
        f"once, and return shape {expected}."
    )
