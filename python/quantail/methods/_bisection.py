"""VaR by root finding."""

from dataclasses import dataclass, replace

from quantail import _checks
from quantail._result import Estimate
from quantail.errors import InputError
from quantail.measures import Measure, VaR
from quantail.methods._base import Budget, Method
from quantail.methods._exact import law_of
from quantail.methods._tilts import ExponentialTilt, Tilt
from quantail.models import Model, OptionBook


@dataclass(frozen=True, kw_only=True)
class Bisection(Method):
    """VaR by bisection on a tilted tail probability, with common random numbers (Aditri, 2026).

    It converges to the VaR that `tilt` alone gives for the same seed, and has that error bar. The
    same n scenarios are drawn again at each step, so it takes about 30 times as long.

    Parameters
    ----------
    tilt
        The sampler.
    tolerance
        The final bracket's width, in units of the loss's scale (its deviation, if it is normal).
    """

    tilt: Tilt = ExponentialTilt()  # noqa: RUF009 - it is immutable
    tolerance: float = 1e-9

    def __post_init__(self) -> None:
        _checks.positive("tolerance", self.tolerance)
        if not isinstance(self.tilt, Tilt):
            raise InputError(
                f"tilt is {_checks.show(self.tilt)}; give one such as ExponentialTilt()."
            )

    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        levels = [measure for measure in measures if isinstance(measure, VaR)]
        if len(levels) < len(measures):
            raise InputError("Bisection finds VaR alone; use ExponentialTilt for other measures.")
        budget.require_fixed("Bisection")
        if budget.workers:
            raise InputError("Bisection runs in this process; for an executor, use its tilt alone.")
        selected = self.tilt._run(model, measures, budget)
        pilot = law_of(model.delta_gamma() if isinstance(model, OptionBook) else model)
        if pilot.scale == 0:
            return selected
        sampler = self.tilt._sampler(self.tilt._portfolio(model), measures, budget)
        run, tolerance = budget.native(), self.tolerance * pilot.scale
        return [
            replace(
                result,
                value=sampler.bisect_var(
                    var._native(), run, pilot.quantile(var.level), tolerance, budget.threads
                ),
                method="bisection",
            )
            for var, result in zip(levels, selected, strict=True)
        ]
