"""Asmussen and Kroese's conditional estimator for aggregate losses."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.engine import (
    Budget,
    Estimate,
    Parcel,
    exact_result,
    run_progress,
    simulate,
    to_results,
    unmet_tolerance,
    width_ratio,
)
from quantail.families.insurance.claims._simulation import ClaimSimulation
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.compound._distortions import QUADRATURE_ERROR, TabulatedDistortion
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import distortion_of, native_point, to_natives

_BATCH = 1 << 20  # scenarios held at once
_FIRST_BATCH = 1 << 14  # before `rtol` is first tested
_GROUPS = 32  # of sections, for the jackknife of a distortion
_STRETCH = 2.0  # standard errors; the root mean square of that jackknife's steps


@dataclass(frozen=True, kw_only=True)
class AsmussenKroese(ClaimSimulation):
    """The largest claim integrated out: N P(X > max(M, x - S)) estimates P(L > x).

    M and S are the largest and the sum of N - 1 claims. The count and M are stratified.

    Parameters
    ----------
    tilted
        Let pilots tilt the count and the claims, as "simulate" does. Without that, the estimator
        suits only losses that one large claim causes.

    References
    ----------
    Asmussen and Kroese (2006). Improved algorithms for rare event simulation with heavy tails.
    Advances in Applied Probability 38.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> model = qt.AggregateLoss(stats.lomax(2), 10)
    >>> round(qt.estimate(model, qt.VaR(0.99), qt.methods.AsmussenKroese(), seed=1).value)
    40
    """

    tilted: bool = False

    def _simulate(self, model: Compound, measures: list[Measure], budget: Budget) -> list[Estimate]:
        return self._conditionally(
            self._estimator(model, measures, budget), model, measures, budget
        )

    def _conditionally(
        self,
        estimator: _core.ConditionalEstimator,
        model: Compound,
        measures: list[Measure],
        budget: Budget,
    ) -> list[Estimate]:
        progress = run_progress()
        progress.add(estimator.pilot_size)
        local = budget.on_a_worker()
        work = partial(self._batch, model, measures, local)
        parcel: Parcel[Callable[[tuple[int, int]], list[Estimate]]] = Parcel(
            lambda: partial(work, self._estimator(model, measures, local)),
            partial(work, estimator),
        )
        batches: list[list[Estimate]] = []
        spans = _spans(budget.n - estimator.pilot_size, growing=bool(budget.rtol))
        with closing(budget.map(parcel, spans)) as stream:
            for batch in stream:
                batches.append(
                    [replace(e, measure=m) for e, m in zip(batch, measures, strict=True)]
                )
                progress.add(batch[0].n)
                if budget.rtol:
                    pooled = map(_pool, zip(*batches, strict=True))
                    worst = width_ratio(pooled, budget.rtol, count_tail=False)
                    if worst <= 1:
                        break
                    done = sum(batch[0].n for batch in batches)
                    progress.expect(min(_core.needed_growth(worst) * done, budget.n))
        done = sum(batch[0].n for batch in batches)
        facts = {"pilot": estimator.pilot_size, "hazard_tilt": estimator.hazard_tilt}
        estimates = []
        for result in map(_pool, zip(*batches, strict=True)):
            result = replace(result, n=done + estimator.pilot_size)
            notes = (*result.warnings, *unmet_tolerance(result, budget.rtol, count_tail=False))
            estimates.append(
                replace(result, warnings=notes, diagnostics={**result.diagnostics, **facts})
            )
        return estimates

    def _estimator(
        self, model: Compound, measures: list[Measure], budget: Budget
    ) -> _core.ConditionalEstimator:
        aims = to_natives(measures) if self.tilted else []
        return _core.ConditionalEstimator(model._native, aims, budget.native())

    def _batch(
        self,
        model: Compound,
        measures: list[Measure],
        budget: Budget,
        estimator: _core.ConditionalEstimator,
        span: tuple[int, int],
    ) -> list[Estimate]:
        sample = estimator.sample(budget.seed, *span, budget.threads)
        if budget.kept and span[1] == budget.n - estimator.pilot_size:
            budget.kept.answer = partial(self._read, sample, model._native, budget=budget)
        estimates = [self._read(sample, model._native, measure, budget) for measure in measures]
        # A measure may hold a function that cannot be sent back, so the caller puts it in again.
        return [replace(result, n=span[1], measure=VaR(0.5)) for result in estimates]

    def _read(
        self,
        sample: _core.ConditionalSample,
        loss: _core.AggregateLoss,
        measure: Measure,
        budget: Budget,
    ) -> Estimate:
        name = "tilted conditional" if self.tilted else "conditional"
        if isinstance(measure, VaR | ES | TailProbability):
            raw = sample.estimate(native_point(measure), budget.threads)
            (point,) = to_results([raw], [measure], name, budget.seed)
            if not (isinstance(measure, ES) and math.isfinite(point.value)):
                return point
            # A VaR that is one rounding under a point mass counts that much of it as excess.
            rounding = 2 * math.ulp(point.value) / (1 - measure.level)
            return replace(point, ci=(point.ci[0] - rounding, point.ci[1]))
        g = distortion_of(measure)
        edge = sample.estimate(_core.VaR(1 - min(g.reach, 0.5)), budget.threads)
        result = to_results([edge], [measure], name, budget.seed)[0]
        if g.exponent * loss.tail_index <= 1:
            return replace(exact_result(measure, math.inf), n=edge.n, method=name, seed=budget.seed)
        value, stderr, df = _distorted(sample, loss, g, edge.value, budget.threads)
        reach = stderr * _core.student_quantile(0.025, df)
        return replace(result, value=value, stderr=stderr, ci=(value - reach, value + reach))


@dataclass(frozen=True, kw_only=True)
class ConditionalOrBinned(AsmussenKroese):
    """Where several rare claims of a table make the loss, no twist of one rate gives even weights.

    The treaties' sampler, which weighs each bin of the claims' hazard by itself, then takes over.
    """

    tilted: bool = True

    def _simulate(self, model: Compound, measures: list[Measure], budget: Budget) -> list[Estimate]:
        estimator, atoms = self._estimator(model, measures, budget), model._severity.atoms
        if estimator.settled or atoms is None or atoms.rest:
            return self._conditionally(estimator, model, measures, budget)
        spent = estimator.pilot_size
        run_progress().add(spent)
        budget = replace(budget, n=budget.n - spent)
        make = partial(_binned_sampler, model, measures)
        estimates = simulate(sampler := make(budget), make, measures, budget)
        facts = {"pilot": spent + sampler.pilot_size, "hazard_tilt": estimator.hazard_tilt}
        results = to_results(estimates, measures, "cross-entropy mixture", budget.seed, facts)
        return [replace(result, n=result.n + spent) for result in results]


def _binned_sampler(model: Compound, measures: list[Measure], budget: Budget) -> _core.Sampler:
    plain = _core.InsuranceSampler.of_treaties(model._native, [])
    return plain.aimed_at(to_natives(measures), budget.native(), budget.threads)


def _spans(total: int, *, growing: bool) -> Iterator[tuple[int, int]]:
    """The first scenario and the size of each batch."""
    done = 0
    while done < total:
        size = math.ceil((total - done) / math.ceil((total - done) / _BATCH))
        if growing and (step := max(_FIRST_BATCH, done)) < size / 1.5:
            size = step
        yield done, size
        done += size


def _pool(batches: tuple[Estimate, ...]) -> Estimate:
    """The mean of independent estimates, each counted by its scenarios."""
    if len(batches) == 1 or not all(math.isfinite(batch.value) for batch in batches):
        return batches[-1]
    shares = np.array([batch.n for batch in batches]) / sum(batch.n for batch in batches)
    value = batches[0].value + float(shares @ [batch.value - batches[0].value for batch in batches])
    stderr = math.hypot(*(shares * [batch.stderr for batch in batches]))
    low, high = value - 2 * stderr, value + 2 * stderr
    if isinstance(batches[0].measure, TailProbability):
        low, high = max(low, 0.0), min(high, 1.0)
    notes = {type(note): note for batch in batches for note in batch.warnings}
    return replace(
        batches[-1], value=value, stderr=stderr, ci=(low, high), warnings=tuple(notes.values())
    )


def _distorted(
    sample: _core.ConditionalSample,
    loss: _core.AggregateLoss,
    g: _core.Distortion,
    middle: float,
    threads: int,
) -> tuple[float, float, int]:
    """The value, its jackknife standard error over groups of sections, and that error's df."""
    losses, table = _survival_table(
        sample, g, middle, abs(middle) or loss.payment_quantile(1e-9) or 1.0, threads
    )
    groups = np.array(
        [part.mean(axis=1) for part in np.array_split(table, min(_GROUPS, table.shape[1]), axis=1)]
    )
    count = len(groups)
    mean = groups.mean(axis=0)
    # The measure has a kink where a point mass's tail passes the level. A jackknife's own small
    # steps would not reach it, so they are stretched to the size of an interval.
    steps = (groups / np.maximum(mean, 1e-300) - 1) * (_STRETCH / math.sqrt(count - 1))
    curves = mean * np.exp(np.vstack([np.zeros_like(mean), -steps]))
    if g.reach > 0.5:  # the lower half counts, so the noise in the total probability is taken out
        curves /= curves[:, :1]
    integral = TabulatedDistortion(g)
    values = np.array([integral(losses, curve, loss.tail_index)[0] for curve in curves])
    noise = float(values[1:].std()) / _STRETCH
    return float(values[0]), math.hypot(noise, QUADRATURE_ERROR * values[0]), count - 1


