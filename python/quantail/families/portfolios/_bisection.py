"""VaR by root finding."""

from dataclasses import dataclass, replace
from typing import Any

from quantail import _checks, _core
from quantail.engine import Budget, Estimate, Method
from quantail.errors import InputError
from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._tilts import ExponentialTilt, Tilt
from quantail.measures import Measure, VaR


@dataclass(frozen=True, kw_only=True)
class Bisection(Method):
    """VaR by bisection on a tilted tail probability, with common random numbers (Aditri, 2026).

    It converges to the VaR that `tilt` alone gives for the same seed, and has that standard error.
    The same n scenarios are drawn again at each step, so it takes about 30 times as long.

    Parameters
    ----------
    tilt
        The sampler.
    tolerance
        The final bracket's width, in units of the loss's scale (its deviation, if it is normal).

    References
    ----------
    Aditri (2026). Efficiency versus robustness under tail misspecification. arXiv:2601.09927.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.DeltaGamma([1, -2], [-3, 1], qt.Normal(cov=[1, 1]))
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.Bisection(), seed=1).value)
    11
    """

    tilt: Tilt = ExponentialTilt()  # noqa: RUF009 - it is immutable
    tolerance: float = 1e-9
    _takes = Portfolio

    def __post_init__(self) -> None:
        _checks.positive("tolerance", self.tolerance)
        if not isinstance(self.tilt, Tilt):
            raise InputError(
                f"tilt is {_checks.show(self.tilt)}; give one such as ExponentialTilt()."
            )

    def _run(
        self, model: Portfolio[Any], measures: list[Measure], budget: Budget
    ) -> list[Estimate]:
        levels = [measure for measure in measures if isinstance(measure, VaR)]
        if len(levels) < len(measures):
            raise InputError("Bisection finds VaR alone; use ExponentialTilt for other measures.")
        budget.require_fixed("Bisection")
        if budget.workers:
            raise InputError("Bisection runs in this process; for an executor, use its tilt alone.")
        selected = self.tilt._run(model, measures, budget)
        pilot = model._distribution()
        if pilot.scale == 0:
            return selected
        sampler = self.tilt._sampler(model, measures, budget)
        run, tolerance = budget.native(), self.tolerance * pilot.scale
        return [
            replace(
                result,
                value=sampler.bisect_var(
                    _core.VaR(var.level), run, pilot.quantile(var.level), tolerance, budget.threads
                ),
                method="bisection",
            )
            for var, result in zip(levels, selected, strict=True)
        ]
