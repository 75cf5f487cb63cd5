"""Learning a black box in rounds of pilots, and settling how to sample it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.families.black_box._allocation import Allocator, mixture_of
from quantail.families.black_box._blas import one_blas_thread
from quantail.families.black_box._calls import Calls
from quantail.families.black_box._candidates import Candidate, Rung, shifts, tilts, untargeted
from quantail.families.black_box._guide import Guide, fit_guide
from quantail.families.black_box._mixture import Component, NormalMixture, Stage
from quantail.families.black_box._pilots import Pilots, depth_of, tail_of
from quantail.measures import Measure, TailProbability, VaR
from quantail.measures.internal import to_native

_MOST_ROUNDS = 4  # of pilots, whose calls are lost to the estimate
_LARGEST_PILOT = 4096  # a quadratic guide gains little from more
_LEAST_FIT = 0.05  # a guide under it is no better than chance
_LEAST_GAIN = 1.4  # in variance; a pilot can show a smaller one by chance
_MOST_WIDE_PROBES = 400  # they miss a region that one in 40 would meet once in 25,000 runs
_MOST_STARTS = 10  # for the design-point search, since each costs a climb
_MOST_SOBOL = 6  # coordinates; with a guide, its strata do as well as Sobol points or better


@dataclass(frozen=True)
class Plan:
    mixture: NormalMixture
    fit: float = 0.0
    exact: bool = False
    gain: float = 1.0
    ess: float = 0.0
    regions: int = 0
    useless: bool = False  # nothing was learnt, so the mixture is the true distribution
    may_miss_losses: bool = False  # regions may be missing that its plain share would not find


class Planner:
    """`size` is the number of calls that the pilots are in proportion to."""

    def __init__(self, calls: Calls, measures: list[Measure], size: int) -> None:
        self._calls, self._measures, self._size = calls, measures, size
        self._dimension = calls.model._gaussian.coordinates
        self._targets = [_core.targets_of([to_native(measure)]) for measure in measures]
        self._pilots = Pilots(self._dimension)
        self._guide: Guide | None = None
        self._survey: _core.Survey | None = None
        self._seeds = np.random.default_rng(calls.budget.seed)
        self._pilot_size = min(
            max(size // 30, 6 * self._dimension + 60),
            _LARGEST_PILOT + 2 * self._dimension,
            size // 6,
        )

    def stage(self, mixture: NormalMixture, size: int) -> Stage:
        return Stage(mixture, int(self._seeds.integers(2**63)), size)

    def first_plan(self) -> Plan:
        if self._pilot_size < 2 * self._dimension + 12:
            return Plan(NormalMixture.plain(self._dimension), useless=True)
        wide = [Component.spread(self._dimension, scale) for scale in (1, 2)]
        self._run(NormalMixture(np.eye(self._dimension), wide, np.full(2, 0.5)))
        if not (self._guide and self._guide.exact):
            self._explore(np.empty(0))
        elif len(surprises := self._surprises(self._guide)):
            self._explore(surprises)
        plan = Plan(NormalMixture.plain(self._dimension))
        for _ in range(_MOST_ROUNDS):
            axes, candidates = self._candidates()
            self._run(mixture_of(axes, candidates, np.array([c.trial for c in candidates])))
            before, plan = plan, self.plan()
            learning = plan.fit > 0.3 and (1 - plan.fit) < 0.7 * (1 - before.fit) and plan.ess < 200
            unseen = plan.ess < 10 and not plan.useless
            if not (learning or unseen) or self._calls.count + self._pilot_size > self._size / 2.5:
                break
        return plan

    def pilot_scenarios(self) -> tuple[Floats, Floats]:
        """The losses and log likelihood ratios of the pilots so far."""
        logs = self._pilots.log_weights
        return self._pilots.sample.losses, logs + math.log(len(logs) or 1)

    @one_blas_thread()
    def learn(self, stage: Stage, losses: Floats) -> None:
        self._pilots.add(stage, losses)
        self._refit()

    def _run(self, mixture: NormalMixture) -> None:
        loose = [replace(component, score=None) for component in mixture.components]
        stage = self.stage(replace(mixture, components=loose), self._pilot_size)
        self.learn(stage, self._calls.of(stage)[0])

    @one_blas_thread()
    def _refit(self) -> None:
        points, losses = self._pilots.points, self._pilots.sample.losses
        old = self._guide
        if old and old.exact and np.abs(old(points) - losses).max() <= 1e-5 * np.ptp(losses):
            return
        if old is None or old.exact:
            old = self._guide = fit_guide(
                points, losses, np.ones(len(points)), np.empty((self._dimension, 0))
            )
            if old.exact:
                return
        useful = old.fit > _LEAST_FIT
        weights = self._pilots.relevance(
            [r.depth for r in self._rungs()], old(points) if useful else None
        )
        directions = [*(self._survey.basis[:8] if self._survey else []), *old.diagonal[0].T[:2]]
        self._guide = fit_guide(points, losses, weights, np.transpose(directions))

    def _surprises(self, guide: Guide) -> Floats:
        """Far points at which a guide that was exact so far understates the loss, worst first."""
        size = min(self._size // 35, _MOST_WIDE_PROBES)
        points = _core.WIDE_SPREAD * self._seeds.standard_normal((size, self._dimension))
        points = np.clip(points, -_core.FURTHEST_PROBE, _core.FURTHEST_PROBE)
        expected = guide(points)
        misses = self._calls.at(points) - expected
        worst = np.argsort(-misses)[:_MOST_STARTS]
        return points[worst[misses[worst] > 1e-4 * np.ptp(expected)]]

    def _explore(self, starts: Floats) -> None:
        """A quadratic cannot tell separate regions apart, so the core's search looks for them."""
        budget = min(self._size // 5, 40_000)
        nudge = 0.6 if self._calls.model._gaussian.discrete else 0.05
        targets = [targets[0] for targets in self._targets]
        self._survey = _core.find_design_points(
            self._calls.at, self._dimension, nudge, targets, budget, self._calls.budget.seed, starts
        )
        if self._survey.basis and self._dimension > 2:
            self._refit()

    def _depth_of(self, threshold: float) -> float:
        if self._guide and self._guide.exact:
            form = _core.QuadraticForm(self._guide.constant, *self._guide.diagonal[1:], math.inf)
            return (
                depth_of(float(form.survival(np.array(threshold))))
                if threshold < form.supremum
                else 3.0
            )
        if (depth := self._pilots.depth_of(threshold)) is not None:
            return depth
        regions = self._survey.regions if self._survey else []
        nearest = min((region.distance_to(threshold) for region in regions), default=math.inf)
        if nearest < 37:
            return nearest
        sample = self._pilots.sample  # else a little beyond the worst fiftieth of the pilots
        return min(depth_of(sample.tail_at(float(np.quantile(sample.losses, 0.98)))) + 0.5, 8)

    def _rungs(self) -> list[Rung]:
        rungs: list[Rung] = []
        for target in (target for targets in self._targets for target in targets):
            if target.threshold is not None:
                rungs.append(Rung(self._depth_of(target.threshold), target.threshold))
                continue
            loss = self._pilots.sample.quantile(tail_of(target.depth))
            rungs.append(
                Rung(
                    target.depth,
                    loss if self._pilots.sample.effective_size_above(loss) > 10 else None,
                )
            )
        distinct: list[Rung] = []
        for rung in sorted(rungs, key=lambda rung: rung.depth):
            if not distinct or rung.depth > distinct[-1].depth + 0.4:
                distinct.append(rung)
        return distinct

    def _usable_guide(self) -> Guide | None:
        guide = self._guide
        varies = guide and (guide.linear.any() or guide.square.any())
        return guide if guide and varies and guide.fit > _LEAST_FIT else None

    @one_blas_thread()
    def _candidates(self) -> tuple[Floats, list[Candidate]]:
        guide, rungs = self._usable_guide(), self._rungs()
        axes = guide.diagonal[0] if guide else np.eye(self._dimension)
        candidates = untargeted(self._dimension, guide, rungs[0].depth)
        means = any(not isinstance(m, VaR | TailProbability) for m in self._measures)
        if guide:
            candidates += tilts(guide, rungs, deeper=means and len(rungs) < 3)
        if self._survey and self._survey.regions:
            candidates += shifts(self._survey.regions, axes, rungs, means=means)
        return axes, candidates

    @one_blas_thread()
    def plan(self) -> Plan:
        guide = self._usable_guide()
        fit, exact = (guide.fit, guide.exact) if guide else (0.0, False)
        axes, candidates = self._candidates()
        allocator = Allocator(self._pilots, self._measures, axes, candidates)
        incomplete = self._survey is not None and not self._survey.complete
        allocation = allocator.allocate(0.03 if exact else 0.3 if incomplete else 0.07)
        if allocation.gain < _LEAST_GAIN and fit < 0.5 and allocation.ess > 0:
            plain = NormalMixture.plain(self._dimension, sobol=self._dimension <= _MOST_SOBOL)
            return Plan(plain, fit, ess=allocation.ess, useless=True)
        mixture = mixture_of(axes, candidates, allocation.shares)
        mixture = allocator.with_efforts(mixture, allocation.shares)
        seen_plainly = allocation.shares[0] * self._size * tail_of(self._rungs()[0].depth)
        regions = len(self._survey.regions) if self._survey else 0
        return Plan(
            mixture,
            fit,
            exact,
            allocation.gain,
            allocation.ess,
            regions,
            may_miss_losses=incomplete and seen_plainly < 30,
        )
