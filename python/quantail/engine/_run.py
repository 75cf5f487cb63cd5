"""A model under a method and a budget, which keeps what it computed for every later question."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from quantail import _core, _warnings
from quantail._checks import Floats
from quantail.engine._budget import Budget, Kept
from quantail.engine._caveats import to_results
from quantail.engine._contributions import Band, Contributions
from quantail.engine._draws import Draws
from quantail.engine._estimate import finished, run_method
from quantail.engine._exact import OutOfReachError
from quantail.engine._moments import MomentSet, existing_order
from quantail.engine._progress import Progress
from quantail.engine._protocol import Method, Model, capabilities
from quantail.engine._result import Estimate
from quantail.errors import InputError
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import to_natives

_TILTED_TAIL_SHARE = 0.3  # about this share of an aimed sampler's scenarios passes the VaR
_LEAST_ON_CURVE = 30  # effective scenarios beyond a point, which fix its chance to a fifth


class Run:
    """Makes the `estimates` and issues their warnings. With `splitting`, it keeps its factors.

    It will be asked for the `later` measures too. Its progress is seen if it is `shown`.
    """

    def __init__(
        self,
        model: Model,
        measures: Sequence[Measure],
        method: str | Method,
        budget: Budget,
        *,
        splitting: bool = False,
        later: Sequence[Measure] = (),
        shown: bool = True,
    ) -> None:
        self.model, self.offered, self._method = model, capabilities(model), method
        self._kept, self._for_parts = Kept(splitting, later), list[Estimate]()
        self._shown = shown
        self.budget = replace(budget, kept=self._kept)
        self.estimates = list(map(finished, self._estimated(list(measures), method)))

    def _estimated(self, measures: list[Measure], method: str | Method) -> list[Estimate]:
        with Progress(self.budget.n, capped=bool(self.budget.rtol), shown=self._shown):
            return run_method(self.model, measures, self.budget, method)

    def __getitem__(self, measure: Measure) -> Estimate:
        return next(estimate for estimate in self.estimates if estimate.measure == measure)

    def further(self, measures: Sequence[Measure]) -> list[Estimate]:
        """Returns more estimates, from what the run has kept if it can, and issues no warning."""
        known = {estimate.measure: estimate for estimate in self.estimates}
        readers = self._kept.read if self._is_exact else None, self._kept.answer
        with _warnings.captured():
            for reader, measure in product(readers, measures):
                if reader and measure not in known:
                    with suppress(OutOfReachError):
                        known[measure] = reader(measure)
            wanted = [measure for measure in dict.fromkeys(measures) if measure not in known]
            if wanted and self._kept.draws:
                sample = _core.Sample.importance(*self.draws.sample)
                raw = sample.estimate(to_natives(wanted), self.budget.threads)
                estimates = to_results(raw, wanted, self.estimates[0].method, self.budget.seed)
                known |= {e.measure: e for e in estimates if not e.warnings}
            if wanted := [measure for measure in wanted if measure not in known]:
                budget = replace(
                    self.budget.for_another_run(), step_bias=False, checkpoint=None, rough=True
                )
                estimates = run_method(self.model, wanted, budget, self._method)
                known |= dict(zip(wanted, estimates, strict=True))
        return [known[measure] for measure in measures]

    @property
    def _is_exact(self) -> bool:
        return any(estimate.method == "exact" for estimate in self.estimates)

    @property
    def scenarios(self) -> tuple[Floats, Floats] | None:
        """The losses and the log likelihood ratios that it has drawn, if it has kept them."""
        return self._whole_sample or self._kept.scenarios

    @property
    def _whole_sample(self) -> tuple[Floats, Floats] | None:
        """Scenarios that cover the body of the distribution as well as its tail."""
        if self._kept.draw_scenarios:
            return self._kept.draw_scenarios()
        return self.draws.sample if self._kept.draws else None

    @property
    def factors(self) -> Floats | None:
        """The factors in each of its `scenarios`, if those were too costly to be drawn again."""
        return self._kept.factors() if self._kept.factors else None

    @property
    def tail_index(self) -> float:
        """That of its sampler, which is infinite for a light tail and for one that is unknown."""
        return float(self.draws.sampler.tail_index) if self._kept.draws else math.inf

    def var(self, level: float) -> Estimate | None:
        """Returns the VaR that the run reports at this level, or that its exact method gives."""
        for estimate in self.estimates:
            if isinstance(estimate.measure, VaR) and estimate.measure.level == level:
                return estimate
        with suppress(OutOfReachError), _warnings.captured():
            return self._kept.read(VaR(level)) if self._kept.read else None
        return None

    @property
    def size(self) -> int:
        """The number of scenarios that it has drawn for figures or for their contributions."""
        return max(estimate.n for estimate in [*self.estimates, *self._for_parts])

    @property
    def splittable(self) -> list[Estimate]:
        """The estimates that can have contributions: each VaR and ES that is finite."""
        return [e for e in self.estimates if isinstance(e.measure, VaR | ES) and e.value < math.inf]

    def contributions(
        self, groupings: Sequence[Any], totals: Sequence[Estimate], keep: int = 0
    ) -> list[list[Contributions]]:
        """Returns a list for each grouping, with the contributions to each total."""
        assert self.offered.splitter is not None
        return self.offered.splitter(groupings)(self, totals, keep)

    def _simulate_if_exact(self) -> None:
        if (
            not self._for_parts
            and not self._kept.draws
            and all(e.method == "exact" for e in self.estimates)
        ):
            self._for_parts = self._estimated([e.measure for e in self.splittable], "simulate")
            for estimate in self._for_parts:
                for warning in estimate.warnings:
                    _warnings.warn(type(warning)(f"In simulating the contributions, {warning}"))

    @property
    def work(self) -> Any:
        """What a simulation that draws no loss has kept, or None. An exact run now simulates."""
        self._simulate_if_exact()
        return self._kept.work

    @cached_property
    def draws(self) -> Draws:
        """The run's scenarios. An exact run draws some when they are first asked for."""
        self._simulate_if_exact()
        if not self._kept.draws:
            raise InputError(
                f"method is {self._method!r}, which gives no contributions here; give 'simulate'."
            )
        draws: Draws = self._kept.draws
        return draws

    def band(self, level: float, *, narrow: bool = False) -> Band:
        """Returns the scenarios' own VaR, with the losses around it that stand in for it."""
        losses, log_ratios = self._kept.scenarios or self.draws.sample
        points = len(losses) * (_TILTED_TAIL_SHARE if log_ratios.any() else 1 - level)
        sample = _core.Sample.importance(losses, log_ratios)
        return Band.of(sample, level, points, self.budget.threads, narrow=narrow)

    def curve(self, tails: Floats) -> tuple[Floats, Floats]:
        """Returns losses and their tail probabilities, near these `tails` if the run can."""
        with suppress(OutOfReachError), _warnings.captured():
            if self.offered.distribution:
                quantile = self.offered.distribution().quantile
                return np.array([quantile(1 - tail) for tail in tails]), tails
            if scenarios := self._whole_sample:
                return self._simulated_curve(scenarios, tails)
            if self.offered.curve:
                return self.offered.curve(tails)
            if read := self._kept.read:
                return np.array([read(VaR(1 - tail)).value for tail in tails]), tails
        points = [(e.value, 1 - e.measure.level) for e in self.estimates if type(e.measure) is VaR]
        points += [
            (e.measure.threshold, e.value)
            for e in self.estimates
            if isinstance(e.measure, TailProbability) and e.value > 0
        ]
        losses, chances = np.reshape(sorted(points), (-1, 2)).T
        return losses, chances

    def _simulated_curve(
        self, scenarios: tuple[Floats, Floats], tails: Floats
    ) -> tuple[Floats, Floats]:
        sample = _core.Sample.importance(*scenarios)
        quantiles = sample.estimate([_core.VaR(1 - tail) for tail in tails], self.budget.threads)
        sound = [q.diagnostics["tail_ess"] >= _LEAST_ON_CURVE and not q.caveats for q in quantiles]
        return np.array([quantile.value for quantile in quantiles])[sound], tails[sound]

    def moments(self, order: int) -> MomentSet | None:
        """Returns the moments that exist: the model's exact ones, or else its scenarios'."""
        if self.offered.moments:
            return self.offered.moments(order)
        order = existing_order(order, self.offered.moment_index)
        if not (scenarios := self._whole_sample if order else None):
            return None
        # Sections are independent only if they end where blocks do.
        sizes = (
            [n for (_, n), _ in self.draws.blocks(len(scenarios[0]))] if self._kept.draws else []
        )
        return MomentSet.of_scenarios(*scenarios, sizes, order)
