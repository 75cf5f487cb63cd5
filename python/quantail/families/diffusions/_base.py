"""What the diffusions share."""

import math
from abc import abstractmethod
from typing import Any

from quantail import _checks, _core
from quantail.engine import Model


class PathModel(Model):
    """A loss over a horizon that is cut into equal steps."""

    horizon: float
    steps: int
    worst: bool
    _in_python = False  # if so, further threads would only queue for the GIL

    def __init__(self, horizon: float, steps: int, worst: Any) -> None:
        self._set(
            horizon=_checks.positive("horizon", horizon),
            steps=_checks.whole("steps", steps, 1, _core.MAX_STEPS),
            worst=_checks.flag("worst", worst),
        )

    @abstractmethod
    def _process(self) -> _core.GBM | _core.Heston | _core.Diffusion: ...

    def _native(self) -> _core.PathLoss:
        return _core.PathLoss(self._process(), self.horizon, self.steps, self.worst)

    @property
    def _ceiling(self) -> float:
        """No loss exceeds it."""
        return math.inf

    def _support(self) -> tuple[float, float]:
        return -math.inf, self._ceiling

    def _describe(self, parameters: str) -> str:
        timeline = f"horizon={self.horizon:.6g}, steps={self.steps}{', worst=True' * self.worst}"
        return f"{type(self).__name__}({parameters}, {timeline})"


class PriceModel(PathModel):
    """A price X that starts at x0. The loss is x0 - X."""

    x0: float
    drift: float

    def _start(self, x0: float, drift: float) -> None:
        self._set(x0=_checks.positive("x0", x0), drift=_checks.number("drift", drift))

    @property
    def _ceiling(self) -> float:
        return self.x0

    def _named(self, *names: str) -> str:
        return ", ".join(f"{name}={getattr(self, name):.6g}" for name in ("x0", "drift", *names))