def _survival_table(
    sample: _core.ConditionalSample, g: _core.Distortion, middle: float, unit: float, threads: int
) -> tuple[Floats, Floats]:
    """Rising losses, dense wherever g has weight, and each section's survival at them."""
    rows: dict[float, list[float]] = {}

    def survival(x: float) -> float:
        if x not in rows:
            rows[x] = sample.survival_by_section(x, threads)
        return math.fsum(rows[x]) / len(rows[x])

    floor = min(1.5 * g.reach, 1 - 1e-7) * np.mean(sample.survival_by_section(-math.inf, threads))
    for sign in -1, 1:
        for power in range(-6, 200):
            chances = survival(middle + sign * unit * 2.0**power)
            if chances >= floor if sign < 0 else chances < 1e-14 * g.reach:
                break
    for _ in range(40):
        losses = np.array(sorted(rows))
        survivals = np.maximum([survival(x) for x in losses], 1e-300)
        weight = np.maximum(g(np.minimum(survivals[:-1], 1)), 1e-8) * (
            survivals[1:] < 1.5 * g.reach
        )
        rough = (-np.diff(np.log(survivals)) * weight**0.2 > 0.06) | (
            -np.diff(survivals) * weight > 0.005
        )
        rough &= (np.diff(losses) > 1e-9 * unit) & (survivals[:-1] > 1e-14 * g.reach)
        if not rough.any():
            break
        for x in (losses[:-1] + losses[1:])[rough] / 2:
            survival(float(x))
    losses = np.array(sorted(rows))
    return losses, np.array([rows[x] for x in losses])
