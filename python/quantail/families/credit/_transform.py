"""A loan book's tail from its conditional transform, with no default drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail._labels import Groups
from quantail.engine import (
    Budget,
    Contributions,
    Estimate,
    Method,
    OutOfReachError,
    Scenarios,
    run_progress,
    to_results,
    unmet_tolerance,
    widened,
)
from quantail.families.credit._loans import Loans
from quantail.families.credit._simulation import Adaptive, LoanModel
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import to_native, to_natives

_NAME = "conditional transform"
_FEWEST_POINTS = 2048  # for a rough figure: a pilot, and sixteen sections
_FEWEST_DEFAULTS = 10  # beside the largest obligor's, whose many sums then leave no gaps
_FEWEST_SIZES = 12  # of fixed losses; then a VaR can be made up in very many ways
_SCENARIO_BLOCKS = 64  # of 256 scenarios, which fix a chart and four moments


class TransformOrDefaults(Method):
    """Draws the defaults only where the transform cannot serve every measure."""

    _takes = LoanModel

    def _run(self, model: LoanModel, measures: list[Measure], budget: Budget) -> list[Estimate]:
        if (tails := _tails_for(model, measures, budget)) is None:
            return Adaptive()._run(model, measures, budget)
        estimates = [tails.estimate(measure) for measure in measures]
        size = sum({_aim_of(e.measure): e.n for e in estimates}.values())
        run_progress().add(size)
        if budget.kept:
            budget.kept.answer, budget.kept.work = tails.estimate, tails
            budget.kept.draw_scenarios = cache(tails.scenarios)
        return [
            replace(
                e,
                n=size,
                warnings=e.warnings
                or tuple(unmet_tolerance(e, 1.1 * budget.rtol, count_tail=False)),
            )
            for e in estimates
        ]


def _aim_of(measure: Measure) -> Measure:
    """A VaR and an ES of one level are read from one tail."""
    return VaR(measure.level) if isinstance(measure, ES) else measure


def _tails_for(model: LoanModel, measures: list[Measure], budget: Budget) -> "Tails | None":
    if not all(isinstance(measure, VaR | ES | TailProbability) for measure in measures):
        return None
    aims, tails = dict.fromkeys(map(_aim_of, measures)), {}
    size = max(budget.n // len(aims), _FEWEST_POINTS if budget.rough else 2)
    splitting = budget.kept and budget.kept.wants_factors
    for aim in aims:
        served = to_natives([aim, *(m for m in measures if m != aim == _aim_of(m))])
        tail = model._transform.tail(
            served, _core.Run(size, budget.seed, budget.rtol), budget.threads
        )
        if tail is None or (splitting and _has_rough_parts(model._loans, tail, aim)):
            return None
        tails[aim] = tail
    return Tails(model, tails, budget.seed, budget.threads)


def _has_rough_parts(loans: Loans, tail: _core.CreditTail, aim: Measure) -> bool:
    """Where few defaults or few sizes make up the VaR, its parts jump from one loss to the next."""
    if not isinstance(aim, VaR) or not (var := tail.estimate(to_native(aim))):
        return False
    sizes = loans.obligor_losses
    if not loans.is_random.any() and _has_few_values(sizes):
        return True
    chances = loans.members * loans.pd
    typical = np.abs(loans.mean) @ chances / chances.sum() * len(loans.pd) / len(sizes)
    typical = min(typical, sizes.max())
    return bool(var[0].value < sizes.max() + _FEWEST_DEFAULTS * typical)


def _has_few_values(sizes: Floats) -> bool:
    """The first few settle it for most long tapes, with no sort of them all."""
    return all(len(np.unique(own)) < _FEWEST_SIZES for own in (sizes[:1000], sizes))


@dataclass(frozen=True)
class Tails:
    """What a run keeps: the distribution near each of its levels and thresholds."""

    model: LoanModel
    by_aim: dict[Measure, _core.CreditTail]
    seed: int
    threads: int

    def estimate(self, measure: Measure) -> Estimate:
        own = self.by_aim.get(_aim_of(measure))
        for tail in [own] if own else self.by_aim.values():
            if result := tail.estimate(to_native(measure)):
                raw, error = result
                facts = {
                    "pilot": tail.pilot_size,
                    "design_points": tail.design_points,
                    "large_obligors": tail.large_obligors,
                }
                return widened(to_results([raw], [measure], _NAME, self.seed, facts)[0], error, 0)
        raise OutOfReachError("the transform does not reach this measure")

    def scenarios(self) -> tuple[Floats, Floats]:
        return next(iter(self.by_aim.values())).draw(_SCENARIO_BLOCKS)

    def split(
        self, groupings: Sequence[Groups | None], totals: Sequence[Estimate], keep: int
    ) -> list[list[Contributions]]:
        """Returns each grouping's contributions to each total, from one pass for each level."""
        places = [np.asarray(groups.places if groups else [], np.uint32) for groups in groupings]

        @cache
        def parts_at(level: float) -> Sequence[_core.CreditParts]:
            return self.by_aim[VaR(level)].contributions(level, places, keep, self.threads)

        of = partial(self._contributions, parts_at)
        return [[of(k, groups, total) for total in totals] for k, groups in enumerate(groupings)]

    def _contributions(
        self,
        parts_at: Callable[[float], Sequence[_core.CreditParts]],
        place: int,
        groups: Groups | None,
        total: Estimate,
    ) -> Contributions:
        assert isinstance(total.measure, VaR | ES)
        parts = parts_at(total.measure.level)[isinstance(total.measure, ES)]
        values, errors = parts.values(place), parts.standard_errors(place)
        if self.model._loans.range[0] >= 0:
            np.maximum(values, 0, out=values)
        # The smoothed parts miss the total by about its approximation error, or by the points' own
        # error if it is exact.
        sizes = np.abs(values)
        values += sizes * ((total.value - values.sum()) / sizes.sum())
        shared = total.diagnostics.get("table_error", 0) / total.value
        errors *= errors  # in place, since a long tape's arrays take longer to map than to fill
        errors += np.square(shared * values)
        rows = parts.scenarios.reshape(-1, 2 + len(parts.typical))
        return Contributions(
            total=total,
            names=groups.names if groups else self.model.names,
            values=values,
            stderr=np.sqrt(errors, out=errors),
            typical=parts.typical,
            scenarios=Scenarios(rows[:, 2:], rows[:, 0], rows[:, 1]),
        )
