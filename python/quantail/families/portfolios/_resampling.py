"""The parametric bootstrap with importance resampling."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.engine import Budget, Estimate, Method, Parcel, run_method, run_progress
from quantail.errors import BeyondSampleWarning, InputError
from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._tilts import ExponentialTilt, Plain, Tilt
from quantail.measures import Measure, TailProbability, VaR

_AT_ONCE = 1 << 18  # scenarios in a task: 4 MB
_LARGEST_REPLICATE = 10**7  # one is held and sorted whole


@dataclass(frozen=True, kw_only=True)
class ParametricBootstrap(Method):
    """Probabilities and VaR as in Lin, Wang and Fuh (2007, sections 2.3, 3.1 and 4).

    The budget n is cut into `replicates` samples of T = n // replicates scenarios, all from the
    model as it stands. The value is the mean of their estimates. As in the paper, `stderr` is their
    spread: the simulation error of one sample of T. The mean's own is `diagnostics["mean_stderr"]`,
    and leaves out a quantile's bias of order 1 / T. For estimation error, see `quantail.bootstrap`.

    Parameters
    ----------
    replicates
        The paper's B.
    tilt
        The importance resampling, or None for none.
    interpolate
        Interpolate VaR between neighbouring scenarios (equation 4.22, summed from the top).

    References
    ----------
    Lin, Wang and Fuh (2007). Risk management for linear and non-linear assets: a bootstrap method
    with importance resampling to evaluate value-at-risk. Asia-Pacific Financial Markets.

    Examples
    --------
    >>> import quantail as qt
    >>> model = qt.DeltaGamma([1, -2], [-3, 1], qt.Normal(cov=[1, 1]))
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.ParametricBootstrap(), seed=1).value)
    11
    """

    replicates: int = 200
    tilt: Tilt | None = ExponentialTilt()  # noqa: RUF009 - it is immutable
    interpolate: bool = False
    _takes = Portfolio

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "replicates", _checks.whole("replicates", self.replicates, 2, 10**7)
        )
        if not isinstance(self.tilt, Tilt | None):
            raise InputError(
                f"tilt is {_checks.show(self.tilt)}; give None or one such as LaplaceTilt()."
            )

    def _run(
        self, model: Portfolio[Any], measures: list[Measure], budget: Budget
    ) -> list[Estimate]:
        taken = [measure for measure in measures if isinstance(measure, VaR | TailProbability)]
        if len(taken) < len(measures):
            raise InputError("ParametricBootstrap takes VaR and TailProbability; use 'simulate'.")
        budget.require_fixed("ParametricBootstrap")
        size = _checks.whole("n // replicates", budget.n // self.replicates, 2, _LARGEST_REPLICATE)
        if model._certain:
            return run_method(model, measures, budget, "exact")
        simulation = self.tilt or Plain()
        local = budget.on_a_worker()
        parcel: Parcel[Callable[[range], Floats]] = Parcel(
            lambda: partial(
                self._replicate, simulation._sampler(model, measures, local), taken, size, local
            )
        )
        step = max(1, _AT_ONCE // size)
        spans = (range(k, min(k + step, self.replicates)) for k in range(0, self.replicates, step))
        progress = run_progress()
        progress.restart(math.ceil(self.replicates / step), "batches")
        values = np.hstack(list(progress.each(budget.map(parcel, spans))))
        return [
            self._result(m, row, size, budget.seed) for m, row in zip(taken, values, strict=True)
        ]

    def _replicate(
        self,
        sampler: _core.Sampler,
        measures: list[VaR | TailProbability],
        size: int,
        budget: Budget,
        rows: range,
    ) -> Floats:
        losses, logs = sampler.draw(budget.seed, rows.start, len(rows), size, budget.threads)
        weights = np.exp(np.minimum(logs, 600)) / size
        values = np.empty((len(measures), len(rows)))
        for replicates, measure in zip(values, measures, strict=True):
            if isinstance(measure, TailProbability):
                replicates[:] = np.minimum((weights * (losses > measure.threshold)).sum(axis=1), 1)
            else:
                replicates[:] = [
                    self._var(*row, 1 - measure.level) for row in zip(losses, weights, strict=True)
                ]
        return values

    def _var(self, losses: Floats, weights: Floats, tail: float) -> float:
        order = np.argsort(losses)[::-1]
        above = np.concatenate([[0], np.cumsum(weights[order[:-1]])])
        if self.interpolate:
            return float(np.interp(tail, above, losses[order]))
        return float(losses[order[np.searchsorted(above, tail * (1 + 1e-9), side="right") - 1]])

    def _result(self, measure: Measure, values: Floats, size: int, seed: int) -> Estimate:
        low, high = np.quantile(values, [0.025, 0.975], method="weibull")
        spread = float(values.std(ddof=1))
        notes = []
        if isinstance(measure, VaR) and not self.tilt and size * (1 - measure.level) < 1 - 1e-9:
            text = f"{measure} lies beyond a sample of {size}; raise n, or use a tilt."
            notes.append(BeyondSampleWarning(text))
        return Estimate(
            measure=measure,
            value=float(values.mean()),
            stderr=spread,
            ci=(float(low), float(high)),
            n=size * self.replicates,
            method="parametric bootstrap",
            seed=seed,
            diagnostics={
                "replicates": self.replicates,
                "sample_size": size,
                "mean_stderr": spread / math.sqrt(self.replicates),
            },
            warnings=tuple(notes),
        )
